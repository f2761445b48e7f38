//! The law of the number of cases seen in a chain.
//!
//! With i founders the final size is n with probability (i/n)·P(n individuals have n - i
//! offspring). Each case is then seen independently. A chain that never ends is larger than any size.
//!
//! Dwass, M. (1969). The total progeny in a branching process and a related random walk. Journal of
//! Applied Probability 6(3), 682-686.

use std::collections::HashMap;

use crate::engines::{Budget, Engine, Evaluator};
use crate::error::{Error, Result};
use crate::jet::{Jet, Order};
use crate::model::laws::{Laws, Stage};
use crate::model::{Control, Model, Step};
use crate::run::Run;

/// A sum of this many closed forms costs about as much as an integral.
const SHORT_SUM: f64 = 200.0;
/// The relative error of a logarithm that ends the search for a better method, and the most that is accepted.
const GOOD: f64 = 1e-10;
const TOLERABLE: f64 = 1e-6;

/// That so many cases are seen in a chain, or at least so many.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Event {
    pub founders: u64,
    pub size: u64,
    pub at_least: bool,
}

/// The step of `count` individuals to `next`.
pub(super) fn generation(model: &Model, count: u64, next: u64) -> Step {
    let controlled = !matches!(model.control, Control::Identity);
    Step { controlled, count, stages: 1 + u32::from(controlled), next, weight: 1.0 }
}

/// The law at one point. Derivatives are in the model's coordinates, then in any detection.
pub struct Sizes<'a> {
    pub(super) laws: &'a Laws<'a>,
    /// One individual's step.
    pub(super) step: Step,
    pub(super) detection: Option<f64>,
    pub(super) order: Order,
    pub(super) budget: Budget,
    pub(super) run: &'a Run<'a>,
    pub(super) evaluator: Evaluator<'a>,
    /// By founders, the true sizes from that number on: logarithms, and derivatives over values.
    pub(super) known: HashMap<u64, Vec<Jet>>,
}

impl<'a> Sizes<'a> {
    pub fn new(
        laws: &'a Laws<'a>,
        detection: Option<f64>,
        order: Order,
        budget: Budget,
        run: &'a Run<'a>,
    ) -> Result<Self> {
        if !laws.model.composes() || laws.model.immigration.is_some() {
            return Err(Error::Invalid("final sizes need a proportional control".into()));
        }
        let evaluator = Evaluator::new(laws, Engine::Auto, order, budget, run);
        let step = generation(laws.model, 1, 0);
        Ok(Self { laws, step, detection, order, budget, run, evaluator, known: HashMap::new() })
    }

    pub fn constant(&self, value: f64) -> Jet {
        let dimension = self.laws.model.dimension() + usize::from(self.detection.is_some());
        Jet::constant(value, dimension, self.order)
    }

    /// The log-probability of a true size.
    pub(super) fn dwass(&self, founders: u64, size: u64) -> Result<Jet> {
        let Some(born) = size.checked_sub(founders) else {
            return Ok(self.constant(f64::NEG_INFINITY));
        };
        let mut step = Jet::constant(0.0, self.laws.model.dimension(), self.order);
        self.evaluator.step(&generation(self.laws.model, size, born), &mut step)?;
        let mut jet = self.constant((founders as f64 / size as f64).ln());
        jet.add(&step, 1.0);
        Ok(jet)
    }

    /// The log-probability of an event of positive size.
    pub fn log_probability(&mut self, event: Event) -> Result<Jet> {
        match (self.detection, event.at_least) {
            (None, false) => return self.dwass(event.founders, event.size),
            (None, true) if event.size <= event.founders => return Ok(self.constant(0.0)),
            _ => self.run.check()?,
        }
        // A sum misses the derivatives of terms that are zero, which only a bound can make them.
        let inside = |law: crate::model::katz::Katz| law.range().0 < law.range().1;
        let sum_first = matches!(self.laws.offspring, Stage::Katz(stage) if inside(stage.law))
            && matches!(self.laws.model.control, Control::Identity)
            && self.detection != Some(1.0)
            && self.terms(event) <= SHORT_SUM;
        // Both methods lose a digit for each that the detection is below one.
        let good = (GOOD / self.detection.unwrap_or(1.0)).min(TOLERABLE);
        let mut best: Option<Jet> = None;
        for by_sum in [sum_first, !sum_first] {
            match if by_sum { self.sum(event) } else { self.integral(event) } {
                Ok(jet) if jet.noise <= good * jet.value.abs().max(1.0) => return Ok(jet),
                Ok(jet) if best.as_ref().is_none_or(|best| jet.noise < best.noise) => {
                    best = Some(jet)
                }
                Err(error) if !error.is_local() => return Err(error),
                _ => {}
            }
        }
        best.filter(|jet| jet.noise <= TOLERABLE * jet.value.abs().max(1.0))
            .ok_or(Error::Refused("a chain's size is too extreme under these laws"))
    }
}
