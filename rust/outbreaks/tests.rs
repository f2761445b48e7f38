//! Sums against integrals, and their derivatives against differences.

use super::cases::{Case, Cases};
use super::chains::{Chain, Chains};
use super::sizes::{Event, Sizes};
use crate::engines::Budget;
use crate::fit::objective::Objective;
use crate::jet::Order;
use crate::model::katz::Shape;
use crate::model::laws::Laws;
use crate::model::{Control, Model, Offspring};
use crate::run::Run;

fn models() -> Vec<(Model, Vec<f64>)> {
    let mut laws = vec![
        (Offspring::Table(3), vec![0.6, 0.2, 0.1, 0.1]),
        (Offspring::Table(3), vec![0.3, 0.2, 0.3, 0.2]),
        (Offspring::Table(1), vec![0.3, 0.7]),
    ];
    for mean in [0.05, 1.0, 1.02, 2.5] {
        laws.push((Offspring::Katz(Shape::Trials(4.0)), vec![mean]));
        laws.extend(
            [0.002, 3.0, 80.0].map(|excess| (Offspring::NegativeBinomial, vec![mean, excess])),
        );
    }
    let controls = [
        (Control::Identity, vec![]),
        (Control::Katz(Shape::Excess(1.0), None), vec![0.9]),
        (Control::Series(vec![1.0, 3.0, 0.5]), vec![0.8]),
    ];
    let mut models = Vec::new();
    for (offspring, law) in laws {
        // Each law without a control, and with the others in turn.
        for (control, own) in [0, 1 + models.len() / 2 % 2].map(|i| controls[i].clone()) {
            models
                .push((Model { offspring, control, immigration: None }, [&law[..], &own].concat()));
        }
    }
    models
}

#[test]
fn sums_and_integrals_agree() {
    let run = Run::serial();
    for (model, point) in models() {
        let laws = Laws::new(&model, &point);
        for detection in [None, Some(0.4)] {
            let mut sizes =
                Sizes::new(&laws, detection, Order::Hessian, Budget::Full, &run).unwrap();
            for (founders, size, at_least) in [
                (1, 2, true),
                (1, 3, false),
                (3, 9, true),
                (8, 10, true),
                (2, 40, false),
                (1, 25, true),
            ] {
                let event = Event { founders, size, at_least };
                let integral = sizes.integral(event).unwrap();
                let context = format!("{point:?} {detection:?} {event:?} {integral:?}");
                assert!(integral.noise < 1e-8, "{context}");
                let Some(sum) = sizes.sum(event).ok().filter(|sum| sum.noise < 1e-9) else {
                    continue;
                };
                assert!(
                    (sum.value - integral.value).abs() < 1e-12 + 4.0 * (sum.noise + integral.noise),
                    "{context} {sum:?}"
                );
                let pairs = (sum.gradient.iter().zip(&integral.gradient))
                    .chain(sum.hessian.iter().zip(&integral.hessian));
                pairs.for_each(|(a, b)| {
                    assert!((a - b).abs() < 1e-5 * (1.0 + a.abs()), "{context} {sum:?}")
                });
            }
        }
    }
}

fn assert_derivatives(objective: &dyn Objective, point: &[f64], free: usize) {
    let (run, geometry) = (Run::serial(), objective.geometry());
    let at = |i: usize, h: f64| {
        let moved = |(entry, x): (usize, &f64)| x + h * geometry.gradient(entry).nth(i).unwrap();
        let point: Vec<f64> = point.iter().enumerate().map(moved).collect();
        objective.evaluate(&point, Order::Hessian, Budget::Full, &run).unwrap()
    };
    let (centre, dimension) = (at(0, 0.0), geometry.dimension());
    // Errors are measured in each coordinate's own unit, as the optimiser measures them.
    let unit = |i: usize| 1.0 + centre.hessian[i * (dimension + 1)].abs().sqrt();
    for i in 0..free {
        let h = 1e-3 / unit(i);
        let (below, above) = (at(i, -h), at(i, h));
        let first = (above.value - below.value) / (2.0 * h);
        assert!(
            (centre.gradient[i] - first).abs() < 1e-4 * unit(i),
            "{point:?} {i} {first} {centre:?}"
        );
        for j in 0..free {
            let miss = centre.hessian[i * dimension + j]
                - (above.gradient[j] - below.gradient[j]) / (2.0 * h);
            assert!(miss.abs() < 1e-4 * unit(i) * unit(j), "{point:?} {i} {j} {miss} {centre:?}");
        }
    }
}

#[test]
fn derivatives_match_differences() {
    let chain = |(founders, size, at_least)| Chain {
        event: Event { founders, size, at_least },
        weight: 2.0,
    };
    let chains =
        [(1, 2, false), (2, 7, false), (1, 300, false), (1, 5, true), (2, 5000, true)].map(chain);
    let cases =
        [(0, 0.2), (1, 0.7)].map(|(offspring, share)| Case { offspring, share, weight: 3.0 });
    for (model, point) in models() {
        let dimension = model.dimension();
        assert_derivatives(
            &Chains::new(&model, chains.to_vec(), 2, false).unwrap(),
            &point,
            dimension,
        );
        let seen = [&point[..], &[0.6]].concat();
        assert_derivatives(
            &Chains::new(&model, chains.to_vec(), 2, true).unwrap(),
            &seen,
            dimension + 1,
        );
        assert_derivatives(
            &Cases::new(&model, vec![], cases.to_vec(), 1).unwrap(),
            &seen,
            dimension,
        );
    }
}

#[test]
fn derivatives_on_a_face_are_the_limit_of_those_inside() {
    let model =
        Model { offspring: Offspring::Table(2), control: Control::Identity, immigration: None };
    let chain =
        |size, at_least| Chain { event: Event { founders: 1, size, at_least }, weight: 1.0 };
    let chains =
        Chains::new(&model, vec![chain(1, false), chain(3, false), chain(6, true)], 1, true)
            .unwrap();
    let [on, inside] = [0.0, 1e-8].map(|gap| {
        let point = [0.6, gap, 0.4 - gap, 1.0 - gap];
        chains.evaluate(&point, Order::Gradient, Budget::Full, &Run::serial()).unwrap().gradient
    });
    assert!(on.iter().zip(&inside).all(|(a, b)| (a - b).abs() < 1e-5), "{on:?} {inside:?}");
}
