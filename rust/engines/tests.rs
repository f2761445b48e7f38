//! The engines against each other, and their derivatives against differences.

use super::*;
use crate::model::katz::Shape;
use crate::model::{Control, Crowding, Immigration, Offspring};

fn cases() -> Vec<(Model, Vec<f64>)> {
    let laws = [
        (Offspring::Table(3), vec![0.1, 0.3, 0.35, 0.25]),
        (Offspring::Katz(Shape::Trials(4.0)), vec![1.7]),
        (Offspring::Katz(Shape::Excess(0.0)), vec![1.7]),
        (Offspring::NegativeBinomial, vec![1.7, 0.003]),
        (Offspring::NegativeBinomial, vec![1.7, 6.0]),
    ];
    let controls = [
        (Control::Identity, vec![]),
        (Control::Katz(Shape::Trials(1.0), None), vec![0.6]),
        (Control::Katz(Shape::Excess(0.0), None), vec![0.6]),
        (Control::Katz(Shape::Excess(1.0), None), vec![0.6]),
        (Control::Katz(Shape::Trials(1.0), Some(Crowding::BevertonHolt)), vec![0.9, 0.02]),
        (Control::Katz(Shape::Trials(1.0), Some(Crowding::Ricker)), vec![0.9, 0.02]),
        (Control::Series(vec![1.0, 3.0, 0.0, 0.5]), vec![0.8]),
    ];
    let mut cases = Vec::new();
    for (offspring, law) in &laws {
        for (control, parameters) in &controls {
            for immigration in [None, Some(Immigration::Always)] {
                let rate = immigration.map_or(vec![], |_| vec![0.7]);
                let model = Model { offspring: *offspring, control: control.clone(), immigration };
                cases.push((model, [&law[..], parameters, &rate].concat()));
            }
        }
    }
    cases
}

fn steps() -> Vec<Step> {
    let shapes = [(true, 1), (false, 1), (true, 2), (false, 2), (true, 3), (true, 6)];
    let counts = [(1, 1), (2, 0), (2, 5), (12, 12), (30, 41)];
    let step =
        |(controlled, stages), (count, next)| Step { controlled, count, stages, next, weight: 2.0 };
    shapes.iter().flat_map(|&shape| counts.map(|pair| step(shape, pair))).collect()
}

fn close(left: f64, right: f64, tolerance: f64) -> bool {
    left == right || (left - right).abs() <= tolerance * (1.0 + left.abs())
}

#[test]
fn engines_agree_and_derivatives_match_differences() {
    let run = Run::serial();
    for (case, (model, point)) in cases().into_iter().enumerate() {
        for step in steps().into_iter().filter(|step| model.composes() || !step.is_gap()) {
            let at = |engine, point: &[f64], order| {
                Likelihood::new(model.clone(), vec![step], engine)
                    .unwrap()
                    .evaluate(point, order, &run)
            };
            let exact = at(Engine::Convolution, &point, Order::Value).unwrap().value;
            let auto = at(Engine::Auto, &point, Order::Hessian).unwrap();
            assert!(close(exact, auto.value, 1e-11), "{case} {step:?}: {exact} {}", auto.value);
            if exact == f64::NEG_INFINITY {
                continue;
            }
            let mut engines = vec![Engine::Contour];
            engines.extend((!step.is_gap()).then_some(Engine::Convolution));
            engines
                .extend((!step.is_gap() && model.table().is_some()).then_some(Engine::Enumeration));
            for engine in engines {
                let other = at(engine, &point, Order::Hessian).unwrap();
                let all = |jet: &Jet| [&[jet.value], &jet.gradient[..], &jet.hessian].concat();
                let agree = all(&auto).into_iter().zip(all(&other)).all(|(a, b)| close(a, b, 1e-7));
                assert!(agree, "{case} {step:?} {engine:?}: {auto:?} {other:?}");
            }
            let (dimension, h) = (model.dimension(), 1e-6);
            for i in 0..dimension {
                let moved = |h: f64| {
                    let shift = |(entry, x): (usize, &f64)| x + h * model.entry_gradient(entry)[i];
                    let point: Vec<f64> = point.iter().enumerate().map(shift).collect();
                    at(Engine::Auto, &point, Order::Gradient).unwrap()
                };
                let (below, above) = (moved(-h), moved(h));
                let slope = (above.value - below.value) / (2.0 * h);
                assert!(
                    close(slope, auto.gradient[i], 1e-6),
                    "{case} {step:?} {i}: {slope} {auto:?}"
                );
                for j in 0..dimension {
                    let bend = (above.gradient[j] - below.gradient[j]) / (2.0 * h);
                    assert!(
                        close(bend, auto.hessian[i * dimension + j], 1e-4),
                        "{case} {step:?} {i} {j}"
                    );
                }
            }
        }
    }
}

#[test]
fn tails_are_sums_of_probabilities() {
    let run = Run::serial();
    for (model, point) in cases() {
        let mut below = 0.0;
        for next in 0..=18 {
            let step = Step { controlled: true, count: 6, stages: 2, next, weight: 1.0 };
            let place = position(&model, &point, &step, &run).unwrap();
            below += place.log_probability.exp();
            let tail = if place.upper { 1.0 - below } else { below };
            assert!((place.log_tail.exp() - tail).abs() < 1e-12, "{point:?} {next}");
        }
    }
}
