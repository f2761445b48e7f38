//! Plain descriptions of laws and of observed steps.
//!
//! A *point* lists the offspring law's parameters, then the control's. Derivatives are taken in
//! *coordinates*. The two differ only for a table of probabilities, whose coordinates are the mean
//! and p2, p3, ...: large populations fix the mean so much better than the rest that derivatives
//! in the probabilities themselves would lose the rest to cancellation.

pub mod conditions;
mod crowding;
pub mod katz;
pub mod laws;
pub mod observed;
mod possible;
mod progenitors;
pub mod series;
pub mod shift;
pub mod support;
pub mod weights;

use std::sync::Arc;

use crate::error::Result;
use crate::jet::Order;
pub use crowding::Crowding;
use katz::Shape;
use weights::Weights;

#[derive(Debug, Clone, Copy)]
pub enum Offspring {
    /// Parameters: the probabilities of 0 to this many offspring, which is at least one.
    Table(usize),
    /// Parameter: the mean.
    Katz(Shape),
    /// Parameters: the mean, and the reciprocal of the dispersion.
    NegativeBinomial,
}

/// A control that someone else tabulates, given a size and the values of its parameters.
pub type Rule = Arc<dyn Fn(u64, &[f64], Order) -> Result<Arc<Weights>> + Send + Sync>;

#[derive(Clone)]
pub enum Control {
    Identity,
    /// Parameters: migration, then the reciprocal of the scale if there is crowding.
    Katz(Shape, Option<Crowding>),
    /// Holds the coefficients of a power series. Parameter: migration.
    Series(Vec<f64>),
    /// Holds a rule, and the number of its parameters.
    Tabulated(Rule, usize),
}

/// When extra progenitors arrive. Their mean number is the last parameter.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "python", pyo3::pyclass(frozen, eq, from_py_object))]
pub enum Immigration {
    Always,
    AtZero,
}

#[derive(Clone)]
pub struct Model {
    pub offspring: Offspring,
    pub control: Control,
    pub immigration: Option<Immigration>,
}

impl Model {
    pub fn table(&self) -> Option<usize> {
        match self.offspring {
            Offspring::Table(max) => Some(max),
            _ => None,
        }
    }

    /// The number of the offspring law's coordinates, so also the control's first coordinate.
    pub fn law_dimension(&self) -> usize {
        match self.offspring {
            Offspring::Table(max) => max,
            Offspring::Katz(_) => 1,
            Offspring::NegativeBinomial => 2,
        }
    }

    /// The number of the offspring law's entries in a point.
    pub fn law_entries(&self) -> usize {
        self.law_dimension() + usize::from(self.table().is_some())
    }

    pub fn control_dimension(&self) -> usize {
        let own = match &self.control {
            Control::Identity => 0,
            Control::Katz(_, crowding) => 1 + usize::from(crowding.is_some()),
            Control::Series(_) => 1,
            Control::Tabulated(_, parameters) => *parameters,
        };
        own + usize::from(self.immigration.is_some())
    }

    pub fn dimension(&self) -> usize {
        self.law_dimension() + self.control_dimension()
    }

    pub fn entries(&self) -> usize {
        self.law_entries() + self.control_dimension()
    }

    /// Where a point holds migration.
    pub fn migration_entry(&self) -> Option<usize> {
        matches!(self.control, Control::Katz(..) | Control::Series(_)).then(|| self.law_entries())
    }

    pub fn is_tabulated(&self) -> bool {
        matches!(self.control, Control::Tabulated(..))
    }

    /// Whether individuals become progenitors independently of how many there are.
    pub fn composes(&self) -> bool {
        !matches!(self.control, Control::Katz(_, Some(_)) | Control::Tabulated(..))
            && self.immigration != Some(Immigration::AtZero)
    }

    pub fn offspring_mean(&self, point: &[f64]) -> f64 {
        match self.table() {
            Some(max) => point[..=max].iter().enumerate().map(|(k, p)| k as f64 * p).sum(),
            None => point[0],
        }
    }
}

/// Two successive observations. Control and reproduction alternate between them, `stages` times
/// in all: 1 where progenitors were counted, 2 between plain sizes, more across a gap.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Step {
    /// Whether `count` is a number of individuals, so that control comes first.
    pub controlled: bool,
    pub count: u64,
    pub stages: u32,
    pub next: u64,
    /// How often this step was seen.
    pub weight: f64,
}

impl Step {
    pub fn reproduction(progenitors: u64, next: u64) -> Self {
        Self { controlled: false, count: progenitors, stages: 1, next, weight: 1.0 }
    }

    /// Whether the stage, counted from the earliest, is a control.
    pub fn is_control(&self, stage: u32) -> bool {
        self.controlled == stage.is_multiple_of(2)
    }

    pub fn is_control_only(&self) -> bool {
        self.controlled && self.stages == 1
    }

    /// Whether the step leads from counted progenitors to their offspring.
    pub fn is_counted(&self) -> bool {
        !self.controlled && self.stages == 1
    }

    pub fn ends_in_size(&self) -> bool {
        self.is_control(self.stages)
    }

    pub fn reproductions(&self) -> u32 {
        (self.stages + u32::from(!self.controlled)) / 2
    }

    /// How many sizes went unobserved within the step.
    pub fn hidden_sizes(&self) -> u32 {
        self.stages.saturating_sub(self.controlled.into()) / 2
    }

    pub fn is_gap(&self) -> bool {
        self.hidden_sizes() > 0
    }
}
