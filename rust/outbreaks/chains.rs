//! The likelihood of chains: for each, P(its size seen) / P(enough seen for it to be recorded).

use std::collections::BTreeMap;
use std::sync::Arc;

use super::sizes::{Event, Sizes, generation};
use crate::engines::{Budget, Engine, Likelihood, unless_overflowed};
use crate::error::{Error, Result};
use crate::fit::Problem;
use crate::fit::objective::{Geometry, Objective, Supports};
use crate::fit::starts::Start;
use crate::fit::steps::matched_start;
use crate::jet::{Jet, Order};
use crate::model::laws::Laws;
use crate::model::{Model, Offspring, Step};
use crate::run::Run;

/// Chains that were recorded alike, and how many they are.
#[derive(Debug, Clone, Copy)]
pub struct Chain {
    pub event: Event,
    pub weight: f64,
}

pub struct Chains {
    chains: Vec<Chain>,
    min_size: u64,
    /// Whether a point ends with the chance that a case is seen.
    detection: bool,
    /// The chains whose true size is known, as steps and a constant.
    known: Likelihood,
    constant: f64,
    /// The others, then with negative weights the events of being recorded.
    others: Vec<Chain>,
}

impl Chains {
    pub fn new(model: &Model, chains: Vec<Chain>, min_size: u64, detection: bool) -> Result<Self> {
        let (mut steps, mut constant, mut others) = (Vec::new(), 0.0, Vec::new());
        let mut recorded = BTreeMap::new();
        for &Chain { event, weight } in &chains {
            let Event { founders, size, at_least } = event;
            if min_size == 0 || size < min_size || (size < founders && !detection) {
                return Err(Error::Invalid("malformed chains".into()));
            }
            if at_least || detection {
                others.push(Chain { event, weight });
            } else {
                steps.push(Step { weight, ..generation(model, size, size - founders) });
                constant += weight * (founders as f64 / size as f64).ln();
            }
            *recorded.entry(Event { founders, size: min_size, at_least: true }).or_insert(0.0) -=
                weight;
        }
        others.extend(recorded.into_iter().map(|(event, weight)| Chain { event, weight }));
        let known = Likelihood::new(model.clone(), steps, Engine::Auto)?;
        Ok(Self { chains, min_size, detection, known, constant, others })
    }

    /// The log-probabilities of any other events, whether or not they would be recorded.
    pub fn log_probabilities(
        &self,
        point: &[f64],
        events: &[Event],
        run: &Run,
    ) -> Result<Vec<f64>> {
        let (own, detection) = point.split_at(self.known.model.entries());
        let laws = Laws::new(&self.known.model, own);
        let mut sizes =
            Sizes::new(&laws, detection.first().copied(), Order::Value, Budget::Full, run)?;
        events.iter().map(|&event| Ok(sizes.log_probability(event)?.value.min(0.0))).collect()
    }
}

impl Objective for Chains {
    fn geometry(&self) -> Geometry {
        let model = &self.known.model;
        let mut geometry =
            Geometry::new(model, usize::from(self.detection), model.control_dimension() == 0);
        // Without lone cases, chains fix little more than the mean times the excess.
        if self.min_size > 1 && matches!(model.offspring, Offspring::NegativeBinomial) {
            geometry.products = 1..model.entries();
        }
        geometry
    }

    fn evaluate(&self, point: &[f64], order: Order, budget: Budget, run: &Run) -> Result<Jet> {
        let (own, detection) = point.split_at(self.known.model.entries());
        let laws = Laws::new(&self.known.model, own);
        let mut sizes = Sizes::new(&laws, detection.first().copied(), order, budget, run)?;
        let mut total = sizes.constant(self.constant);
        total.add(&self.known.evaluate(own, order, budget, run)?, 1.0);
        for chain in &self.others {
            if total.value == f64::NEG_INFINITY {
                break;
            }
            total.add(&sizes.log_probability(chain.event)?, chain.weight);
        }
        unless_overflowed(total)
    }

    /// Matches the mean to that of finished chains of about these true sizes.
    fn start(&self, problem: &Problem, hint: &[f64], shape: &[f64]) -> Result<Start> {
        let model = &self.known.model;
        let seen =
            hint.get(model.entries()).map_or(1.0, |p| p.max(problem.bounds[model.entries()].lower));
        let step = |&Chain { event, weight }: &Chain| {
            let size = event.founders.max((event.size as f64 / seen.sqrt()).ceil() as u64);
            Step { weight, ..generation(model, size, size - event.founders) }
        };
        let steps: Vec<Step> = self.chains.iter().map(step).collect();
        matched_start(model, &steps, problem, hint, shape)
    }

    fn supports(&self) -> Option<&dyn Supports> {
        Some(self)
    }
}

impl Supports for Chains {
    fn narrowed(&self, max: usize) -> Result<Arc<dyn Objective>> {
        let model = Model { offspring: Offspring::Table(max), ..self.known.model.clone() };
        Ok(Arc::new(Self::new(&model, self.chains.clone(), self.min_size, self.detection)?))
    }

    fn typical_count(&self) -> f64 {
        self.known.typical_count()
    }
}
