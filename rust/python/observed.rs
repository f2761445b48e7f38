//! Series of counts as tables of steps, and the outline of such a table.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use super::data::{self, Table};
use crate::model::observed::{self, Outline};

#[derive(Default)]
pub struct Links {
    pub rows: Vec<i64>,
    pub series: Vec<i64>,
    pub places: Vec<i64>,
}

/// The steps of the series between each pair of successive offsets. NaN marks a missing count.
#[pyfunction]
pub fn links(counts: PyReadonlyArray1<f64>, offsets: Vec<usize>) -> PyResult<Links> {
    let mut links = Links::default();
    let steps = |own: &[f64]| observed::links(own.iter().map(|x| (!x.is_nan()).then_some(*x)));
    for (index, own) in data::split(counts.as_slice()?, &offsets, steps)?.into_iter().enumerate() {
        for (place, step) in own {
            links.rows.extend(data::row(step));
            links.series.push(index as i64);
            links.places.push(place as i64);
        }
    }
    Ok(links)
}

#[pyfunction]
pub fn outline(steps: Table) -> PyResult<Outline> {
    Ok(Outline::of(&data::steps(&steps)?))
}
