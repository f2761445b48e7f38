//! The Katz family: binomial, Poisson and negative binomial laws as one.
//!
//! Its generating function is (1 - a·mean·(s - 1))^(-1/a), where the excess a is -1/trials for
//! the binomial, 0 for the Poisson and 1/dispersion for the negative binomial. A sum of n draws is
//! of the same family, with mean n·mean and excess a/n. Probabilities are written as deviances
//! and errors of Stirling's formula, so that no large logarithms cancel:
//!
//! Loader, C. (2000). Fast and accurate computation of binomial probabilities. Technical report.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::error::{Error, Result};
use crate::poly::Poly;
use crate::special::{complex_ln_1p, deviance, log_remainder, stirling, stirling_error};

/// 32 MB of probabilities, which must span some 20 standard deviations.
const LONGEST_TABLE: f64 = 4e6;
/// Below this excess the law is the Poisson to every digit, and its reciprocal nears overflow.
pub const POISSON_BELOW: f64 = 1e-200;
pub(super) const TOO_WIDE: Error =
    Error::Refused("the law of the progenitors is too wide to tabulate");

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shape {
    Trials(f64),
    Excess(f64),
}

#[derive(Debug, Clone, Copy)]
pub struct Katz {
    pub mean: f64,
    pub shape: Shape,
}

/// A law reweighted by exp(tilt·value): the logarithm of its total, and its first two moments.
#[derive(Debug, Clone, Copy)]
pub struct Tilted {
    pub log_total: f64,
    pub mean: f64,
    pub variance: f64,
}

/// Derivatives of a log-probability in the mean and the excess.
#[derive(Debug, Default)]
pub struct Partials {
    pub mean: f64,
    pub mean_mean: f64,
    pub excess: f64,
    pub excess_excess: f64,
    pub mean_excess: f64,
}

impl Katz {
    /// Always exactly one.
    pub const ONE: Self = Self { mean: 1.0, shape: Shape::Trials(1.0) };

    pub fn poisson(mean: f64) -> Self {
        Self { mean, shape: Shape::Excess(0.0) }
    }

    pub fn excess(&self) -> f64 {
        match self.shape {
            Shape::Trials(trials) => -1.0 / trials,
            Shape::Excess(excess) => excess,
        }
    }

    /// The least and greatest possible value.
    pub fn range(&self) -> (f64, f64) {
        match self.shape {
            _ if self.mean == 0.0 => (0.0, 0.0),
            Shape::Trials(trials) if self.mean >= trials => (trials, trials),
            Shape::Trials(trials) => (0.0, trials),
            Shape::Excess(_) => (0.0, f64::INFINITY),
        }
    }

    /// The generating function and its derivative.
    pub fn generating(&self, argument: Complex64) -> (Complex64, Complex64) {
        let (shift, excess) = (self.mean * (argument - 1.0), self.excess());
        let log = if excess.abs() < POISSON_BELOW {
            shift
        } else {
            -complex_ln_1p(-excess * shift) / excess
        };
        (log.exp(), self.mean * (log * (1.0 + excess)).exp())
    }

    /// `None` where the tilted law has no finite total.
    pub fn tilt(&self, tilt: f64) -> Option<Tilted> {
        if self.mean == 0.0 {
            return Some(Tilted { log_total: 0.0, mean: 0.0, variance: 0.0 });
        }
        let tilted = match self.shape {
            Shape::Trials(trials) => {
                let (success, failure) = (self.mean / trials, (trials - self.mean) / trials);
                let log = if failure == 0.0 {
                    tilt
                } else if tilt.abs() < 0.5 {
                    (success * tilt.exp_m1()).ln_1p()
                } else if tilt > 0.0 {
                    tilt + (success + failure * (-tilt).exp()).ln()
                } else {
                    (failure + success * tilt.exp()).ln()
                };
                let mean = self.mean * (tilt - log).exp();
                let variance = if failure == 0.0 { 0.0 } else { mean * failure * (-log).exp() };
                Tilted { log_total: trials * log, mean: mean.min(trials), variance }
            }
            Shape::Excess(excess) => {
                let shift = self.mean * tilt.exp_m1();
                let log_total =
                    if excess == 0.0 { shift } else { -(-excess * shift).ln_1p() / excess };
                let mean = self.mean * tilt.exp() / (1.0 - excess * shift);
                Tilted { log_total, mean, variance: mean * (1.0 + excess * mean) }
            }
        };
        (tilted.log_total.is_finite() && tilted.variance.is_finite()).then_some(tilted)
    }

    /// The log-probability that `count` draws sum to `value`, in Loader's saddle-point form.
    pub fn log_probability(&self, count: f64, value: f64) -> f64 {
        let (least, greatest) = if count == 0.0 { (0.0, 0.0) } else { self.range() };
        if value < count * least || value > count * greatest {
            return f64::NEG_INFINITY;
        }
        if least == greatest {
            return 0.0;
        }
        let mean = count * self.mean;
        let surplus = (-count).mul_add(self.mean, value);
        let poisson = |expected, surplus| {
            -stirling(value) - deviance(value, expected, surplus) - 0.5 * (TAU * value).ln()
        };
        match self.shape {
            Shape::Trials(trials) => {
                let (all, failure) = (count * trials, (trials - self.mean) / trials);
                let rest = all - value;
                if value == 0.0 {
                    all * (-self.mean / trials).ln_1p()
                } else if rest == 0.0 {
                    all * if failure < 0.5 { (-failure).ln_1p() } else { (self.mean / trials).ln() }
                } else {
                    poisson(mean, surplus) + stirling(all)
                        - stirling(rest)
                        - deviance(rest, all * failure, -surplus)
                        + 0.5 * (all / rest).ln()
                }
            }
            Shape::Excess(..POISSON_BELOW) if value == 0.0 => -mean,
            Shape::Excess(..POISSON_BELOW) => poisson(mean, surplus),
            Shape::Excess(excess) => {
                let size = count / excess;
                if value == 0.0 {
                    return -size * (mean / size).ln_1p();
                }
                let (ratio, surplus) =
                    ((value + size) / (mean + size), surplus / (1.0 + mean / size));
                poisson(mean * ratio, surplus) + stirling(value + size)
                    - stirling(size)
                    - deviance(size, size * ratio, -surplus)
                    - 0.5 * (value / size).ln_1p()
            }
        }
    }

    /// Derivatives of [`Self::log_probability`] where that is finite and `count` is positive.
    pub fn partials(&self, count: f64, value: f64, with_excess: bool) -> Partials {
        let over = |top: f64, bottom: f64| if top == 0.0 { 0.0 } else { top / bottom };
        let surplus = (-count).mul_add(self.mean, value);
        if let Shape::Trials(trials) = self.shape {
            let (rest, room) = (count * trials - value, trials - self.mean);
            let mean = if value == 0.0 || rest == 0.0 {
                over(value, self.mean) - over(rest, room)
            } else {
                surplus * trials / (self.mean * room)
            };
            let mean_mean = -over(value, self.mean * self.mean) - over(rest, room * room);
            return Partials { mean, mean_mean, ..Partials::default() };
        }
        let excess = self.excess();
        let spread = 1.0 + excess * self.mean;
        let mut partials = Partials {
            mean: if value == 0.0 { -count / spread } else { surplus / (self.mean * spread) },
            mean_mean: excess * (count + excess * value) / (spread * spread)
                - over(value, self.mean * self.mean),
            ..Partials::default()
        };
        if with_excess {
            // In terms of the sum's own excess, in a form that is smooth through the Poisson limit.
            let (pooled, residual) = (excess / count, surplus / spread);
            let stretch = 1.0 + pooled * value;
            let [remainder, remainder_derivative] = match pooled * residual {
                // Here one plus the argument is better known as a ratio.
                x if x < -0.5 => {
                    let remainder = (x - (stretch / spread).ln()) / (x * x);
                    [remainder, (spread / stretch - 2.0 * remainder) / x]
                }
                x => log_remainder(x),
            };
            let (upper, lower) = (stirling_error(pooled / stretch), stirling_error(pooled));
            let first = residual * residual * remainder - 0.5 * value / stretch
                + upper[1] / stretch.powi(2)
                - lower[1];
            let second = residual * residual / spread
                * (residual * remainder_derivative - 2.0 * count * self.mean * remainder)
                + 0.5 * (value / stretch).powi(2)
                + (upper[2] / stretch - 2.0 * value * upper[1]) / stretch.powi(3)
                - lower[2];
            partials.excess = first / count;
            partials.excess_excess = second / (count * count);
            partials.mean_excess = -residual / spread;
        }
        partials
    }

    /// The law of a sum of `count` draws after a tilt, down to `floor` times its mode.
    pub fn tilted_table(&self, tilted: &Tilted, count: f64, floor: f64) -> Result<Poly> {
        if count <= 0.0 || tilted.variance == 0.0 {
            let certain = (count.max(0.0) * tilted.mean).round() as u64;
            return Ok(Poly { first: certain, values: vec![1.0] });
        }
        if count * tilted.variance > (LONGEST_TABLE / 20.0).powi(2) {
            return Err(TOO_WIDE);
        }
        let excess = self.excess();
        let odds = tilted.mean / (tilted.variance / tilted.mean);
        let ratio = |value: f64| odds * (count + excess * value) / (value + 1.0);
        let greatest = count * self.range().1;
        let mode = ((count - excess) * tilted.mean).floor().clamp(0.0, greatest);
        let mut values = Vec::with_capacity(128);
        let (mut first, mut height) = (mode, 1.0);
        while first > 0.0 && height > floor {
            first -= 1.0;
            height /= ratio(first);
            values.push(height);
        }
        values.reverse();
        values.push(1.0);
        let (mut last, mut height) = (mode, 1.0);
        while last < greatest && height > floor {
            if last - first > LONGEST_TABLE {
                return Err(TOO_WIDE);
            }
            height *= ratio(last);
            last += 1.0;
            values.push(height);
        }
        let scale = 1.0 / values.iter().sum::<f64>();
        values.iter_mut().for_each(|value| *value *= scale);
        Ok(Poly { first: first as u64, values })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn closed_form_and_recurrence_agree() {
        for shape in
            [Shape::Trials(3.0), Shape::Excess(0.0), Shape::Excess(1e-9), Shape::Excess(4.0)]
        {
            let law = Katz { mean: 1.3, shape };
            let table = law.tilted_table(&law.tilt(0.0).unwrap(), 7.0, 1e-40).unwrap();
            for value in 0..=21 {
                let log = law.log_probability(7.0, value as f64);
                assert!((log - table.at(value).ln()).abs() < 1e-12, "{shape:?} {value}");
            }
        }
    }

    #[test]
    fn the_poisson_limit_is_smooth() {
        let partials =
            |excess| Katz { mean: 2.0, shape: Shape::Excess(excess) }.partials(5.0, 14.0, true);
        assert!((partials(0.0).excess - (16.0 - 14.0) / 10.0).abs() < 1e-12);
        assert!((partials(0.0).excess_excess - partials(1e-10).excess_excess).abs() < 1e-8);
    }
}
