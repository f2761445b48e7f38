//! From Python's plain descriptions to the core's types, and back.

use std::sync::Arc;

use numpy::PyReadonlyArray2;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::caller::Caller;
use super::rule::PythonRule;
use crate::engines::Engine;
use crate::fit::newton::{Climb, Outcome};
use crate::fit::quantity::Quantity;
use crate::model::katz::Shape;
use crate::model::{Control, Crowding, Immigration, Model, Offspring, Step};

/// A name and its detail for the offspring law, the same for the control, and when immigrants come.
pub type Description<'py> = (String, f64, String, Bound<'py, PyAny>, String);
/// A point, its log-likelihood, the steps taken, and whether it converged.
pub type PlainClimb = (Vec<f64>, f64, usize, bool);
pub type PlainQuantity = (String, f64);

fn unknown<T>(what: &str, name: &str) -> PyResult<T> {
    Err(PyValueError::new_err(format!("unknown {what} {name:?}")))
}

pub fn model(description: Description, caller: &Caller) -> PyResult<Model> {
    let (law, size, control, detail, immigration) = description;
    let offspring = match law.as_str() {
        "table" if size >= 1.0 => Offspring::Table(size as usize),
        "trials" => Offspring::Katz(Shape::Trials(size)),
        "excess" => Offspring::Katz(Shape::Excess(size)),
        "negative_binomial" => Offspring::NegativeBinomial,
        name => return unknown("offspring law", name),
    };
    let binomial = |crowding| Control::Katz(Shape::Trials(1.0), crowding);
    let control = match control.as_str() {
        "identity" => Control::Identity,
        "binomial" => binomial(None),
        "beverton_holt" => binomial(Some(Crowding::BevertonHolt)),
        "ricker" => binomial(Some(Crowding::Ricker)),
        "poisson" => Control::Katz(Shape::Excess(0.0), None),
        "negative_binomial" => Control::Katz(Shape::Excess(1.0), None),
        "power_series" => Control::Series(detail.extract()?),
        "custom" => {
            let (tabulate, parameters) = detail.extract()?;
            Control::Tabulated(Arc::new(PythonRule::new(tabulate, parameters, caller.clone())))
        }
        name => return unknown("control", name),
    };
    let immigration = match immigration.as_str() {
        "never" => None,
        "always" => Some(Immigration::Always),
        "at_zero" => Some(Immigration::AtZero),
        name => return unknown("immigration", name),
    };
    Ok(Model { offspring, control, immigration })
}

pub fn engine(name: &str) -> PyResult<Engine> {
    match name {
        "auto" => Ok(Engine::Auto),
        "enumeration" => Ok(Engine::Enumeration),
        "convolution" => Ok(Engine::Convolution),
        "contour" => Ok(Engine::Contour),
        _ => Err(PyValueError::new_err(format!(
            "unknown engine {name:?}; choose auto, enumeration, convolution or contour"
        ))),
    }
}

/// Rows of: controlled, count, stages, next, weight.
pub fn steps(rows: &PyReadonlyArray2<i64>) -> PyResult<Vec<Step>> {
    let rows = rows.as_array();
    if rows.ncols() != 5 || rows.iter().any(|&x| x < 0) || rows.column(2).iter().any(|&x| x == 0) {
        return Err(PyValueError::new_err("malformed steps"));
    }
    let step = |row: numpy::ndarray::ArrayView1<i64>| Step {
        controlled: row[0] != 0,
        count: row[1] as u64,
        stages: row[2] as u32,
        next: row[3] as u64,
        weight: row[4] as f64,
    };
    Ok(rows.outer_iter().map(step).collect())
}

pub fn quantity((name, detail): &PlainQuantity) -> PyResult<Quantity> {
    match name.as_str() {
        "entry" => Ok(Quantity::Entry(*detail as usize)),
        "mean" => Ok(Quantity::Mean),
        "variance" => Ok(Quantity::Variance),
        "growth" => Ok(Quantity::Growth(*detail)),
        name => unknown("quantity", name),
    }
}

pub fn plain(climb: Climb) -> PlainClimb {
    (climb.point, climb.value, climb.steps, climb.outcome == Outcome::Converged)
}

pub fn climb((point, value, steps, converged): PlainClimb) -> Climb {
    let outcome = if converged { Outcome::Converged } else { Outcome::Unfinished };
    Climb { point, value, steps, outcome }
}
