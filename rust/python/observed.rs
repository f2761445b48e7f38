//! Series of counts as tables of steps, and what each step and the whole table show.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use super::data::{self, Table};
use super::invalid;
use crate::model::Step;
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
    let (counts, mut links) = (counts.as_slice()?, Links::default());
    // At most one step for each count, of five cells.
    links.rows.reserve(5 * counts.len());
    for (index, ends) in offsets.windows(2).enumerate() {
        let own = counts.get(ends[0]..ends[1]).ok_or_else(|| invalid("malformed offsets"))?;
        for (place, step) in observed::links(own.iter().map(|x| (!x.is_nan()).then_some(*x))) {
            links.rows.extend(data::row(step));
            links.series.push(index as i64);
            links.places.push(place as i64);
        }
    }
    Ok(links)
}

pub struct Spans {
    pub reproductions: Vec<i64>,
    pub hidden_sizes: Vec<i64>,
    pub ends_in_size: Vec<bool>,
}

#[pyfunction]
pub fn spans(steps: Table) -> PyResult<Spans> {
    let steps = data::rows(&steps, data::step)?;
    Ok(Spans {
        reproductions: steps.iter().map(|step| step.reproductions().into()).collect(),
        hidden_sizes: steps.iter().map(|step| step.hidden_sizes().into()).collect(),
        ends_in_size: steps.iter().map(Step::ends_in_size).collect(),
    })
}

#[pyfunction]
pub fn outline(steps: Table) -> PyResult<Outline> {
    Ok(Outline::of(&data::rows(&steps, data::step)?))
}
