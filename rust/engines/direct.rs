//! Steps in closed form, and sums of such steps over the number of progenitors:
//! P(next | count) = Σ_j P(j progenitors | count)·P(j broods sum to next).

use super::Evaluator;
use super::convolution::{TILTED, UNDERFLOWS};
use crate::error::{Error, Result};
use crate::jet::{Jet, Order};
use crate::model::Step;
use crate::model::laws::{KatzStage, Stage};

/// With more progenitors than this expected, the contour's integrand decays quickly.
const FEW: f64 = 100.0;
/// A table of progenitors has about this many terms: outright, and for each standard deviation.
const TERMS: [f64; 2] = [40.0, 25.0];
/// The terms that cost as much as the contour's nodes for one standard deviation of the outcome.
const TERMS_PER_SPREAD: f64 = 5.0;
/// Weights below this add nothing that a residual could show.
const TAIL_FLOOR: f64 = 1e-30;

/// The log-probability of a single stage whose law is of the Katz family.
pub fn closed_form(stage: &KatzStage, step: &Step, out: &mut Jet) {
    let (count, next) = (step.count as f64, step.next as f64);
    out.reset(stage.law.log_probability(count, next));
    if out.gradient.is_empty() || step.count == 0 || !out.value.is_finite() {
        return;
    }
    let (partials, slot) = (stage.law.partials(count, next, stage.free_excess), stage.slot);
    stage.set_derivatives(partials.mean, partials.mean_mean, out);
    if stage.free_excess {
        out.gradient[slot + 1] = partials.excess;
        out.set_hessian(slot + 1, slot, partials.mean_excess * stage.first[0]);
        out.set_hessian(slot + 1, slot + 1, partials.excess_excess);
    }
}

pub(super) fn into_logarithm(jet: &mut Jet, log_scale: f64) {
    jet.take_logarithm(log_scale);
    jet.noise = f64::EPSILON * log_scale.abs();
}

impl Evaluator<'_> {
    /// The log-probability of a possible count of progenitors, read from the control's table.
    pub(super) fn control_table(&self, step: &Step, out: &mut Jet) -> Result<()> {
        let (tilt, _) = self.laws.saddle(step)?;
        for (floor, exact_above) in TILTED {
            let weights = self.laws.weights(step.count, tilt, floor, self.order, self.run)?;
            weights.read(step.next, out);
            if out.value >= exact_above {
                into_logarithm(out, weights.log_total - tilt * step.next as f64);
                return Ok(());
            }
        }
        Err(UNDERFLOWS)
    }

    /// Whether summing over progenitors is cheaper than the contour. When they are few, the chance
    /// of none keeps the integrand from decaying, and large broods need many nodes.
    pub(super) fn has_few_large_broods(&self, step: &Step) -> Result<bool> {
        let (Stage::Katz(broods), 2, true) = (self.laws.offspring, step.stages, step.controlled)
        else {
            return Ok(false);
        };
        let control = self.laws.tilt(&Step { stages: 1, ..*step }, 0.0)?;
        let Some((control, brood)) = control.zip(broods.law.tilt(0.0)) else { return Ok(false) };
        let terms = TERMS[0] + TERMS[1] * control.variance.sqrt();
        let spread = (control.mean * brood.variance + control.variance * brood.mean.powi(2)).sqrt();
        Ok(control.mean < FEW && brood.variance > 0.0 && terms < TERMS_PER_SPREAD * spread)
    }

    /// A possible step between sizes, as the sum of its steps with the progenitors counted.
    pub(super) fn summation(&self, step: &Step, out: &mut Jet) -> Result<()> {
        let (tilt, _) = self.laws.saddle(step)?;
        let log_total = self.laws.offspring.tilt(tilt).ok_or(UNDERFLOWS)?.log_total;
        let (mut control, mut brood) = (out.clone(), out.clone());
        for (floor, exact_above) in TILTED {
            let weights = self.laws.weights(step.count, log_total, floor, self.order, self.run)?;
            out.reset(0.0);
            for progenitors in weights.span() {
                if progenitors % 64 == 0 {
                    self.run.spend(40)?;
                }
                self.step(&Step::reproduction(progenitors, step.next), &mut brood)?;
                if brood.value == f64::NEG_INFINITY {
                    continue;
                }
                let scale =
                    (brood.value - progenitors as f64 * log_total + tilt * step.next as f64).exp();
                brood.add_outer(1.0);
                brood.value = 1.0;
                weights.read(progenitors, &mut control);
                out.add(&control.times(&brood), scale);
            }
            if out.value >= exact_above {
                into_logarithm(out, weights.log_total - tilt * step.next as f64);
                return Ok(());
            }
        }
        Err(UNDERFLOWS)
    }

    /// As `contour_tail`, for a tabulated control.
    pub(super) fn tabulated_tail(&self, step: &Step) -> Result<(f64, bool)> {
        let weights = self.laws.weights(step.count, 0.0, TAIL_FLOOR, Order::Value, self.run)?;
        let (mut below, mut above) = (0.0, 0.0);
        let (least, greatest) =
            if step.stages == 1 { (1.0, 1.0) } else { self.laws.offspring.range() };
        for progenitors in weights.span() {
            let (count, next) = (progenitors as f64, step.next as f64);
            let (tail, upper) = if progenitors == 0 || count * greatest <= next {
                (0.0, true)
            } else if count * least > next {
                (0.0, false)
            } else {
                let (log, upper) =
                    self.contour_tail(&Step::reproduction(progenitors, step.next))?;
                (log.exp(), upper)
            };
            let weight = weights.channels[0].at(progenitors);
            below += weight * if upper { 1.0 - tail } else { tail };
            above += weight * if upper { tail } else { 1.0 - tail };
        }
        if below + above < 0.5 {
            return Err(Error::Refused("the control's table is incomplete"));
        }
        Ok((below.min(above).ln(), above < below))
    }
}
