//! The steps in a series of counts, and what they show before any model is fitted.
//!
//! A series lists individuals and progenitors in turn, so generation t has the *places* 2t and 2t + 1.

use super::Step;

/// The step between two counts, each with its place.
pub fn link((start, count): (usize, f64), (end, next): (usize, f64)) -> Step {
    Step {
        controlled: start % 2 == 0,
        stages: (end - start) as u32,
        ..Step::reproduction(count as u64, next as u64)
    }
}

/// The steps between successive counts, each with the place at which it starts.
pub fn links(counts: impl Iterator<Item = Option<f64>>) -> Vec<(usize, Step)> {
    let mut links = Vec::with_capacity(counts.size_hint().0);
    let counted = counts.enumerate().filter_map(|(at, count)| Some((at, count?)));
    let mut last = None;
    for end in counted {
        if let Some(start @ (place, _)) = last {
            links.push((place, link(start, end)));
        }
        last = Some(end);
    }
    // Progenitors whose offspring were never seen are left out.
    links.pop_if(|(_, step)| !step.ends_in_size());
    links
}

/// What kinds of step there are, and their rough magnitudes. `_records.Outline` explains each field.
#[derive(Debug, PartialEq)]
pub struct Outline {
    pub has_gaps: bool,
    pub has_progenitors: bool,
    pub has_descendants: bool,
    pub has_revival: bool,
    pub largest: f64,
    pub ratio: f64,
    pub average: f64,
    pub growth: Option<f64>,
    pub noise: f64,
}

impl Outline {
    pub fn of(steps: &[Step]) -> Self {
        let most = |value: fn(&Step) -> f64| steps.iter().map(value).fold(1.0, f64::max);
        Self {
            has_gaps: steps.iter().any(Step::is_gap),
            has_progenitors: steps.iter().any(|step| !step.controlled || !step.ends_in_size()),
            has_descendants: steps.iter().any(|step| step.next > 0),
            has_revival: steps.iter().any(|step| step.count == 0 && step.next > 0),
            largest: most(|step| step.count.max(step.next) as f64),
            ratio: most(|step| step.next as f64 / step.count.max(1) as f64),
            average: steps.iter().map(|step| step.next as f64).sum::<f64>() / steps.len() as f64,
            growth: growth(steps),
            noise: noise(steps),
        }
    }
}

/// Growth per generation over the shortest steps, unless some step is a single stage.
fn growth(steps: &[Step]) -> Option<f64> {
    let rounds = steps.iter().map(Step::reproductions).min()?;
    let shortest = steps.iter().filter(|step| step.reproductions() == rounds);
    let (before, after) = shortest
        .fold((1.0, 1.0), |sums, step| (sums.0 + step.count as f64, sums.1 + step.next as f64));
    steps.iter().all(|step| step.stages > 1).then(|| (after / before).powf(1.0 / f64::from(rounds)))
}

/// The variance of the changes in log(1 + size). One more change, of zero, keeps it from vanishing.
fn noise(steps: &[Step]) -> f64 {
    let (mut start, mut changes) = (None, vec![0.0]);
    for step in steps {
        let before = *start.get_or_insert(step.count);
        if step.ends_in_size() {
            changes.push(((step.next + 1) as f64 / (before + 1) as f64).ln());
            start = None;
        }
    }
    let count = changes.len() as f64;
    let mean = changes.iter().sum::<f64>() / count;
    changes.iter().map(|change| (change - mean).powi(2)).sum::<f64>() / count
}
