//! Each kind of data, and the objective that it makes.

use std::sync::Arc;

use numpy::{Element, PyReadonlyArray2};
use pyo3::prelude::*;

use super::{histories, invalid};
use crate::engines::histories::{self as whole, Histories};
use crate::engines::{Engine, Likelihood};
use crate::error::Result;
use crate::fit::objective::Objective;
use crate::model::conditions::Conditions;
use crate::model::{Model, Step};
use crate::outbreaks::cases::{Case, Cases};
use crate::outbreaks::chains::{Chain, Chains};
use crate::outbreaks::sizes::Event;

pub type Table<'py, Cell = i64> = PyReadonlyArray2<'py, Cell>;

/// A batch of samples as Python holds it; the observed one is a batch of one.
#[derive(FromPyObject)]
pub enum Batch<'py> {
    Steps { rows: Table<'py>, offsets: Vec<usize>, engine: Engine },
    Chains { chains: Table<'py>, offsets: Vec<usize>, min_size: u64 },
    Cases { others: Table<'py>, offsets: Vec<usize>, cases: Vec<Table<'py, f64>> },
    Histories(histories::Batch<'py>),
}

/// One sample, which any thread can make into an objective.
#[derive(Clone)]
pub enum Sample {
    Steps(Vec<Step>, Engine),
    Chains(Vec<Chain>, u64),
    Cases(Vec<Step>, Vec<Case>),
    Histories(whole::Data),
}

impl Batch<'_> {
    pub fn samples(self) -> PyResult<Vec<Sample>> {
        match self {
            Self::Steps { rows, offsets, engine } => {
                split(&steps(&rows)?, &offsets, |own| Sample::Steps(own.to_vec(), engine))
            }
            Self::Chains { chains: rows, offsets, min_size } => {
                split(&chains(&rows)?, &offsets, |own| Sample::Chains(own.to_vec(), min_size))
            }
            Self::Cases { others, offsets, cases: tables } => {
                let pairs =
                    split(&steps(&others)?, &offsets, <[_]>::to_vec)?.into_iter().zip(tables);
                pairs.map(|(steps, table)| Ok(Sample::Cases(steps, cases(&table)?))).collect()
            }
            Self::Histories(batch) => batch.samples(),
        }
    }
}

impl Sample {
    pub fn objective(self, model: &Model, conditions: &Conditions) -> Result<Arc<dyn Objective>> {
        let extras = conditions.entries();
        Ok(match self {
            Self::Steps(steps, engine) => Arc::new(Likelihood::new(model.clone(), steps, engine)?),
            Self::Chains(chains, least) => Arc::new(Chains::new(model, chains, least, extras > 0)?),
            Self::Cases(steps, cases) => Arc::new(Cases::new(model, steps, cases, extras)?),
            Self::Histories(x) => Arc::new(Histories::new(model.clone(), conditions.clone(), x)?),
        })
    }
}

/// What becomes of the rows between each pair of successive offsets.
pub fn split<R, T>(rows: &[R], offsets: &[usize], each: impl Fn(&[R]) -> T) -> PyResult<Vec<T>> {
    let parts = offsets.windows(2).map(|ends| rows.get(ends[0]..ends[1]).map(&each));
    parts.collect::<Option<_>>().ok_or_else(|| invalid("malformed offsets"))
}

/// Each row of a table, as `row` reads it unless it is malformed.
fn parse<C: Copy + Element, T>(table: &Table<C>, row: fn(&[C]) -> Option<T>) -> PyResult<Vec<T>> {
    let table = table.as_array();
    let table = table.as_standard_layout();
    let rows = table.outer_iter().map(|cells| row(cells.as_slice()?));
    rows.collect::<Option<_>>().ok_or_else(|| invalid("malformed rows"))
}

pub fn steps(table: &Table) -> PyResult<Vec<Step>> {
    parse(table, |row| {
        let &[controlled, count, stages, next, weight] = row else { return None };
        let (count, stages, next) = (count as u64, stages as u32, next as u64);
        let step = Step { controlled: controlled != 0, count, stages, next, weight: weight as f64 };
        (stages > 0 && row.iter().all(|cell| *cell >= 0)).then_some(step)
    })
}

/// A step as one of those rows.
pub fn row(Step { controlled, count, stages, next, weight }: Step) -> [i64; 5] {
    [controlled.into(), count as i64, stages.into(), next as i64, weight as i64]
}

pub fn chains(table: &Table) -> PyResult<Vec<Chain>> {
    parse(table, |row| {
        let &[size, founders, at_least, weight] = row else { return None };
        let event = Event { size: size as u64, founders: founders as u64, at_least: at_least != 0 };
        (size > 0 && founders > 0).then_some(Chain { event, weight: weight as f64 })
    })
}

fn cases(table: &Table<f64>) -> PyResult<Vec<Case>> {
    parse(table, |row| {
        let &[offspring, share, weight] = row else { return None };
        Some(Case { offspring: offspring as u64, share, weight })
    })
}
