//! The derivatives of whole series against differences, inside the bounds and on them.

use super::stretch::Series;
use crate::engines::Budget;
use crate::engines::histories::{Data, Histories};
use crate::fit::objective::Objective;
use crate::jet::Order;
use crate::model::conditions::{Conditions, Effect, Observation, Phase, Term};
use crate::model::katz::Shape;
use crate::model::{Control, Crowding, Immigration, Model, Offspring};
use crate::run::Run;

const POISSON: Offspring = Offspring::Katz(Shape::Excess(0.0));
const BINOMIAL: Control = Control::Katz(Shape::Trials(1.0), None);
const YEARS: (Phase, Effect) = (Phase::Reproduction, Effect::Random);
const DENSITY: (Phase, Effect) = (Phase::Reproduction, Effect::Density);
const RAIN: (Phase, Effect) = (Phase::Reproduction, Effect::Column);
const BREEDING_YEARS: (Phase, Effect) = (Phase::Breeding, Effect::Random);
const BREEDING_RAIN: (Phase, Effect) = (Phase::Breeding, Effect::Column);

/// Five generations with one gap and one count of progenitors, all multiplied by `scale`.
fn series(
    model: Model,
    terms: &[(Phase, Effect)],
    observation: Option<Observation>,
    scale: f64,
) -> Histories {
    let breeders = (!matches!(model.control, Control::Identity)).then_some(4.0);
    let counts = [Some(6.0), None, Some(8.0), None, None, None, Some(4.0), breeders, Some(7.0)];
    let series = Series {
        counts: counts.map(|count| count.map(|x| x * scale)).to_vec(),
        columns: [0.5, -1.0, 0.2, 0.9, 0.0].map(|rain| vec![rain; terms.len()].into()).to_vec(),
        in_tree: Vec::new(),
    };
    let term = |&(phase, effect): &(Phase, Effect)| Term {
        phase,
        effect,
        centre: if effect == Effect::Density { scale.ln() + 1.5 } else { 0.1 },
    };
    let conditions = Conditions { terms: terms.iter().map(term).collect(), observation };
    Histories::new(model, conditions, Data { series: vec![series], ..Data::default() }).unwrap()
}

/// Compares each derivative with a difference of second order. `bound` names a coordinate that can
/// move one way only, with the step to take in it.
fn check(name: &str, histories: &Histories, point: &[f64], bound: Option<(usize, f64)>) {
    let run = Run::serial();
    let at = |point: &[f64]| {
        let jet = histories.evaluate(point, Order::Hessian, Budget::Full, &run);
        jet.unwrap_or_else(|error| panic!("{name}: {error:?}"))
    };
    let jet = at(point);
    let value = histories.evaluate(point, Order::Value, Budget::Full, &run).unwrap().value;
    assert!((value - jet.value).abs() < 1e-6, "{name}: {value} alone, {} in a jet", jet.value);
    let dimension = jet.gradient.len();
    for i in 0..dimension {
        let direction = |entry: usize| histories.geometry().gradient(entry).nth(i).unwrap();
        let moved = |h: f64| {
            at(&point.iter().enumerate().map(|(k, x)| x + h * direction(k)).collect::<Vec<_>>())
        };
        let (h, places, weights) = match bound {
            Some((coordinate, h)) if coordinate == i => (h, [1.0, 2.0], [-1.5, 2.0, -0.5]),
            _ => (2e-4, [1.0, -1.0], [0.0, 0.5, -0.5]),
        };
        let jets = [jet.clone(), moved(h * places[0]), moved(h * places[1])];
        let slope = |of: &dyn Fn(usize) -> f64| (0..3).map(|k| weights[k] * of(k)).sum::<f64>() / h;
        let curvature = |j: usize| jet.hessian[j * (dimension + 1)].abs() + 1.0;
        let first = slope(&|k| jets[k].value);
        let error = (first - jet.gradient[i]).abs() / (first.abs() + curvature(i).sqrt());
        assert!(error < 1e-3, "{name}, gradient {i}: {first} by differences, {}", jet.gradient[i]);
        for j in 0..dimension {
            let (second, given) = (slope(&|k| jets[k].gradient[j]), jet.hessian[i * dimension + j]);
            let error = (second - given).abs() / (curvature(i) * curvature(j)).sqrt();
            assert!(error < 1e-2, "{name}, Hessian {i} {j}: {second} by differences, {given}");
        }
    }
}

fn model(offspring: Offspring, control: Control) -> Model {
    Model { offspring, control, immigration: None }
}

#[test]
fn derivatives_match_differences() {
    let laws = [
        (Offspring::Table(3), vec![0.2, 0.3, 0.3, 0.2]),
        (Offspring::Katz(Shape::Trials(4.0)), vec![1.5]),
        (POISSON, vec![1.5]),
        (Offspring::NegativeBinomial, vec![1.5, 0.7]),
    ];
    let controls = [
        (Control::Identity, vec![]),
        (BINOMIAL, vec![0.7]),
        (Control::Katz(Shape::Excess(0.0), None), vec![0.7]),
        (Control::Katz(Shape::Excess(1.0), None), vec![0.7]),
        (Control::Katz(Shape::Trials(1.0), Some(Crowding::BevertonHolt)), vec![0.9, 0.04]),
        (Control::Katz(Shape::Trials(1.0), Some(Crowding::Ricker)), vec![0.9, 0.04]),
        (Control::Series(vec![1.0, 3.0, 0.0, 0.5]), vec![0.8]),
    ];
    let environments = [
        (vec![YEARS, RAIN], vec![0.06, 0.2]),
        (vec![DENSITY], vec![0.3]),
        (vec![BREEDING_YEARS, BREEDING_RAIN], vec![0.1, -0.3]),
        (vec![], vec![]),
        (vec![RAIN, BREEDING_RAIN], vec![0.2, -0.3]),
    ];
    let observations =
        [None, Some((Observation::Detection, 0.7)), Some((Observation::Error, 0.04))];
    let immigrations = [None, Some(Immigration::Always), None, Some(Immigration::AtZero)];
    // Lists of coprime lengths, taken in turn, bring each pair of parts together.
    for case in 0..35 {
        let ((offspring, law), (control, own)) = (&laws[case % 4], &controls[case % 7]);
        let (terms, values) = &environments[case % 5];
        if own.is_empty() && terms.contains(&BREEDING_RAIN) {
            continue;
        }
        let (seen, immigration) = (observations[case % 3], immigrations[case / 4 % 4]);
        // Density nests its sums, and one more would make this test slow.
        let immigration = immigration.filter(|_| !terms.contains(&DENSITY));
        let extras = [immigration.map(|_| 0.6), seen.map(|x| x.1)].map(Vec::from_iter);
        let point = [&law[..], own, &extras[0], values, &extras[1]].concat();
        let model = Model { offspring: *offspring, control: control.clone(), immigration };
        check(&format!("case {case}"), &series(model, terms, seen.map(|x| x.0), 1.0), &point, None);
    }
}

#[test]
fn derivatives_match_differences_among_large_counts() {
    for scale in [1e3, 1e7] {
        let at = |law, terms, seen| series(model(law, Control::Identity), terms, seen, scale);
        let error = Some(Observation::Error);
        check("exact", &at(POISSON, &[YEARS, DENSITY], None), &[1.1, 0.06, 0.3], None);
        check("error", &at(POISSON, &[YEARS, RAIN], error), &[1.1, 0.06, 0.2, 0.04], None);
        check("counting alone", &at(POISSON, &[], error), &[1.0, 0.04], None);
        let wide = at(Offspring::NegativeBinomial, &[YEARS], error);
        check("dispersion", &wide, &[1.1, 0.5, 0.06, 0.04], None);
    }
}

#[test]
fn derivatives_match_differences_on_the_bounds() {
    let (error, detection) = (Some(Observation::Error), Some(Observation::Detection));
    let (up, down) = (1e-4, -1e-4);
    let plain = |terms, seen| series(model(POISSON, Control::Identity), terms, seen, 1.0);
    check("sd 0", &plain(&[YEARS], None), &[1.1, 0.0], Some((1, up)));
    check("sd 0, hidden", &plain(&[YEARS], error), &[1.1, 0.0, 0.04], Some((1, up)));
    check("cv 0", &plain(&[YEARS], error), &[1.1, 0.05, 0.0], Some((2, up)));
    check("detection 1", &plain(&[YEARS], detection), &[1.1, 0.05, 1.0], Some((2, down)));
    check("detection near 1", &plain(&[], detection), &[1.1, 1.0 - 1e-6], Some((1, down)));
    let controlled = |terms| series(model(POISSON, BINOMIAL), terms, detection, 1.0);
    check("breeding sd 0", &controlled(&[BREEDING_YEARS]), &[1.5, 0.7, 0.0, 0.7], Some((2, up)));
    check("migration 1", &controlled(&[YEARS]), &[1.1, 1.0, 0.05, 0.7], Some((1, down)));
    let thin = series(model(Offspring::NegativeBinomial, Control::Identity), &[YEARS], error, 1.0);
    check("Poisson limit", &thin, &[1.1, 0.0, 0.05, 0.04], Some((1, up)));
    let joined = Model { immigration: Some(Immigration::Always), ..model(POISSON, BINOMIAL) };
    check(
        "no immigrants",
        &series(joined, &[YEARS], None, 1.0),
        &[1.5, 0.7, 0.0, 0.05],
        Some((2, up)),
    );
}

#[test]
fn a_series_needs_a_column_for_each_term() {
    let model = Model { offspring: POISSON, control: Control::Identity, immigration: None };
    let Histories { mut conditions, data, .. } = series(model.clone(), &[YEARS, RAIN], None, 1.0);
    conditions.terms.pop();
    assert!(Histories::new(model, conditions, data).is_err());
}
