//! Fits whose answers are known in closed form.

use super::newton::Outcome;
use super::profile::Profile;
use super::quantity::Quantity;
use super::search::{Effort, search, search_by_em};
use super::*;
use crate::engines::Engine;
use crate::model::{Control, Model, Offspring, Step};
use crate::run::Run;

/// Progenitors with at most one offspring, so the total is binomial: 30 out of 100.
fn binomial() -> Problem {
    let model =
        Model { offspring: Offspring::Table(1), control: Control::Identity, immigration: None };
    let steps = vec![Step::reproduction(60, 20), Step::reproduction(40, 10)];
    let bounds = vec![Bound { lower: 0.0, upper: 1.0, scale: 1.0 }; 2];
    Problem { likelihood: Likelihood::new(model, steps, Engine::Auto).unwrap(), bounds }
}

#[test]
fn both_methods_find_the_observed_share() {
    let (problem, run, starts) = (binomial(), Run::serial(), [vec![0.5, 0.5]]);
    for found in
        [search(&problem, &starts, Effort::Full, &run), search_by_em(&problem, &starts, &run)]
    {
        let best = &found.unwrap().maxima[0];
        assert_eq!(best.outcome, Outcome::Converged);
        assert!((best.point[1] - 0.3).abs() < 1e-12);
    }
}

#[test]
fn information_and_profile_are_the_binomial_ones() {
    let (problem, run) = (binomial(), Run::serial());
    let maxima = search(&problem, &[vec![0.5, 0.5]], Effort::Full, &run).unwrap().maxima;
    let error = information::information(&problem, &maxima[0].point, &[Quantity::Mean], &run)
        .unwrap()
        .errors[0];
    assert!((error - 0.0021_f64.sqrt()).abs() < 1e-10);
    let profile = Profile {
        problem: &problem,
        maxima: &maxima,
        quantity: Quantity::Mean,
        stride: 1e-4,
        run: &run,
    };
    for (side, end) in [(-1.0, 0.0), (1.0, 1.0)] {
        let p = profile.limit(side, end, 2.0).unwrap().value;
        assert!((30.0 * (0.3 / p).ln() + 70.0 * (0.7 / (1.0 - p)).ln() - 2.0).abs() < 1e-4);
    }
}
