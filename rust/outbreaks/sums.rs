//! The law of the size seen, by sums over true sizes.
//!
//! P(m seen) = Σ_n P(n)·C(n, m)·p^m·(1 - p)^(n - m), and a tail is one less the sizes below it.

use super::sizes::{Event, Sizes};
use crate::engines::Budget;
use crate::error::{Error, Result};
use crate::jet::Jet;
use crate::model::katz::{Katz, Shape};

/// Terms below exp(-DEPTH) of their sum hardly change it.
const DEPTH: f64 = 34.0;
/// A sum with no positive term by the time its weights fall this low has none at all.
const BARREN: f64 = -200.0;
/// The most terms at a trial point (milliseconds), and otherwise (a second, and 100 MB).
const MOST_TERMS: [f64; 2] = [1e4, 5e5];
const TOO_LONG: Error = Error::Refused("the sum over sizes is too long");

impl Sizes<'_> {
    /// About how many terms `sum` takes.
    pub(super) fn terms(&self, event: Event) -> f64 {
        let size = event.size as f64;
        let each = self.detection.map_or(1.0, |p| (size + 8.0 * size.sqrt() + DEPTH) / p);
        if event.at_least { size * each } else { each }
    }

    fn most_terms(&self) -> f64 {
        MOST_TERMS[usize::from(self.budget == Budget::Full)]
    }

    pub(super) fn sum(&mut self, event: Event) -> Result<Jet> {
        if self.terms(event) > self.most_terms() {
            return Err(TOO_LONG);
        }
        if !event.at_least {
            let mut jet = self.seen(event.founders, event.size)?;
            jet.add_outer(-1.0);
            return Ok(jet);
        }
        let least = if self.detection.is_some() { 0 } else { event.founders };
        let mut tail = self.constant(1.0);
        for size in least..event.size {
            let mut term = self.seen(event.founders, size)?;
            let log = std::mem::replace(&mut term.value, 1.0);
            if log > f64::NEG_INFINITY {
                term.noise += 4.0 * f64::EPSILON * log.abs();
                tail.add(&term, -log.exp());
            }
            // Nearly all chains may end at once.
            if size == least {
                tail.value = -log.exp_m1();
            }
            tail.noise += f64::EPSILON * tail.value.abs();
        }
        let barren = self.laws.tilt(&self.step, 0.0)?.is_some_and(|law| law.mean == 0.0);
        if barren && event.size > event.founders {
            return Ok(self.constant(f64::NEG_INFINITY));
        }
        logarithm(tail, 0.0)
    }

    /// The logarithm of a true size's probability, with its derivatives over its value.
    fn true_size(&mut self, founders: u64, size: u64) -> Result<&Jet> {
        let index = (size - founders) as usize;
        for next in self.known.get(&founders).map_or(0, Vec::len)..=index {
            if next % 256 == 255 {
                self.run.spend(200)?;
            }
            let mut jet = self.dwass(founders, founders + next as u64)?;
            jet.add_outer(1.0);
            self.known.entry(founders).or_default().push(jet);
        }
        Ok(&self.known[&founders][index])
    }

    /// The same for the size seen.
    fn seen(&mut self, founders: u64, seen: u64) -> Result<Jet> {
        let Some(p) = self.detection else { return self.true_size(founders, seen).cloned() };
        let (first, m) = (seen.max(founders), seen as f64);
        let law = Katz { mean: p, shape: Shape::Trials(1.0) };
        let (mut log_weight, log_missed) = (law.log_probability(first as f64, m), (-p).ln_1p());
        let (mut total, mut term) = (self.constant(0.0), self.constant(0.0));
        let mut scale = f64::NEG_INFINITY;
        for size in first..first + self.most_terms() as u64 {
            let (n, missed) = (size as f64, (size - seen) as f64);
            // Past their mode the weights bound all that is left. Derivatives reach two terms further.
            let floor = if total.value > 0.0 { scale - DEPTH } else { BARREN };
            if (n - 2.0) * p > m && log_weight < floor {
                total.noise =
                    total.noise / total.value.max(1.0) + f64::EPSILON * (n - first as f64);
                total.scale_derivatives(1.0 / total.value.max(1.0));
                total.value = scale + total.value.ln();
                return Ok(total);
            }
            let own = self.true_size(founders, size)?;
            let log = own.value + log_weight;
            if log > f64::NEG_INFINITY {
                term.reset(0.0);
                term.add(own, 1.0);
                term.value = 1.0;
                if let Some(last) = term.gradient.len().checked_sub(1) {
                    let lost = if missed == 0.0 { 0.0 } else { 1.0 / (1.0 - p) };
                    let score = m / p - missed * lost;
                    (0..last).for_each(|j| term.set_hessian(last, j, score * own.gradient[j]));
                    let second = score * score - m / (p * p) - missed * lost * lost;
                    term.set_hessian(last, last, second);
                    term.gradient[last] = score;
                }
                if log > scale {
                    let shrink = (scale - log).exp();
                    total.scale_derivatives(shrink);
                    (total.value, total.noise, scale) =
                        (total.value * shrink, total.noise * shrink, log);
                }
                total.add(&term, (log - scale).exp());
            }
            log_weight += ((n + 1.0) / (missed + 1.0)).ln() + log_missed;
        }
        Err(TOO_LONG)
    }
}

/// The logarithm of exp(`log_scale`) times a probability, unless that was lost in rounding.
pub(super) fn logarithm(mut jet: Jet, log_scale: f64) -> Result<Jet> {
    if !(jet.value > jet.noise && jet.is_finite()) {
        return Err(Error::Refused("the probability cancels to rounding error"));
    }
    jet.noise /= jet.value;
    jet.take_logarithm(log_scale);
    Ok(jet)
}
