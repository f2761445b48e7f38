//! The law of the size seen by Cauchy's integral, whose cost hardly grows with the size and which
//! keeps its digits in the furthest tail.
//!
//! If h is the generating function of an individual's offspring and p the detection, that of the
//! size seen from one founder solves t = (1 - p + p·z)·h(t). In the variable t, then,
//! z = (t/h(t) - 1 + p)/p, and with i founders, on a circle about zero (over 2πi):
//!
//! ```text
//! P(m)   = (i/m) ∮ t^(i-1)·z^(-m) dt          ∂P(m)   = -i ∮ t^(i-1)·∂z·z^(-m-1) dt
//! P(≥ m) = ∮ (1 - t^i)·z^(-m)/(1 - z) dz      ∂P(≥ m) =  i ∮ t^(i-1)·∂z·z^(-m)/(1 - z) dt
//! ```
//!
//! The tail has a pole at the probability of extinction. A circle outside it leaves out the chains
//! that never end (`survival`). For the choice of radius, see Bornemann, cited in `engines::contour`.

use std::f64::consts::PI;

use num_complex::Complex64 as C;

use super::sizes::{Event, Sizes};
use super::sums::logarithm;
use crate::engines::Budget;
use crate::engines::generating::{Argument, Generating};
use crate::error::{Error, Result};
use crate::jet::{Jet, Order};
use crate::special::{complex_exp_m1, complex_ln_1p};

/// Nodes below exp(-DEPTH) of the first are left out.
const DEPTH: f64 = 45.0;
/// The circle is drawn in from the saddle point until terms grow by e to this, which keeps it
/// clear of poles and heavy tails.
const MARGIN: f64 = 1.5;
/// Beyond this height of the saddle, a circle fits between it and the pole.
const ROOMY: f64 = 4.0;
/// The greatest size of the logarithm of a radius.
const FURTHEST: f64 = 40.0;
/// Doubling the nodes about squares the error, so a change this small is the last.
const SETTLED: f64 = 1e-8;
/// The first nodes resolve the central peak: this many, over its width.
const PEAK_NODES: f64 = 12.0;
/// The most nodes visited at a trial point (milliseconds), and otherwise (seconds).
const MOST_NODES: [u64; 2] = [100_000, 20_000_000];
const TOO_MANY_NODES: Error = Error::Refused("the integral over sizes needs too many nodes");

/// Where `is_below` turns false, to 1e-13 of the range.
fn bisect(mut low: f64, mut high: f64, is_below: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..44 {
        let middle = 0.5 * (low + high);
        *(if is_below(middle) { &mut low } else { &mut high }) = middle;
    }
    low
}

struct Integrand<'a> {
    sizes: &'a Sizes<'a>,
    event: Event,
}

impl Integrand<'_> {
    /// ln z, given ln(t/h).
    fn log_z(&self, log_ratio: C) -> C {
        match self.sizes.detection {
            Some(p) if p < 1.0 => complex_ln_1p(complex_exp_m1(log_ratio).1 / p),
            _ => log_ratio,
        }
    }

    /// The power of t that matters at the radius exp(tilt).
    fn power(&self, tilt: f64) -> f64 {
        if self.event.at_least && tilt < 0.0 { 0.0 } else { self.event.founders as f64 }
    }

    /// Minus the logarithm of the integrand's size at exp(tilt), which is concave, and whether it rises.
    fn height(&self, tilt: f64) -> (f64, bool) {
        let Ok(Some(law)) = self.sizes.laws.tilt(&self.sizes.step, tilt) else {
            return (f64::NEG_INFINITY, tilt < 0.0);
        };
        let (size, log_ratio) = (self.event.size as f64, tilt - law.log_total);
        let share = 1.0 - (1.0 - self.sizes.detection.unwrap_or(1.0)) * (-log_ratio).exp();
        if share <= 0.0 {
            return (f64::NEG_INFINITY, law.mean < 1.0);
        }
        let height = size * self.log_z(log_ratio.into()).re - self.power(tilt) * tilt;
        (height, size * (1.0 - law.mean) > self.power(tilt) * share)
    }

    /// The saddle point's tilt and height.
    fn saddle(&self) -> (f64, f64) {
        let tilt = bisect(-FURTHEST, FURTHEST, |tilt| self.height(tilt).1);
        (tilt, self.height(tilt).0)
    }

    /// The integral times exp(`height`), on the circle of that height inside the saddle point.
    fn integrate(&self, saddle: f64, height: f64) -> Result<Jet> {
        let Sizes { laws, step, detection, run, budget, .. } = *self.sizes;
        let mut tilt = bisect(-FURTHEST, saddle, |tilt| self.height(tilt).0 < height);
        let mut width = saddle - tilt;
        // Founders alone, all seen, have no saddle point: any small circle serves.
        if tilt == -FURTHEST {
            (tilt, width) = (bisect(-FURTHEST, -1.0, |tilt| self.height(tilt).0 > height), 1.0);
        }
        let tables = laws.stages(&step).filter_map(|(stage, _)| stage.table().map(<[f64]>::len));
        let degree = tables.reduce(|a, b| a * b);
        // Few cases seen make one narrow peak over a smooth rest, unless a table adds others. Nodes
        // then crowd towards it: tan(angle/2) = crowding·tan(even/2), for evenly spaced `even`.
        let seen = detection.filter(|_| degree.is_none()).unwrap_or(1.0);
        let crowding = width.max(4.0 * seen).min(1.0).sqrt();
        // Enough to resolve the central peak, and the broods that a derivative swaps in.
        let fewest =
            (PEAK_NODES * crowding / width.max(1e-12)).max(4.0 * degree.unwrap_or(4) as f64);
        let mut nodes = (fewest as u64).next_power_of_two();
        let mut left = MOST_NODES[usize::from(budget == Budget::Full)];
        let mut sum = Sum::new(self, height);
        let mut before = None;
        loop {
            let (first, stride) = if before.is_some() { (1, 2) } else { (0, 1) };
            for index in (first..=nodes / 2).step_by(stride) {
                left = left.checked_sub(1).ok_or(TOO_MANY_NODES)?;
                if left.is_multiple_of(1024) {
                    run.spend(500)?;
                }
                let copies = if index == 0 || 2 * index == nodes { 1.0 } else { 2.0 };
                let (sin, cos) = (PI * index as f64 / nodes as f64).sin_cos();
                let angle = 2.0 * (crowding * sin).atan2(cos);
                let spacing = crowding / (cos * cos + (crowding * sin).powi(2));
                let spent = sum.add(C::new(tilt, angle), copies * spacing);
                // Only a table can rise to another peak.
                if spent && degree.is_none() {
                    break;
                }
            }
            let (value, noise) = (sum.total.value / nodes as f64, sum.total.noise / nodes as f64);
            let change = before.map_or(f64::INFINITY, |before: f64| (value - before).abs());
            if !value.is_finite() || change <= SETTLED * value.abs() + noise {
                let mut mean = self.sizes.constant(0.0);
                mean.add(&sum.total, 1.0 / nodes as f64);
                return Ok(mean);
            }
            (before, nodes) = (Some(value), 2 * nodes);
        }
    }
}

/// The sum over nodes, with storage for each.
struct Sum<'a> {
    integrand: &'a Integrand<'a>,
    height: f64,
    total: Jet,
    generating: Generating,
    /// The real and imaginary parts of h's derivatives over h. Their Hessians are packed.
    parts: [Jet; 2],
}

impl<'a> Sum<'a> {
    fn new(integrand: &'a Integrand<'a>, height: f64) -> Self {
        let sizes = integrand.sizes;
        let part = Jet::constant(0.0, sizes.laws.model.dimension(), sizes.order);
        let (total, generating) = (sizes.constant(0.0), Generating::default());
        Self { integrand, height, total, generating, parts: [part.clone(), part] }
    }

    /// Adds the node exp(`log_t`), and says whether any with a smaller |h| would be negligible.
    fn add(&mut self, log_t: C, weight: f64) -> bool {
        let Integrand { sizes, event } = *self.integrand;
        let (i, m, p) = (event.founders as f64, event.size as f64, sizes.detection.unwrap_or(1.0));
        let t = Argument::exp(log_t);
        let log_h = self.generating.evaluate(sizes.laws, &sizes.step, t, None, sizes.order).total();
        let (log_ratio, shift) = (log_t - log_h, self.integrand.power(log_t.re) * log_t.re);
        let log_z = self.integrand.log_z(log_ratio);
        // A derivative can be m times the integrand.
        let negligible = |log_z: C| self.height + shift - m * log_z.re < -DEPTH - m.ln();
        if negligible(log_z) {
            return negligible(self.integrand.log_z(log_ratio.re.into()));
        }
        let (ratio, ratio_less_one) = complex_exp_m1(log_ratio);
        let (z, one_less_z) = (log_z.exp(), -ratio_less_one / p);
        let with_power = weight * (self.height + i * log_t - m * log_z).exp();
        // The gradient's integrand is `factor`·∂z, and `rate` is the derivative of ln `factor` in z.
        let (term, factor, rate) = if event.at_least {
            let lost = match log_t.re > 0.0 {
                true => with_power * complex_exp_m1(-i * log_t).1,
                false => -weight * (self.height - m * log_z).exp() * complex_exp_m1(i * log_t).1,
            };
            let (h, derivative) = sizes.individual(t.value);
            let turning = ratio * (1.0 - t.value * derivative / h) / p;
            (lost * turning / one_less_z, i * with_power / one_less_z, one_less_z.inv() - m / z)
        } else {
            (with_power * i / m, -i * with_power / z, -(m + 1.0) / z)
        };
        self.total.value += term.re;
        let exponents =
            i * log_t.l1_norm() + m * (log_t.l1_norm() + log_h.l1_norm()) * (ratio / z).norm() / p;
        self.total.noise += f64::EPSILON * term.l1_norm() * (8.0 + exponents);
        if sizes.order > Order::Value {
            self.add_derivatives(factor, rate, ratio / p, one_less_z / p);
        }
        false
    }

    /// `scaled` is t/(p·h), and `by_detection` is z's derivative in p.
    fn add_derivatives(&mut self, factor: C, rate: C, scaled: C, by_detection: C) {
        for (part, unit) in self.parts.iter_mut().zip([C::ONE, -C::I]) {
            part.reset(0.0);
            self.generating.accumulate(unit, part);
        }
        let (total, [re, im]) = (&mut self.total, &self.parts);
        let (own, dimension) = (re.gradient.len(), total.gradient.len());
        let first = |j: usize| C::new(re.gradient[j], im.gradient[j]);
        let mut add_second = |j: usize, k: usize, second: C| {
            if let Some(&sum) = total.hessian.get(j * dimension + k) {
                total.set_hessian(j, k, sum + (factor * second).re);
            }
        };
        for j in (0..own).filter(|_| !re.hessian.is_empty()) {
            let outer = first(j) * (2.0 + rate * scaled);
            for (k, packed) in (0..=j).zip(j * (j + 1) / 2..) {
                let second = C::new(re.hessian[packed], im.hessian[packed]);
                add_second(j, k, scaled * (outer * first(k) - second));
            }
        }
        if let Some(p) = self.integrand.sizes.detection {
            (0..own).for_each(|j| {
                add_second(own, j, scaled * first(j) * (1.0 / p - rate * by_detection))
            });
            add_second(own, own, by_detection * (rate * by_detection - 2.0 / p));
            total.gradient[own] += (factor * by_detection).re;
        }
        (0..own).for_each(|j| total.gradient[j] -= (factor * scaled * first(j)).re);
    }
}

impl Sizes<'_> {
    pub(super) fn integral(&self, event: Event) -> Result<Jet> {
        let integrand = Integrand { sizes: self, event };
        let (saddle, top) = integrand.saddle();
        let grows =
            event.at_least && self.laws.tilt(&self.step, 0.0)?.is_some_and(|law| law.mean > 1.0);
        if !grows || top <= ROOMY {
            let height = if grows { -MARGIN } else { top - MARGIN };
            return logarithm(integrand.integrate(saddle, height)?, -height);
        }
        let mut tail = self.survival(event.founders)?;
        if top < DEPTH + (event.size as f64).ln() {
            tail.add(&integrand.integrate(saddle, top - MARGIN)?, (MARGIN - top).exp());
        }
        logarithm(tail, 0.0)
    }
}
