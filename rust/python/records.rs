//! The records of `branchfit._records` that differ from the core's own types. They are read by
//! attribute and built by keyword, so the order of their fields never matters.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyDict;

use super::caller::Caller;
use super::rule::PythonRule;
use crate::fit::newton::{self, Outcome};
use crate::fit::quantity::Formula;
use crate::fit::search;
use crate::model::conditions::Conditions;
use crate::model::katz::Shape;
use crate::model::{Control, Crowding, Immigration, Model, Offspring};

pub type Record<'py> = PyResult<Bound<'py, PyAny>>;

/// The record of this name, from a struct with the same fields.
pub fn record<'py, T>(py: Python<'py>, name: &str, fields: T) -> Record<'py>
where
    T: IntoPyObject<'py, Output = Bound<'py, PyDict>, Error = PyErr>,
{
    static RECORDS: PyOnceLock<Py<PyModule>> = PyOnceLock::new();
    let records =
        RECORDS.get_or_try_init(py, || py.import("branchfit._records").map(Bound::unbind))?;
    records.bind(py).getattr(name)?.call((), Some(&fields.into_pyobject(py)?))
}

#[derive(FromPyObject)]
enum Family {
    Excess { excess: Option<f64> },
    Table { max_offspring: usize },
    Trials { trials: f64 },
}

#[derive(FromPyObject)]
enum Breeding {
    Each { family: Family, crowding: Option<Crowding> },
    Series { coefficients: Vec<f64> },
    Rule { tabulate: Py<PyAny>, parameters: usize },
}

#[derive(FromPyObject)]
pub struct Laws {
    offspring: Family,
    control: Option<Breeding>,
    immigration: Option<Immigration>,
    pub conditions: Conditions,
}

impl Family {
    fn law(self) -> Offspring {
        match self {
            Self::Table { max_offspring } => Offspring::Table(max_offspring.max(1)),
            Self::Trials { trials } => Offspring::Katz(Shape::Trials(trials)),
            Self::Excess { excess: Some(excess) } => Offspring::Katz(Shape::Excess(excess)),
            Self::Excess { excess: None } => Offspring::NegativeBinomial,
        }
    }
}

impl Laws {
    pub fn model(self, caller: &Caller) -> PyResult<Model> {
        let control = match self.control {
            None => Control::Identity,
            Some(Breeding::Each { family, crowding }) => match family.law() {
                Offspring::Katz(shape) => Control::Katz(shape, crowding),
                _ => return Err(super::invalid("a control's family must have a fixed shape")),
            },
            Some(Breeding::Series { coefficients }) => Control::Series(coefficients),
            Some(Breeding::Rule { tabulate, parameters }) => {
                Control::Tabulated(Arc::new(PythonRule::new(tabulate, parameters, caller.clone())))
            }
        };
        Ok(Model { offspring: self.offspring.law(), control, immigration: self.immigration })
    }
}

#[derive(FromPyObject, IntoPyObject)]
pub struct Climb {
    point: Vec<f64>,
    value: f64,
    steps: usize,
    converged: bool,
}

pub fn climb(py: Python<'_>, climb: newton::Climb) -> Record<'_> {
    let newton::Climb { point, value, steps, outcome } = climb;
    record(py, "Climb", Climb { point, value, steps, converged: outcome == Outcome::Converged })
}

pub fn climbs(records: Vec<Climb>) -> Vec<newton::Climb> {
    let convert = |Climb { point, value, steps, converged }| {
        let outcome = if converged { Outcome::Converged } else { Outcome::Unfinished };
        newton::Climb { point, value, steps, outcome }
    };
    records.into_iter().map(convert).collect()
}

#[derive(IntoPyObject)]
struct Found<'py> {
    maxima: Vec<Bound<'py, PyAny>>,
    ends: Vec<Bound<'py, PyAny>>,
}

pub fn found(py: Python<'_>, found: search::Found) -> Record<'_> {
    let all = |climbs: Vec<_>| climbs.into_iter().map(|x| climb(py, x)).collect::<PyResult<_>>();
    record(py, "Found", Found { maxima: all(found.maxima)?, ends: all(found.ends)? })
}

#[derive(FromPyObject)]
pub struct Side {
    pub quantity: Formula,
    pub direction: f64,
    pub stride: f64,
    pub end: f64,
    pub drop: f64,
}

#[derive(FromPyObject)]
pub struct End {
    pub quantity: Formula,
    pub point: Vec<f64>,
    pub estimate: Vec<f64>,
}

#[derive(IntoPyObject)]
pub struct Pivots {
    pub rows: Vec<[f64; 3]>,
    pub allowance: i64,
}

#[derive(IntoPyObject)]
pub struct Positions {
    pub log_probability: Vec<f64>,
    pub log_tail: Vec<f64>,
    pub upper: Vec<bool>,
    pub mean: Vec<f64>,
}

#[derive(IntoPyObject)]
pub struct Derivatives {
    pub gradient: Vec<f64>,
    pub hessian: Vec<f64>,
}
