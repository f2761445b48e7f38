//! The sum over steps with counted progenitors, from any source of the offspring law's powers.
//!
//! This is the hot path of most fits, so it is compiled for each small support and instruction set.
//! The derivatives of [s^n] f^j are j·[s^(n-k)] f^(j-1) in p_k, and j·(j-1)·[s^(n-k-l)] f^(j-2) in
//! p_k and p_l.

use pulp::{Simd, WithSimd};

use crate::jet::{Jet, Order, add_scaled, dot};
use crate::model::Step;
use crate::model::shift::along;

/// A product of probabilities above this survives one more factor without underflow.
const LEAST_PRODUCT: f64 = 1e-280;

/// How far a window of coefficients can be trusted.
pub struct Accuracy {
    /// The least probability that may be taken from it.
    pub exact_above: f64,
    /// The rounding error of each coefficient, where that is not relative to its size.
    pub error: f64,
}

/// Implementations must be inlined always, to share the instruction set of their caller.
pub trait Windows {
    fn prepare(&mut self, _law: &[f64]) {}

    /// Fills `window` with the coefficients of `step.next`, `step.next - 1`, ... in the power
    /// `step.count - fewer`, or declines. Steps come in increasing order of count.
    fn window<S: Simd>(
        &mut self,
        simd: S,
        law: &[f64],
        step: &Step,
        fewer: u64,
        window: &mut [f64],
    ) -> Option<Accuracy>;
}

/// The sum, as a task for `simd::dispatch`.
pub struct Pass<'a, 's, W> {
    pub source: &'a mut W,
    pub law: &'a [f64],
    /// The steps to try. Those that stay unsettled are left here, in order.
    pub steps: &'a mut Vec<&'s Step>,
    pub order: Order,
    pub total: &'a mut Jet,
}

impl<W: Windows> WithSimd for Pass<'_, '_, W> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let law = self.law;
        match law.len() {
            3 => self.add_steps(simd, &law[..3], &mut [0.0; 15]),
            4 => self.add_steps(simd, &law[..4], &mut [0.0; 21]),
            5 => self.add_steps(simd, &law[..5], &mut [0.0; 27]),
            length => self.add_steps(simd, law, &mut vec![0.0; 6 * length - 3]),
        }
    }
}

impl<W: Windows> Pass<'_, '_, W> {
    #[inline(always)]
    fn add_steps<S: Simd>(self, simd: S, law: &[f64], scratch: &mut [f64]) {
        let Self { source, steps, order, total, .. } = self;
        source.prepare(law);
        let (max, dimension) = (law.len() - 1, total.gradient.len());
        // Coefficients with two progenitors fewer, their sum over steps, and those with one fewer.
        let (twos, rest) = scratch.split_at_mut(2 * max + 1);
        let (pooled, rest) = rest.split_at_mut(2 * max + 1);
        let (ones, gradient) = rest.split_at_mut(max + 1);
        let (mut product, mut unsettled) = (1.0, 0);
        for index in 0..steps.len() {
            let step = steps[index];
            let count = step.count as f64;
            let second = order == Order::Hessian && step.count >= 2;
            let accuracy = if !step.is_counted() || step.count == 0 {
                None
            } else if second {
                let accuracy = source.window(simd, law, step, 2, twos);
                for (lag, one) in ones.iter_mut().enumerate() {
                    *one = dot(law, &twos[lag..][..max + 1]);
                }
                accuracy
            } else {
                source.window(simd, law, step, 1, ones)
            };
            let probability = dot(law, ones);
            let Some(accuracy) = accuracy.filter(|accuracy| probability >= accuracy.exact_above)
            else {
                steps[unsettled] = step;
                unsettled += 1;
                continue;
            };
            let inverse = 1.0 / probability;
            total.noise += step.weight * accuracy.error * inverse;
            // One logarithm serves many steps.
            if step.weight == 1.0 {
                product *= probability;
            } else {
                total.value += step.weight * probability.ln();
            }
            if product <= LEAST_PRODUCT {
                total.value += std::mem::replace(&mut product, 1.0).ln();
            }
            if order == Order::Value {
                continue;
            }
            let scale = count * inverse;
            for (i, entry) in gradient.iter_mut().enumerate() {
                *entry = scale * along(i, |k| ones[k]);
            }
            add_scaled(&mut total.gradient[..max], gradient, step.weight);
            for i in (0..max).filter(|_| order == Order::Hessian) {
                let row = &mut total.hessian[i * dimension..][..max];
                add_scaled(row, gradient, -step.weight * gradient[i]);
            }
            if second {
                add_scaled(pooled, twos, step.weight * scale * (count - 1.0));
            }
        }
        steps.truncate(unsettled);
        total.value += product.ln();
        for i in (0..max).filter(|_| order == Order::Hessian) {
            for j in 0..=i {
                let second = along(i, |k| along(j, |l| pooled[k + l]));
                total.set_hessian(i, j, total.hessian[i * dimension + j] + second);
            }
        }
    }
}
