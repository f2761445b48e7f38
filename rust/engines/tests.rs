//! The engines against each other, and their derivatives against differences.

use super::*;
use crate::fit::objective::Geometry;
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
                Likelihood::new(model.clone(), vec![step], engine).unwrap().evaluate(
                    point,
                    order,
                    Budget::Full,
                    &run,
                )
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
                    let geometry = Geometry::new(&model, 0, true);
                    let shift = |(entry, x): (usize, &f64)| {
                        x + h * geometry.gradient(entry).nth(i).unwrap()
                    };
                    let point: Vec<f64> = point.iter().enumerate().map(shift).collect();
                    at(Engine::Auto, &point, Order::Gradient).unwrap()
                };
                let (below, above) = (moved(-h), moved(h));
                let first = (above.value - below.value) / (2.0 * h);
                assert!(
                    close(first, auto.gradient[i], 1e-6),
                    "{case} {step:?} {i}: {first} {auto:?}"
                );
                for j in 0..dimension {
                    let second = (above.gradient[j] - below.gradient[j]) / (2.0 * h);
                    assert!(
                        close(second, auto.hessian[i * dimension + j], 1e-4),
                        "{case} {step:?} {i} {j}"
                    );
                }
            }
        }
    }
}

#[test]
fn bands_agree_with_single_steps_to_about_the_noise_they_declare() {
    let (run, mut rng) = (Run::serial(), fastrand::Rng::with_seed(0));
    let mut settled = 0;
    for _ in 0..400 {
        // Lattices, laws just off one, and rare large broods all put peaks round the circle.
        let max = [1, 2, 3, 4, 7, 16][rng.usize(..6)];
        let weight = |_| [0.0, 1e-9, 1e-4, 1e-2, 1.0, 1.0][rng.usize(..6)] * (0.1 + rng.f64());
        let mut law: Vec<f64> = (0..=max).map(weight).collect();
        law[rng.usize(..=max)] += 0.5;
        let law = crate::model::series::normalised(law);
        let moments = crate::model::series::tilt_table(&law, 0, 0.0);
        let greatest = [220.0, 2000.0, 30_000.0][rng.usize(..3)];
        let model = Model {
            offspring: Offspring::Table(max),
            control: Control::Identity,
            immigration: None,
        };
        let under = |steps: &[Step], engine| Likelihood::new(model.clone(), steps.to_vec(), engine);
        let mut steps = Vec::new();
        for share in [1.0, 0.1 + 0.9 * rng.f64(), 0.3 * rng.f64()] {
            let count = (greatest * share).ceil();
            let distance = 8.0 * (rng.f64() - 0.5) * (count * moments.variance + 0.1).sqrt();
            let step = Step::reproduction(count as u64, (count * moments.mean + distance) as u64);
            if Laws::new(&model, &law).is_possible(&step).unwrap() {
                steps.push(step);
            }
        }
        let likelihood = under(&steps, Engine::Auto).unwrap();
        for order in [Order::Gradient, Order::Hessian] {
            let mut left: Vec<&Step> = likelihood.steps.iter().collect();
            let mut ours = Jet::constant(0.0, max, order);
            bands::settle(&likelihood.bands, &law, &mut left, order, &mut ours);
            let done: Vec<Step> =
                likelihood.steps.iter().filter(|step| !left.contains(step)).copied().collect();
            settled += done.len();
            // In large populations the contour's derivatives are the more exact.
            let by =
                |engine| under(&done, engine).unwrap().evaluate(&law, order, Budget::Full, &run);
            let exact = by(Engine::Contour).or_else(|_| by(Engine::Convolution)).unwrap();
            let allowed = 2.0 * (ours.noise + exact.noise);
            assert!((ours.value - exact.value).abs() <= allowed, "{law:?} {ours:?} {exact:?}");
            for (ours, exact) in [(ours.gradient, exact.gradient), (ours.hessian, exact.hessian)] {
                let size = exact.iter().fold(1.0, |most: f64, x| most.max(x.abs()));
                let agree = ours.iter().zip(&exact).all(|(a, b)| (a - b).abs() <= 1e-6 * size);
                assert!(agree, "{law:?} {done:?} {ours:?} {exact:?}");
            }
        }
    }
    assert!(settled > 600, "{settled}");
}

#[test]
fn the_sum_over_immigrants_agrees_with_the_table_up_to_the_bounds() {
    let run = Run::serial();
    let migrations = [
        (Shape::Trials(1.0), vec![0.0, 1e-9, 0.02, 0.6, 1.0 - 1e-9, 1.0]),
        (Shape::Excess(0.0), vec![0.0, 0.6, 7.0]),
        (Shape::Excess(1.0), vec![0.0, 1e-9, 0.6, 9.0]),
    ];
    let sizes = [0, 1, 2, 3, 9, 150, 4000];
    for (shape, migration) in migrations.iter().flat_map(|(s, all)| all.iter().map(move |m| (s, m)))
    {
        let model = Model {
            offspring: Offspring::Katz(Shape::Excess(0.0)),
            control: Control::Katz(*shape, None),
            immigration: Some(Immigration::Always),
        };
        for (rate, count) in
            [0.0, 1e-9, 0.7, 30.0, 199.0].iter().flat_map(|r| sizes.map(|n| (r, n)))
        {
            let mean = migration * count as f64 + rate;
            for next in [0.0, 0.5 * mean, mean, mean + 1.0, mean + 4.0 * mean.sqrt() + 6.0] {
                let step = Step { controlled: true, ..Step::reproduction(count, next as u64) };
                let point = [1.0, *migration, *rate];
                let [ours, exact] = [Engine::Auto, Engine::Convolution].map(|engine| {
                    let likelihood = Likelihood::new(model.clone(), vec![step], engine).unwrap();
                    likelihood.evaluate(&point, Order::Hessian, Budget::Full, &run).unwrap()
                });
                let context = format!("{shape:?} {point:?} {step:?} {ours:?} {exact:?}");
                assert!(close(exact.value, ours.value, 1e-11), "{context}");
                let all = |jet: &Jet| [&jet.gradient[..], &jet.hessian].concat();
                let size = all(&exact).iter().fold(1.0, |most: f64, x| most.max(x.abs()));
                let agree =
                    all(&ours).iter().zip(all(&exact)).all(|(a, b)| (a - b).abs() <= 1e-7 * size);
                assert!(agree || exact.value == f64::NEG_INFINITY, "{context}");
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
