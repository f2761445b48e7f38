//! The extension module: conversion, errors, threads and interrupts, and no mathematics.

mod caller;
mod convert;
mod likelihood;
mod rule;

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::engines::enumeration;
use caller::Caller;

/// Counts of configurations for each total of offspring up to `top`.
#[pyfunction]
fn count_configurations(
    py: Python,
    fewest: u64,
    most: u64,
    top: u64,
    max: u64,
) -> PyResult<Vec<u128>> {
    Caller::default().run(py, 1, |run| enumeration::count(fewest..=most, top, max, run))
}

/// The configurations, row after row.
#[pyfunction]
fn configurations(
    py: Python<'_>,
    fewest: u64,
    most: u64,
    offspring: u64,
    max: usize,
) -> PyResult<Bound<'_, PyArray1<i64>>> {
    let rows = Caller::default()
        .run(py, 1, |run| enumeration::list(fewest..=most, offspring, max, run))?;
    Ok(rows.into_pyarray(py))
}

#[pymodule]
fn _core(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<likelihood::PyLikelihood>()?;
    module.add_function(wrap_pyfunction!(count_configurations, module)?)?;
    module.add_function(wrap_pyfunction!(configurations, module)?)
}
