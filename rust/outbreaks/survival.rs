//! The chance that a chain never ends: 1 - q^i for i founders, where q is the least root of h(q) = q.
//!
//! Implicit differentiation gives ∂q = ∂h/(1 - h') and
//! ∂²q = (∂²h + ∂h'·∂qᵀ + ∂q·∂h'ᵀ + h''·∂q·∂qᵀ)/(1 - h'). The last derivative in the argument is
//! the imaginary part after a tiny imaginary step, which involves no difference.

use num_complex::Complex64 as C;

use super::sizes::Sizes;
use crate::engines::generating::{Argument, Generating};
use crate::error::{Error, Result};
use crate::jet::{Jet, Order};
use crate::model::laws::Stage;

/// Derivatives at a smaller ln q would cancel, and differ from those here by less than 1e-8.
const LEAST_LOG: f64 = -20.0;
/// Near a mean of one, Newton's method at first only halves its distance from the root.
const MOST_STEPS: usize = 200;
const IMAGINARY_STEP: f64 = 1e-40;

impl Sizes<'_> {
    /// The generating function h of an individual's offspring, and its derivative.
    pub(super) fn individual(&self, t: C) -> (C, C) {
        let (mut value, mut derivative) = (t, C::ONE);
        for (stage, _) in self.laws.stages(&self.step) {
            let (outer, outer_derivative) = match stage {
                Stage::Katz(stage) => stage.law.generating(value),
                _ => (stage.table().unwrap_or_default().iter().rev())
                    .fold((C::ZERO, C::ZERO), |(f, first), p| (f * value + p, first * value + f)),
            };
            (value, derivative) = (outer, derivative * outer_derivative);
        }
        (value, derivative)
    }

    /// ln q. As ln h(e^u) - u is convex, Newton's method rises to it from any u below.
    fn log_extinction(&self) -> Result<f64> {
        let mut log = 2.0 * LEAST_LOG;
        for _ in 0..MOST_STEPS {
            let law =
                self.laws.tilt(&self.step, log)?.ok_or(Error::Refused("the law overflows"))?;
            let next = log + (law.log_total - log) / (1.0 - law.mean);
            if next <= log || law.mean >= 1.0 {
                break;
            }
            log = next;
        }
        Ok(log)
    }

    /// The probability itself, for a mean above one.
    pub(super) fn survival(&self, founders: u64) -> Result<Jet> {
        let (log_q, i) = (self.log_extinction()?, founders as f64);
        let t = Argument::exp(C::new(log_q.max(LEAST_LOG), IMAGINARY_STEP));
        let (h, derivative) = self.individual(t.value);
        let (room, per_step) = (1.0 - derivative.re, 1.0 / t.value.im);
        let mut generating = Generating::default();
        generating.evaluate(self.laws, &self.step, t, None, self.order);
        let [own, mixed] = [h, -C::I * h * per_step].map(|factor| {
            let mut part = Jet::constant(0.0, self.laws.model.dimension(), self.order);
            generating.accumulate(factor / room, &mut part);
            part
        });
        let (q, first) = (t.value.re, &own.gradient);
        let (outer, outer_second) = (i * q.powf(i - 1.0), i * (i - 1.0) * q.powf(i - 2.0));
        let mut jet = self.constant(-(i * log_q).exp_m1());
        jet.noise = 4.0 * f64::EPSILON * jet.value / room;
        for j in 0..first.len() {
            jet.gradient[j] = -outer * first[j];
            for k in (0..=j).filter(|_| self.order == Order::Hessian) {
                let second = own.hessian[j * (j + 1) / 2 + k]
                    + mixed.gradient[j] * first[k]
                    + mixed.gradient[k] * first[j]
                    + derivative.im * per_step / room * first[j] * first[k];
                jet.set_hessian(j, k, -outer * second - outer_second * first[j] * first[k]);
            }
        }
        Ok(jet)
    }
}
