//! The EM iteration and stopping rule of González, Minuesa and del Puerto (2016), Maximum likelihood
//! estimation and expectation-maximization algorithm for controlled branching processes,
//! Computational Statistics & Data Analysis 93, 209-227.
//!
//! With n_k the expected number of progenitors that had k offspring, given the sample, an update
//! sets p_k = n_k / Σ n_j and migration = Σ n_j / individuals.

use super::Problem;
use super::newton::{Climb, Outcome};
use super::search::{Found, Search};
use crate::engines::{Budget, Engine, Likelihood};
use crate::error::{Error, Result};
use crate::jet::{Order, dot};
use crate::model::katz::Shape;
use crate::model::laws::Laws;
use crate::model::{Control, Model, Step};
use crate::run::Run;

/// The paper stops once no parameter changes by this much.
const TOLERANCE: f64 = 1e-6;
const MOST_UPDATES: usize = 1_000_000;
/// A smaller parameter is set to zero, as arithmetic on subnormal numbers is a hundred times slower.
const VANISHED: f64 = 1e-100;

fn total(likelihood: &Likelihood, term: impl Fn(&Step) -> u64) -> f64 {
    likelihood.steps().iter().map(|step| step.weight * term(step) as f64).sum()
}

/// The function from a point to the expected number of progenitors with each number of offspring,
/// given the sample.
///
/// By Fisher's identity the score is the expected score of the whole tree, so the engines'
/// gradient holds these counts. The model must have a table of offspring, and no gaps.
pub fn e_step(likelihood: &Likelihood, run: &Run) -> impl Fn(&[f64]) -> Result<Vec<f64>> {
    let (model, max) = (&likelihood.model, likelihood.model.law_dimension());
    let counted = total(likelihood, |step| if step.controlled { 0 } else { step.count });
    let individuals = total(likelihood, |step| if step.controlled { step.count } else { 0 });
    let seen = total(likelihood, |step| if step.is_control_only() { step.next } else { 0 });
    let some_hidden = likelihood.steps().iter().any(|step| step.stages > 1);
    move |point| {
        let jet = likelihood.evaluate(point, Order::Gradient, Budget::Full, run)?;
        if jet.value == f64::NEG_INFINITY {
            return Err(Error::Impossible);
        }
        let mut progenitors = counted;
        if some_hidden {
            let each = Laws::new(model, point).control(0.0).tilt(0.0).ok_or(Error::Impossible)?;
            progenitors += individuals * each.mean + each.variance * jet.gradient[max] - seen;
        }
        let curved = |k: usize| if k >= 2 { jet.gradient[k - 1] } else { 0.0 };
        let mut counts: Vec<f64> =
            (0..=max).map(|k| k as f64 * jet.gradient[0] + curved(k)).collect();
        let average = dot(&counts, point);
        for (count, p) in counts.iter_mut().zip(point) {
            *count = (p * (progenitors + *count - average)).max(0.0);
        }
        Ok(counts)
    }
}

/// Sizes under binomial control are those of a plain branching process whose individuals include
/// the non-breeders among the childless. That makes the E step one with counted progenitors.
fn thinned_counts(plain: impl Fn(&[f64]) -> Result<Vec<f64>>, point: &[f64]) -> Result<Vec<f64>> {
    let (law, migration) = (&point[..point.len() - 1], point[point.len() - 1]);
    let mut thinned: Vec<f64> = law.iter().map(|p| migration * p).collect();
    thinned[0] += 1.0 - migration;
    let mut counts = plain(&thinned)?;
    if counts[0] > 0.0 {
        counts[0] *= migration * law[0] / thinned[0];
    }
    Ok(counts)
}

fn iterate(problem: &Problem, mut point: Vec<f64>, run: &Run) -> Result<Climb> {
    let (likelihood, bounds) = (problem.objective_as::<Likelihood>()?, &problem.bounds);
    let model = &likelihood.model;
    let plain = match model.control {
        Control::Katz(Shape::Trials(1.0), None)
            if likelihood.engine != Engine::Enumeration
                && likelihood.steps().iter().all(|step| step.stages == 2) =>
        {
            Some(likelihood.under(Model { control: Control::Identity, ..model.clone() })?)
        }
        _ => None,
    };
    let individuals = total(likelihood, |step| if step.controlled { step.count } else { 0 });
    let expect = e_step(plain.as_ref().unwrap_or(likelihood), run);
    let (first, share) = problem.free_share(&point);
    let (mut steps, mut change) = (0, f64::INFINITY);
    while change >= TOLERANCE && steps < MOST_UPDATES {
        let counts =
            if plain.is_some() { thinned_counts(&expect, &point)? } else { expect(&point)? };
        let sum: f64 = counts[first..].iter().sum();
        change = 0.0;
        let mut update = |entry: usize, value: f64| {
            let value = value.clamp(bounds[entry].lower, bounds[entry].upper);
            change = change.max((value - point[entry]).abs());
            point[entry] = if value < VANISHED { 0.0 } else { value };
        };
        if sum > 0.0 {
            (first..counts.len()).for_each(|k| update(k, share * counts[k] / sum));
        }
        if let Some(entry) = model.migration_entry().filter(|_| individuals > 0.0) {
            update(entry, counts.iter().sum::<f64>() / individuals);
        }
        steps += 1;
    }
    let value = likelihood.evaluate(&point, Order::Value, Budget::Full, run)?.value;
    let outcome = if change < TOLERANCE { Outcome::Converged } else { Outcome::Unfinished };
    Ok(Climb { point, value, steps, outcome })
}

/// The iteration from each start.
pub fn em(problem: &Problem, starts: &[Vec<f64>], run: &Run) -> Result<Found> {
    let mut search = Search::new(problem, None, run);
    for outcome in run.map(starts, |start| iterate(problem, start.clone(), run))? {
        search.record(outcome?);
    }
    search.finish()
}
