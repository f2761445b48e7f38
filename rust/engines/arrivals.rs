//! A count of progenitors that includes immigrants, as a short sum over their number.
//!
//! Derivatives are differences between neighbouring outcomes, as in the tables of weights, so they
//! hold where migration or immigration is at a bound.

use super::direct::into_logarithm;
use crate::jet::Jet;
use crate::model::Step;
use crate::model::laws::KatzStage;

/// Beyond these the sum is long, or its differences lose too many digits.
const GREATEST_RATE: f64 = 200.0;
const GREATEST_COUNT: u64 = 20_000;
const GREATEST_EXCESS: f64 = 10.0;
const MOST_IMMIGRANTS: u64 = 600;
/// A sum that starts below this may underflow on its way; a result must stay well above it.
const LEAST_TERM: f64 = 1e-150;
const LEAST_RESULT: f64 = 1e-140;
/// A term below this share of its sum cannot change it.
const NEGLIGIBLE: f64 = 1e-19;
/// A difference below this share of its terms has lost too many digits.
const CANCELLED: f64 = 1e-4;

/// The probabilities of `next`, `next - 1`, ... from `copies` draws and the immigrants together.
fn window(stage: &KatzStage, copies: f64, rate: f64, next: u64) -> Option<[f64; 5]> {
    let (law, excess) = (stage.law, stage.law.excess());
    let most = if copies == 0.0 { 0 } else { next.min((copies * law.range().1) as u64) };
    let mut residents = law.log_probability(copies, most as f64).exp();
    if residents < LEAST_TERM {
        return None;
    }
    let inverse_odds = (1.0 + excess * law.mean) / law.mean;
    let (mut arrivals, mut sums) = ([(-rate).exp(), 0.0, 0.0, 0.0, 0.0], [0.0; 5]);
    for immigrants in 0..=MOST_IMMIGRANTS {
        let left = next - immigrants;
        if left <= most {
            let terms = arrivals.map(|chance| chance * residents);
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            // The terms have one peak, so a negligible one is past it.
            let spent = terms.iter().zip(sums).all(|(term, sum)| *term <= NEGLIGIBLE * sum);
            if left == 0 || (spent && immigrants > 4) {
                return Some(sums);
            }
            residents *= inverse_odds * left as f64 / (copies + excess * (left - 1) as f64);
        }
        arrivals.rotate_right(1);
        arrivals[0] = arrivals[1] * (rate / (immigrants + 1) as f64);
    }
    None
}

/// The log-probability of the step, or `None` if it is too large or too unlikely for this sum.
pub(super) fn with_immigrants(
    stage: &KatzStage,
    rate: f64,
    step: &Step,
    out: &mut Jet,
) -> Option<()> {
    let (count, excess) = (step.count as f64, stage.law.excess());
    let odds = excess * stage.law.mean;
    if rate > GREATEST_RATE || step.count > GREATEST_COUNT || odds > GREATEST_EXCESS {
        return None;
    }
    // Each derivative in the mean changes the number of draws by the excess.
    let depth = if excess < 0.0 || step.count == 0 { step.count.min(2) } else { 2 };
    let restore = |window: [f64; 5], needed: bool| match needed {
        true => std::array::from_fn(|lag| {
            (1.0 + odds) * window[lag] - odds * window.get(lag + 1).unwrap_or(&0.0)
        }),
        false => window,
    };
    let twice = window(stage, count + excess * depth as f64, rate, step.next)?;
    let once = restore(twice, depth == 2);
    let own = restore(once, depth >= 1);
    if !(own[0] > LEAST_RESULT && own[0] > CANCELLED * twice[0]) {
        return None;
    }
    out.reset(own[0]);
    if let Some(last) = out.gradient.len().checked_sub(1) {
        let second_difference = |window: [f64; 5]| window[0] - 2.0 * window[1] + window[2];
        let by_mean_twice = count * (count + excess) * second_difference(twice);
        stage.set_derivatives(count * (once[1] - once[0]), by_mean_twice, out);
        for (i, first) in stage.first[..stage.width].iter().enumerate() {
            out.set_hessian(last, stage.slot + i, count * second_difference(once) * first);
        }
        out.gradient[last] = own[1] - own[0];
        out.set_hessian(last, last, second_difference(own));
    }
    into_logarithm(out, 0.0);
    out.noise = f64::EPSILON * (20.0 + rate + out.value.abs()) * (twice[0] / own[0]).max(1.0);
    out.is_finite().then_some(())
}
