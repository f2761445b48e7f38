//! The extension module: conversion, errors, threads and interrupts, and no mathematics.

mod caller;
mod data;
mod histories;
mod likelihood;
mod observed;
mod records;
mod rule;

use numpy::{IntoPyArray, PyArray1, PyArrayDyn, PyReadonlyArrayDyn};
use pyo3::prelude::*;

use crate::engines::enumeration;
use crate::fit::objective::{Geometry, Quantity};
use crate::fit::quantity::{self, Derived, Formula};
use crate::model::{Crowding, conditions};
use caller::Caller;

fn invalid(reason: &'static str) -> PyErr {
    pyo3::exceptions::PyValueError::new_err(reason)
}

/// The value of each quantity at each point.
#[pyfunction]
fn quantities(
    laws: records::Laws,
    points: Vec<Vec<f64>>,
    wanted: Vec<Formula>,
) -> PyResult<Vec<Vec<f64>>> {
    with_formulas(laws, &points, &wanted, |derived, point| derived.value(point))
}

/// The size at which a rate of growth is one.
#[pyfunction]
fn capacity(laws: records::Laws, growth: Formula, point: Vec<f64>) -> PyResult<f64> {
    Ok(with_formulas(laws, &[point], &[growth], quantity::capacity)?[0][0])
}

fn with_formulas(
    laws: records::Laws,
    points: &[Vec<f64>],
    formulas: &[Formula],
    task: impl Fn(&Derived, &[f64]) -> f64,
) -> PyResult<Vec<Vec<f64>>> {
    let (conditions, model) = (&laws.conditions.clone(), &laws.model(&Caller::default())?);
    let geometry = &Geometry::new(model, conditions.entries(), true);
    if points.iter().any(|point| point.len() != geometry.entries) {
        return Err(invalid("the parameters do not fit the model"));
    }
    let derived = |formula| Derived { formula, model, conditions, geometry, bounds: &[] };
    Ok(points
        .iter()
        .map(|point| formulas.iter().map(|x| task(&derived(x), point)).collect())
        .collect())
}

/// The part of migration that crowding leaves at each load.
#[pyfunction]
fn shares<'py>(
    crowding: Crowding,
    loads: PyReadonlyArrayDyn<'py, f64>,
) -> Bound<'py, PyArrayDyn<f64>> {
    loads.as_array().mapv(|load| crowding.share(load)[0]).into_pyarray(loads.py())
}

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
    module.add_class::<likelihood::Likelihood>()?;
    module.add_class::<crate::engines::Engine>()?;
    module.add_class::<crate::fit::quantity::Measure>()?;
    module.add_class::<Crowding>()?;
    module.add_class::<conditions::Effect>()?;
    module.add_class::<conditions::Observation>()?;
    module.add_class::<conditions::Phase>()?;
    module.add_class::<crate::model::Immigration>()?;
    module.add_function(wrap_pyfunction!(observed::links, module)?)?;
    module.add_function(wrap_pyfunction!(observed::outline, module)?)?;
    module.add_function(wrap_pyfunction!(quantities, module)?)?;
    module.add_function(wrap_pyfunction!(capacity, module)?)?;
    module.add_function(wrap_pyfunction!(shares, module)?)?;
    module.add_function(wrap_pyfunction!(count_configurations, module)?)?;
    module.add_function(wrap_pyfunction!(configurations, module)?)
}
