//! Each kind of data, and the objective that it makes.

use std::sync::Arc;

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;

use super::{histories, invalid};
use crate::engines::histories::Histories;
use crate::engines::{Engine, Likelihood};
use crate::error::Result;
use crate::fit::objective::Objective;
use crate::model::{Model, Step};
use crate::outbreaks::cases::{Case, Cases};
use crate::outbreaks::chains::{Chain, Chains};
use crate::outbreaks::sizes::Event;

/// Makes the objective of one sample, on any thread.
pub type Builder = Box<dyn Fn(&Model) -> Result<Arc<dyn Objective>> + Send + Sync>;

/// A batch of samples; the observed one is a batch of one.
#[derive(FromPyObject)]
pub enum Data<'py> {
    Steps {
        rows: PyReadonlyArray2<'py, i64>,
        offsets: Vec<usize>,
        engine: Engine,
    },
    Chains {
        chains: PyReadonlyArray2<'py, i64>,
        offsets: Vec<usize>,
        min_size: u64,
        detection: bool,
    },
    Cases {
        others: PyReadonlyArray2<'py, i64>,
        offsets: Vec<usize>,
        cases: Vec<PyReadonlyArray2<'py, f64>>,
        extras: usize,
    },
    Histories(histories::Batch<'py>),
}

impl Data<'_> {
    pub fn samples(self) -> PyResult<Vec<Builder>> {
        match self {
            Self::Histories(batch) => {
                let (samples, conditions) = (batch.samples()?, batch.conditions);
                let offsets: Vec<usize> = (0..=samples.len()).collect();
                each(&samples, &offsets, move |model, mut one| {
                    Histories::new(model.clone(), conditions.clone(), one.remove(0))
                })
            }
            Self::Steps { rows, offsets, engine } => {
                each(&steps(&rows)?, &offsets, move |model, steps| {
                    Likelihood::new(model.clone(), steps, engine)
                })
            }
            Self::Chains { chains: rows, offsets, min_size, detection } => {
                each(&chains(&rows)?, &offsets, move |model, chains| {
                    Chains::new(model, chains, min_size, detection)
                })
            }
            Self::Cases { others, offsets, cases: tables, extras } => {
                let (steps, mut builders) = (steps(&others)?, Vec::new());
                for (ends, table) in offsets.windows(2).zip(&tables) {
                    let cases = cases(table)?;
                    builders.extend(each(&steps, ends, move |model, steps| {
                        Cases::new(model, steps, cases.clone(), extras)
                    })?);
                }
                Ok(builders)
            }
        }
    }
}

/// A builder for the rows between each pair of successive offsets.
fn each<Row: Clone + Send + Sync + 'static, T: Objective>(
    rows: &[Row],
    offsets: &[usize],
    build: impl Fn(&Model, Vec<Row>) -> Result<T> + Clone + Send + Sync + 'static,
) -> PyResult<Vec<Builder>> {
    let sample = |ends: &[usize]| -> PyResult<Builder> {
        let rows = rows.get(ends[0]..ends[1]).ok_or_else(|| invalid("malformed offsets"))?;
        let (rows, build) = (rows.to_vec(), build.clone());
        Ok(Box::new(move |model| Ok(Arc::new(build(model, rows.clone())?))))
    };
    offsets.windows(2).map(sample).collect()
}

/// Rows of: controlled, count, stages, next, weight.
pub fn steps(rows: &PyReadonlyArray2<i64>) -> PyResult<Vec<Step>> {
    let rows = rows.as_array();
    if rows.ncols() != 5 || rows.iter().any(|&x| x < 0) || rows.column(2).iter().any(|&x| x == 0) {
        return Err(invalid("malformed steps"));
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

/// A step as one of those rows.
pub fn row(Step { controlled, count, stages, next, weight }: Step) -> [i64; 5] {
    [controlled.into(), count as i64, stages.into(), next as i64, weight as i64]
}

/// Rows of: size, founders, at least, weight.
pub fn chains(rows: &PyReadonlyArray2<i64>) -> PyResult<Vec<Chain>> {
    let rows = rows.as_array();
    if rows.ncols() != 4 || rows.outer_iter().any(|row| row[0] < 1 || row[1] < 1) {
        return Err(invalid("malformed chains"));
    }
    let chain = |row: numpy::ndarray::ArrayView1<i64>| Chain {
        event: Event { size: row[0] as u64, founders: row[1] as u64, at_least: row[2] != 0 },
        weight: row[3] as f64,
    };
    Ok(rows.outer_iter().map(chain).collect())
}

/// Rows of: offspring, share, weight.
fn cases(rows: &PyReadonlyArray2<f64>) -> PyResult<Vec<Case>> {
    let rows = rows.as_array();
    if rows.ncols() != 3 {
        return Err(invalid("malformed cases"));
    }
    Ok(rows
        .outer_iter()
        .map(|x| Case { offspring: x[0] as u64, share: x[1], weight: x[2] })
        .collect())
}
