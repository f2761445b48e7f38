//! The likelihood of a stretch between exact counts, summed over whatever was not seen.
//!
//! A stretch is a chain of stages with outcomes x_1, x_2, ...: shifts, progenitors and sizes. With
//! K_j for the law of a stage and c_j for that of a count of its outcome, the probability of the
//! counts from stage j on obeys the backward recursion of a hidden Markov model,
//!
//!   b_j(x) = c_j(x) Σ_y K_(j+1)(y | x) b_(j+1)(y)
//!
//! (Rabiner 1989, A tutorial on hidden Markov models and selected applications in speech
//! recognition, Proceedings of the IEEE 77, 257-286). Each sum takes about fifteen nodes, and each
//! ln b_j is interpolated from about twenty, whatever the size of the population. Both carry an
//! estimate of their error, which the recursion passes on as it would any small change in ln b. If
//! too much arrives at the start, the pass is repeated with nodes where the outcomes proved to lie.

mod backward;
mod curve;
mod forward;
mod guide;
mod kernel;
mod lognormal;
mod powers;
mod quadrature;
mod ranges;
mod setting;
mod shared;
mod shifts;
mod shortcut;
pub mod stretch;
#[cfg(test)]
mod tests;

use super::{Budget, Evaluator};
use crate::error::Error;
use crate::jet::{Jet, Order};
use crate::model::conditions::{Conditions, Observation, Phase};
use crate::model::shift::Input;
use crate::model::{Model, Step};
use crate::run::Run;
use backward::{Pass, Precision};
pub use forward::HiddenSize;
use guide::Guide;
use setting::Setting;
use stretch::{Kind, Stretch};

/// The error aimed at in all the sums together, which keeps the log-likelihood within 1e-6.
const AIM: f64 = 1e-7;
const ROUGH_AIM: f64 = 3e-3;
/// A short series is not summed more coarsely than one of this many stages.
const FEWEST_STAGES: f64 = 50.0;
/// The ratio of a count's variance to a year's below which its Hessian would be a tenth noise.
const SHARP: f64 = 2e-3;
/// A Taylor series that moves the value further may be off by 1e-9, so the value is summed anew.
const LONGEST_CARRY: f64 = 1e-3;
const MOST_PASSES: usize = 9;
/// A point that is merely tried is given up after this many in a row that fail to halve the error.
const IDLE_PASSES: usize = 2;
/// The bins of a cloud: enough to find its ends, or for a band that is one of many.
const BINS: usize = 60;

/// A failure, with the series and the generation in which it happened.
#[derive(Debug)]
pub struct Failure {
    pub error: Error,
    pub series: usize,
    pub generation: usize,
}

/// Stretches under a model and its conditions.
#[derive(Clone, Copy)]
pub struct Recursion<'a> {
    pub model: &'a Model,
    pub conditions: &'a Conditions,
    pub stretches: &'a [Stretch],
    pub budget: Budget,
    pub run: &'a Run<'a>,
}

/// What is asked of the passes over one stretch.
#[derive(Clone, Copy)]
struct Demand {
    precision: Precision,
    /// The error allowed for each stage.
    allowed: f64,
    derivatives: bool,
}

impl Recursion<'_> {
    fn largest(&self) -> f64 {
        let stages = self.stretches.iter().flat_map(|stretch| &stretch.stages);
        let counts = stages.filter_map(|stage| stage.known.or(stage.seen));
        counts.chain(self.stretches.iter().map(|stretch| stretch.from)).fold(1.0, f64::max)
    }

    fn demand(&self, derivatives: bool) -> Demand {
        let stages =
            self.stretches.iter().map(|stretch| stretch.stages.len()).sum::<usize>() as f64;
        // The estimated error of the whole may be this many times the aim.
        let (aim, leeway) = match self.budget {
            Budget::Full => (AIM, 7.0),
            Budget::Trial => (AIM, 100.0),
            Budget::Rough => (ROUGH_AIM, 20.0),
        };
        let (resolution, allowed) = ((stages.max(FEWEST_STAGES) / aim).ln(), leeway * aim / stages);
        Demand { precision: Precision { resolution, depth: resolution }, allowed, derivatives }
    }

    /// Runs a task on each stretch in turn, in the setting of a point.
    fn each(
        &self,
        point: &[f64],
        mut task: impl FnMut(&Setting, &Stretch) -> Result<(), (Error, usize)>,
    ) -> Result<(), Failure> {
        Setting::with(self, point, |setting| {
            self.stretches.iter().try_for_each(|stretch| {
                let Err((error, stage)) = task(setting, stretch) else { return Ok(()) };
                let generation = stretch.stages[stage].generation;
                Err(Failure { error, series: stretch.series, generation })
            })
        })
    }

    /// The log-likelihood, with its estimated error as the noise; -inf if the counts are impossible.
    /// Any derivatives include the Hessian.
    pub fn evaluate(&self, point: &[f64], order: Order) -> Result<Jet, Failure> {
        let mut total = self.off_bounds(point, order)?;
        // Where counts are far sharper than the years, the derivatives in their variance are the
        // remains of huge terms. Those of a slightly larger variance are sound, and much the same.
        let (last, terms) = (point.len() - 1, &point[self.model.entries()..]);
        let random =
            [Phase::Breeding, Phase::Reproduction].map(|phase| self.conditions.random(phase));
        let years: f64 = random.into_iter().flatten().map(|term| terms[term]).sum();
        let sharp = self.conditions.observation == Some(Observation::Error)
            && (point[last] + 1.0 / self.largest()) < SHARP * years;
        if sharp && order > Order::Value && total.value.is_finite() {
            let (wider, slot) = (5.0 * SHARP * years, total.gradient.len() - 1);
            let sound = self.off_bounds(&[&point[..last], &[wider]].concat(), order)?;
            let row = &sound.hessian[slot * (slot + 1)..];
            total.gradient[slot] = sound.gradient[slot] + row[slot] * (point[last] - wider);
            (0..=slot).for_each(|column| total.set_hessian(slot, column, row[column]));
        }
        Ok(total)
    }

    /// As `evaluate`, with derivatives carried over from just inside any bound that needs it.
    fn off_bounds(&self, point: &[f64], order: Order) -> Result<Jet, Failure> {
        // Just inside this bound, the sums would have to follow absurdly lucky years.
        let barren = order > Order::Value && self.model.offspring_mean(point) == 0.0;
        let possible = !barren || self.off_bounds(point, Order::Value)?.value.is_finite();
        let mut demand = self.demand(order > Order::Value);
        let mut inner = point.to_vec();
        if demand.derivatives && self.stretches.iter().any(Stretch::hides_counts) {
            // Small enough that even the largest population hardly notices.
            let margin = (1e-6 / self.largest()).clamp(1e-14, 1e-9);
            inner = setting::inside(self.model, self.conditions, point, margin);
            demand.precision.depth -= if inner == point { 0.0 } else { margin.ln() };
            if self.conditions.observation == Some(Observation::Detection) {
                // A Hessian in detection needs the terms in which two individuals were missed,
                // which the usual depth reaches only if one in a hundred is.
                let missed = 1.0 - inner[inner.len() - 1];
                demand.precision.depth -= 2.0 * (100.0 * missed).min(1.0).ln();
            }
        }
        let dimension = self.model.dimension() + self.conditions.entries();
        let start = if possible { 0.0 } else { f64::NEG_INFINITY };
        let mut total = Jet::constant(start, dimension, Order::of(demand.derivatives));
        let mut room = [Input::Jet(total.clone()), Input::Fixed];
        self.each(&inner, |setting, stretch| {
            let done = total.value == f64::NEG_INFINITY
                || lognormal::add_step(setting, stretch, demand.precision, &mut room, &mut total);
            if !done {
                total.add(&solve(setting, stretch, demand)?.0, 1.0);
                if let Some(first) = first_count(stretch) {
                    total.add(&solve(setting, &first, demand)?.0, -1.0);
                }
            }
            Ok(())
        })?;
        if inner != point && total.value.is_finite() {
            let first = 1 + usize::from(self.model.table().is_some());
            let coordinates =
                |point: &[f64]| [&[self.model.offspring_mean(point)], &point[first..]].concat();
            let (to, from) = (coordinates(point), coordinates(&inner));
            let step: Vec<f64> = to.iter().zip(from).map(|(a, b)| a - b).collect();
            let before = total.value;
            total.advance(&step);
            if (before - total.value).abs() > LONGEST_CARRY {
                total.value = self.off_bounds(point, Order::Value)?.value;
            }
        }
        Ok(total)
    }

    /// The law of each hidden size given all the counts, or only of the last in each stretch.
    /// On a full budget they are exact for small sizes.
    pub fn sizes(&self, point: &[f64], last_only: bool) -> Result<Vec<HiddenSize>, Failure> {
        let (mut laws, fine) = (Vec::new(), self.budget == Budget::Full);
        self.each(point, |setting, stretch| {
            let (jet, mut pass) = solve(setting, stretch, self.demand(false))?;
            if jet.value == f64::NEG_INFINITY {
                return Err((Error::Impossible, 0));
            }
            // Quantiles need short strides rather than long tails.
            pass.precision = match fine {
                true => Precision { depth: 16.0, resolution: 1500.0 },
                false => Precision { depth: 8.0, resolution: 20.0 },
            };
            let bins = if fine { 10 * BINS } else { BINS / 2 };
            setting.allow(&stretch.stages, 1000.0);
            let clouds = pass.clouds(stretch.from, bins).map_err(|error| (error, 0))?;
            let outcomes = stretch.stages.iter().zip(clouds);
            let hidden = outcomes.filter(|(stage, _)| stage.gives_size() && stage.curved);
            for (stage, cloud) in hidden.rev().take(if last_only { 1 } else { usize::MAX }) {
                let generation = stage.generation + usize::from(stage.kind != Kind::First);
                laws.push(cloud.law(stretch.series, generation, 2 * bins));
            }
            Ok(())
        })?;
        Ok(laws)
    }
}

impl Evaluator<'_> {
    /// The log-probability of a step across a gap.
    pub(super) fn bridge(&self, step: &Step, out: &mut Jet) -> crate::error::Result<()> {
        let (model, conditions) = (self.laws.model, &Conditions::default());
        let stretches = &[Stretch::of_step(model, step)];
        let recursion =
            Recursion { model, conditions, stretches, budget: self.budget, run: self.run };
        let jet =
            recursion.evaluate(self.laws.point, self.order).map_err(|failure| failure.error)?;
        out.reset(0.0);
        out.add(&jet, 1.0);
        Ok(())
    }
}

/// The first count alone, if the stretch starts with one: the likelihood is conditional on it.
fn first_count(stretch: &Stretch) -> Option<Stretch> {
    let stage = stretch.stages.first().filter(|stage| stage.kind == Kind::First)?;
    let stages = vec![stretch::Stage { curved: false, ..stage.clone() }];
    Some(Stretch { stages, ..Stretch::default() })
}

/// Repeats the backward pass until its error is small enough. A failure comes with its stage.
fn solve<'a>(
    setting: &'a Setting,
    stretch: &'a Stretch,
    mut demand: Demand,
) -> Result<(Jet, Pass<'a>), (Error, usize)> {
    let stages = &stretch.stages;
    setting.allow(stages, 1.0);
    let mut guides = match stages.iter().any(|stage| stage.curved) {
        true => setting.guides(stretch).map_err(|error| (error, 0))?,
        false => Vec::new(),
    };
    let (mut least, mut idle, mut worst) = (f64::INFINITY, 0, 0);
    for _ in 0..MOST_PASSES {
        let mut pass = Pass::new(setting, stages, demand);
        let mut jet = pass.run(stretch.from, &guides).map_err(|error| (error, pass.reached))?;
        jet.noise = jet.noise.abs();
        // Only exact nodes can show that the counts are impossible.
        if jet.value == f64::NEG_INFINITY && pass.curves.iter().flatten().any(|x| x.error >= 1.0) {
            break;
        }
        // A hopeless point need only be seen to be so.
        let relative = if setting.budget == Budget::Full { 1e-11 } else { 1e-8 };
        if jet.noise <= demand.allowed * stages.len() as f64 + relative * jet.value.abs() {
            return Ok((jet, pass));
        }
        let curves = pass.curves.iter().enumerate();
        let errors: Vec<_> =
            curves.filter_map(|(i, x)| Some((i, x.as_ref()?.error.abs()))).collect();
        let rises = errors.windows(2).map(|pair| (pair[1].0, pair[0].1 - pair[1].1));
        worst = rises.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |rise| rise.0);
        // An estimate near one says only that the nodes have not yet found their place.
        idle = if jet.noise < 0.5 * least || jet.noise > 0.1 { 0 } else { idle + 1 };
        least = least.min(jet.noise);
        if idle == IDLE_PASSES && setting.budget != Budget::Full {
            break;
        }
        let clouds = pass.clouds(stretch.from, BINS).map_err(|error| (error, worst))?;
        demand.precision.resolution += 1.0;
        demand.precision.depth += 1.0;
        for ((guide, cloud), stage) in guides.iter_mut().zip(clouds).zip(stages) {
            if let Some(span) = cloud.span(1e-11) {
                *guide = Guide::spanning(stage, span, demand.precision.depth);
            }
        }
    }
    Err((Error::Refused("the sum over hidden sizes does not settle"), worst))
}
