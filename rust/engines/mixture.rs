//! A step as a sum over numbers of progenitors, of coefficients of the offspring law's powers.
//!
//! The derivative in p_k is the coefficient k places down in the next lower power, so each sum
//! gathers a short window of coefficients. Convolution and enumeration both supply those windows.

use std::ops::Range;

use crate::error::Result;
use crate::jet::{Jet, Order, add_scaled, dot};
use crate::model::Model;
use crate::model::series::reweighted;
use crate::model::shift::along;
use crate::model::weights::Weights;

pub enum Progenitors {
    Counted(u64),
    Hidden(Weights),
}

/// The sums of one step sit in a flat buffer. Those at lag zero come first, one for each channel
/// of the weights; then windows for one progenitor fewer, then one for two fewer.
pub struct Mixture {
    progenitors: Progenitors,
    order: Order,
    max: usize,
    channels: usize,
    controls: usize,
}

impl Mixture {
    pub fn new(model: &Model, order: Order, progenitors: Progenitors) -> Self {
        let (max, controls) = (model.law_dimension(), model.control_dimension());
        let (first, second) = order.lengths(controls);
        Self { progenitors, order, max, channels: 1 + first + second, controls }
    }

    /// The channels that have a window for one progenitor fewer.
    fn windowed(&self) -> Range<usize> {
        0..[0, 1, 1 + self.controls][self.order as usize]
    }

    fn one_fewer(&self, channel: usize) -> Range<usize> {
        let start = self.channels + channel * (self.max + 1);
        start..start + self.max + 1
    }

    fn two_fewer(&self) -> Range<usize> {
        let start = self.one_fewer(self.controls).end;
        start..start + 2 * self.max + 1
    }

    /// The powers that contribute.
    pub fn rows(&self) -> Range<u64> {
        let lower = |count: u64| count.saturating_sub(self.order as u64);
        match &self.progenitors {
            Progenitors::Counted(count) => lower(*count)..lower(*count) + 1,
            Progenitors::Hidden(weights) => {
                let span = weights.span();
                lower(span.start)..span.end
            }
        }
    }

    /// The sums over `rows`, of which the first is the probability. `read` fills a window with
    /// the coefficients of each power in turn, from the outcome down.
    pub fn sum(
        &self,
        law: &[f64],
        rows: Range<u64>,
        mut read: impl FnMut(u64, &mut [f64]) -> Result<()>,
    ) -> Result<Vec<f64>> {
        let mut window = vec![0.0; self.order as usize * self.max + 1];
        let mut sums =
            vec![0.0; [1, self.one_fewer(0).end, self.two_fewer().end][self.order as usize]];
        for row in rows {
            read(row, &mut window)?;
            self.add(law, row, &mut window, &mut sums);
        }
        Ok(sums)
    }

    fn add(&self, law: &[f64], row: u64, window: &mut [f64], sums: &mut [f64]) {
        match &self.progenitors {
            // The higher powers' windows follow from the lowest one.
            Progenitors::Counted(count) => {
                let count = *count as f64;
                for fewer in (1..=count as u64 - row).rev() {
                    match fewer {
                        2 => add_scaled(&mut sums[self.two_fewer()], window, count * (count - 1.0)),
                        _ => add_scaled(&mut sums[self.one_fewer(0)], window, count),
                    }
                    for lag in 0..=(fewer as usize - 1) * self.max {
                        window[lag] = dot(law, &window[lag..]);
                    }
                }
                sums[0] = window[0];
            }
            Progenitors::Hidden(weights) => {
                for (sum, channel) in sums.iter_mut().zip(&weights.channels) {
                    *sum += channel.at(row) * window[0];
                }
                for channel in self.windowed() {
                    let weight = (row + 1) as f64 * weights.channels[channel].at(row + 1);
                    add_scaled(&mut sums[self.one_fewer(channel)], window, weight);
                }
                if self.order == Order::Hessian {
                    let weight =
                        (row + 1) as f64 * (row + 2) as f64 * weights.channels[0].at(row + 2);
                    add_scaled(&mut sums[self.two_fewer()], window, weight);
                }
            }
        }
    }

    /// Undoes, in the derivatives, a tilt of the offspring law.
    pub fn untilt(&self, sums: &mut [f64], tilt: f64, log_total: f64) {
        let ones = self.windowed().map(|channel| (self.one_fewer(channel), log_total));
        let twos = (self.order == Order::Hessian).then(|| (self.two_fewer(), 2.0 * log_total));
        for (range, shift) in ones.chain(twos) {
            let restored = reweighted(&sums[range.clone()], tilt, shift);
            sums[range].copy_from_slice(&restored);
        }
    }

    /// The logarithm of the sum, with derivatives in the coordinates.
    pub fn finish(&self, sums: &[f64], out: &mut Jet) {
        out.value = sums[0];
        out.noise = 0.0;
        if self.order == Order::Value {
            return out.take_logarithm(0.0);
        }
        let (max, controls) = (self.max, self.controls);
        let ones = &sums[self.one_fewer(0)];
        (0..max).for_each(|i| out.gradient[i] = along(i, |k| ones[k]));
        out.gradient[max..].copy_from_slice(&sums[1..=controls]);
        if self.order == Order::Hessian {
            let twos = &sums[self.two_fewer()];
            for i in 0..max {
                for j in 0..=i {
                    out.set_hessian(i, j, along(i, |k| along(j, |l| twos[k + l])));
                }
            }
            for i in 0..controls {
                let mixed = &sums[self.one_fewer(1 + i)];
                (0..max).for_each(|j| out.set_hessian(max + i, j, along(j, |k| mixed[k])));
                let own = &sums[1 + controls * (1 + i)..];
                (0..=i).for_each(|j| out.set_hessian(max + i, max + j, own[j]));
            }
        }
        out.take_logarithm(0.0);
    }
}
