//! Series of counts as tables of steps, and the outline of such a table.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::records::{Record, record};
use super::{data, invalid};
use crate::model::observed::{self, Outline};

#[derive(IntoPyObject)]
struct Links<'py> {
    rows: Bound<'py, PyArray1<i64>>,
    series: Bound<'py, PyArray1<i64>>,
    places: Bound<'py, PyArray1<i64>>,
}

/// The steps of the series between each pair of successive offsets. NaN marks a missing count.
#[pyfunction]
pub fn links<'py>(counts: PyReadonlyArray1<'py, f64>, offsets: Vec<usize>) -> Record<'py> {
    let (py, counts) = (counts.py(), counts.as_slice()?);
    let (mut rows, mut series, mut places) = (Vec::new(), Vec::new(), Vec::new());
    for (index, ends) in offsets.windows(2).enumerate() {
        let own = counts.get(ends[0]..ends[1]).ok_or_else(|| invalid("malformed offsets"))?;
        for (place, step) in observed::links(own.iter().map(|x| (!x.is_nan()).then_some(*x))) {
            rows.extend(data::row(step));
            series.push(index as i64);
            places.push(place as i64);
        }
    }
    let [rows, series, places] = [rows, series, places].map(|x| x.into_pyarray(py));
    record(py, "Links", Links { rows, series, places })
}

#[pyfunction]
pub fn outline(steps: PyReadonlyArray2<'_, i64>) -> Record<'_> {
    record(steps.py(), "Outline", Outline::of(&data::steps(&steps)?))
}
