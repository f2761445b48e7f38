//! Fits whose answers are known in closed form.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::newton::{Climber, Outcome};
use super::objective::Quantity;
use super::profile::Profile;
use super::quantity::{Derived, Formula, Measure};
use super::search::{Effort, search};
use super::*;
use crate::engines::{Budget, Engine, Likelihood};
use crate::jet::{Jet, Order, dot};
use crate::model::conditions::{Conditions, Effect, Phase, Term};
use crate::model::katz::Shape;
use crate::model::{Control, Crowding, Immigration, Model, Offspring, Step};
use crate::run::Run;

/// Progenitors with at most one offspring, so the total is binomial: 30 out of 100.
fn binomial() -> Problem {
    let model =
        Model { offspring: Offspring::Table(1), control: Control::Identity, immigration: None };
    let steps = vec![Step::reproduction(60, 20), Step::reproduction(40, 10)];
    let bounds = vec![Bound { lower: 0.0, upper: 1.0, scale: 1.0 }; 2];
    Problem::new(Arc::new(Likelihood::new(model, steps, Engine::Auto).unwrap()), bounds).unwrap()
}

fn formula(measure: Measure, entry: usize) -> Formula {
    Formula { measure, entry, size: 0.0, columns: vec![], density_at: 0.0, logarithm: false }
}

#[test]
fn both_methods_find_the_observed_share() {
    let (problem, run, starts) = (binomial(), Run::serial(), [vec![0.5, 0.5]]);
    for found in [search(&problem, &starts, Effort::Full, &run), em::em(&problem, &starts, &run)] {
        let best = &found.unwrap().maxima[0];
        assert_eq!(best.outcome, Outcome::Converged);
        assert!((best.point[1] - 0.3).abs() < 1e-12);
    }
}

/// Each individual is up to two progenitors, so 150 offspring of 100 are binomial out of 200.
#[test]
fn em_does_not_thin_a_control_of_two_trials() {
    let control = Control::Katz(Shape::Trials(2.0), None);
    let model = Model { offspring: Offspring::Table(1), control, immigration: None };
    let steps = vec![Step { controlled: true, stages: 2, ..Step::reproduction(100, 150) }];
    let (free, migration) = (Bound { lower: 0.0, upper: 1.0, scale: 1.0 }, 1.8);
    let bounds = vec![free, free, Bound { lower: migration, upper: migration, ..free }];
    let likelihood = Likelihood::new(model, steps, Engine::Auto).unwrap();
    let problem = Problem::new(Arc::new(likelihood), bounds).unwrap();
    let found = em::em(&problem, &[vec![0.5, 0.5, migration]], &Run::serial()).unwrap();
    let best = &found.maxima[0];
    assert!((best.point[1] * migration - 1.5).abs() < 1e-5);
    assert!(best.converged());
}

#[test]
fn information_and_profile_are_the_binomial_ones() {
    let (problem, run) = (binomial(), Run::serial());
    let maxima = search(&problem, &[vec![0.5, 0.5]], Effort::Full, &run).unwrap().maxima;
    let (formula, model) =
        (&formula(Measure::Mean, 0), &problem.objective_as::<Likelihood>().unwrap().model);
    let mean = [Derived {
        formula,
        model,
        conditions: &Conditions::default(),
        geometry: &problem.geometry,
        bounds: &problem.bounds,
    }];
    let error =
        information::information(&problem, &maxima[0].point, &mean, &run).unwrap().errors[0];
    assert!((error - 0.0021_f64.sqrt()).abs() < 1e-10);
    let profile =
        Profile { problem: &problem, maxima: &maxima, quantity: &mean[0], stride: 1e-4, run: &run };
    for (side, end) in [(-1.0, 0.0), (1.0, 1.0)] {
        let p = profile.limit(side, end, 2.0).unwrap().value;
        assert!((30.0 * (0.3 / p).ln() + 70.0 * (0.7 / (1.0 - p)).ln() - 2.0).abs() < 1e-4);
    }
}

/// A normal log-likelihood for the mean and one extra entry, with ripples the size of its noise.
struct Bowl(Model);

impl Objective for Bowl {
    fn geometry(&self) -> Geometry {
        Geometry::new(&self.0, 1, false)
    }

    fn evaluate(&self, point: &[f64], _: Order, _: Budget, _: &Run) -> Result<Jet> {
        let gradient = vec![2.0 - point[0], -30.0 - point[1]];
        let value = 1e-7 * (1e9 * point[1]).sin() - 0.5 * dot(&gradient, &gradient);
        Ok(Jet { value, noise: 1e-7, gradient, hessian: vec![-1.0, 0.0, 0.0, -1.0] })
    }
}

#[test]
fn a_noisy_objective_with_a_negative_extra_entry_is_climbed_and_profiled() {
    let offspring = Offspring::Katz(Shape::Excess(0.0));
    let model = &Model { offspring, control: Control::Identity, immigration: None };
    let bounds = [0.0, f64::NEG_INFINITY].map(|lower| Bound { lower, upper: 1e6, scale: 1.0 });
    let problem = &Problem::new(Arc::new(Bowl(model.clone())), bounds.to_vec()).unwrap();
    let run = &Run::serial();
    let maxima = &search(problem, &[vec![1.0, 0.0]], Effort::Full, run).unwrap().maxima;
    assert!(problem.are_near(&maxima[0].point, &[2.0, -30.0], 1e-9));
    let formula = &formula(Measure::Entry, 1);
    let quantity = &Derived {
        formula,
        model,
        conditions: &Conditions::default(),
        geometry: &problem.geometry,
        bounds: &bounds,
    };
    for side in [-1.0, 1.0] {
        let profile = Profile { problem, maxima, quantity, stride: 0.1, run };
        let limit = profile.limit(side, side * f64::INFINITY, 2.0).unwrap();
        assert!(limit.converged && (limit.value + 30.0 - 2.0 * side).abs() < 1e-4);
    }
}

/// A normal log-likelihood for a mean of 2, which refuses any mean above `edge`.
struct Cliff {
    model: Model,
    edge: f64,
    refusals: AtomicUsize,
}

impl Objective for Cliff {
    fn geometry(&self) -> Geometry {
        Geometry::new(&self.model, 0, true)
    }

    fn evaluate(&self, point: &[f64], _: Order, _: Budget, _: &Run) -> Result<Jet> {
        if point[0] > self.edge {
            self.refusals.fetch_add(1, Ordering::Relaxed);
            return Err(Error::Refused("it lies beyond the edge"));
        }
        let slope = 2.0 - point[0];
        let value = -0.5 * slope * slope;
        Ok(Jet { value, noise: 0.0, gradient: vec![slope], hessian: vec![-1.0] })
    }
}

fn cliff(edge: f64) -> (Arc<Cliff>, Problem) {
    let offspring = Offspring::Katz(Shape::Excess(0.0));
    let model = Model { offspring, control: Control::Identity, immigration: None };
    let cliff = Arc::new(Cliff { model, edge, refusals: AtomicUsize::new(0) });
    let bounds = vec![Bound { lower: 0.0, upper: 1e6, scale: 1.0 }];
    (cliff.clone(), Problem::new(cliff, bounds).unwrap())
}

#[test]
fn a_climb_gives_up_at_the_edge_of_what_can_be_computed() {
    // From inside it creeps up to the edge; from the edge itself no step succeeds.
    for start in [0.3, 1.5] {
        let ((cliff, problem), run) = (cliff(1.5), Run::serial());
        let climb = Climber::new(&problem, &run).climb(vec![start]).unwrap();
        assert_eq!(climb.outcome, Outcome::Refused);
        assert!((1.49..=1.5).contains(&climb.point[0]), "{climb:?}");
        assert!(cliff.refusals.load(Ordering::Relaxed) < 40, "{:?}", cliff.refusals);
    }
}

#[test]
fn a_profile_stops_unconverged_at_a_refused_climb() {
    // A drop of 1/2 puts the limits at 1 and 3, and only the first is within reach.
    let ((cliff, problem), run) = (cliff(2.7), &Run::serial());
    let maxima = &search(&problem, &[vec![1.0]], Effort::Full, run).unwrap().maxima;
    let quantity = &Derived {
        formula: &formula(Measure::Mean, 0),
        model: &cliff.model,
        conditions: &Conditions::default(),
        geometry: &problem.geometry,
        bounds: &problem.bounds,
    };
    let profile = Profile { problem: &problem, maxima, quantity, stride: 0.1, run };
    let lower = profile.limit(-1.0, 0.0, 0.5).unwrap();
    assert!(lower.converged && (lower.value - 1.0).abs() < 1e-4, "{lower:?}");
    let upper = profile.limit(1.0, f64::INFINITY, 0.5).unwrap();
    assert!(!upper.converged && (2.69..=2.7).contains(&upper.value), "{upper:?}");
    assert_eq!(upper.point, [upper.value]);
    // One climb meets the edge, and the walk does not try again.
    assert!(cliff.refusals.load(Ordering::Relaxed) < 40, "{:?}", cliff.refusals);
}

#[test]
fn shifted_quantities_have_their_closed_forms_and_derivatives() {
    // Each law is binomial with a chance of 1/2, which a shift of log 3 takes to 3/4.
    let laws = [
        (Offspring::Table(2), vec![0.25, 0.5, 0.25]),
        (Offspring::Katz(Shape::Trials(2.0)), vec![1.0]),
    ];
    let controls = [
        (Control::Series(vec![1.0, 1.0]), vec![0.5], 0.75),
        (Control::Katz(Shape::Trials(1.0), Some(Crowding::BevertonHolt)), vec![0.5, 0.1], 0.375),
        (Control::Katz(Shape::Excess(0.0), None), vec![0.5], 1.5),
    ];
    for ((offspring, law), (control, own, share)) in
        laws.iter().flat_map(|x| controls.iter().map(move |y| (x, y)))
    {
        let model = &Model {
            offspring: *offspring,
            control: control.clone(),
            immigration: Some(Immigration::Always),
        };
        let terms = [Phase::Reproduction, Phase::Breeding].map(|phase| Term {
            phase,
            effect: Effect::Column,
            centre: 1.0,
        });
        let conditions = &Conditions { terms: terms.to_vec(), observation: None };
        let effect = -3f64.ln() / 2.0;
        let (geometry, point) =
            (&Geometry::new(model, 2, true), [law, own, &[2.0, effect, effect][..]].concat());
        for (measure, expected) in [
            (Measure::Mean, 1.5),
            (Measure::Variance, 0.375),
            (Measure::Growth, 1.5 * (share + 0.2)),
        ] {
            let formula = &Formula { size: 10.0, columns: vec![-1.0; 2], ..formula(measure, 0) };
            let quantity = Derived { formula, model, conditions, geometry, bounds: &[] };
            let (jet, size) = (quantity.jet(&point, Order::Hessian), geometry.dimension());
            assert!((jet.value - expected).abs() < 1e-12);
            for i in 0..size {
                let [mut change, below] = [1e-5, -1e-5].map(|h| {
                    let moved = point
                        .iter()
                        .enumerate()
                        .map(|(k, x)| x + h * geometry.gradient(k).nth(i).unwrap());
                    quantity.jet(&moved.collect::<Vec<_>>(), Order::Gradient)
                });
                change.add(&below, -1.0);
                assert!((change.value / 2e-5 - jet.gradient[i]).abs() < 1e-6);
                assert!(
                    (0..size)
                        .all(|j| (change.gradient[j] / 2e-5 - jet.hessian[i * size + j]).abs()
                            < 1e-5)
                );
            }
        }
    }
}

#[test]
fn the_capacity_balances_crowding_and_immigrants() {
    let control = Control::Katz(Shape::Trials(1.0), Some(Crowding::BevertonHolt));
    let offspring = Offspring::Katz(Shape::Excess(0.0));
    let model = Model { offspring, control, immigration: Some(Immigration::Always) };
    let (formula, geometry) = (&formula(Measure::Growth, 0), &Geometry::new(&model, 0, true));
    let growth = Derived {
        formula,
        model: &model,
        conditions: &Conditions::default(),
        geometry,
        bounds: &[],
    };
    let capacity = |point: [f64; 4]| quantity::capacity(&growth, &point);
    assert!((capacity([4.0, 0.5, 0.01, 0.0]) - 100.0).abs() < 1e-11);
    assert!((capacity([2.0, 0.5, 0.01, 25.0]) - 100.0).abs() < 1e-11);
    assert_eq!(capacity([2.0, 0.5, 0.01, 0.0]), 0.0);
    assert_eq!(capacity([4.0, 0.5, 0.0, 0.0]), f64::INFINITY);
}
