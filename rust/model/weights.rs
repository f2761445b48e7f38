//! The law of the number of progenitors as a table, with its derivatives.

use crate::jet::{Jet, Order};
use crate::poly::Poly;

/// Probabilities times exp(tilt·progenitors - log_total), which sum to one.
#[derive(Debug, Clone)]
pub struct Weights {
    pub log_total: f64,
    /// The number of the control's coordinates.
    pub dimension: usize,
    /// The probabilities, their first derivatives, then their second derivatives by rows.
    pub channels: Vec<Poly>,
}

impl Weights {
    pub fn new(log_total: f64, dimension: usize, order: Order) -> Self {
        let (first, second) = order.lengths(dimension);
        Self { log_total, dimension, channels: vec![Poly::default(); 1 + first + second] }
    }

    /// The channel of a second derivative.
    pub fn second(&self, row: usize, column: usize) -> usize {
        1 + self.dimension * (1 + row) + column
    }

    /// Writes one entry into a jet whose last coordinates are the control's.
    pub fn read(&self, progenitors: u64, out: &mut Jet) {
        out.reset(self.channels[0].at(progenitors));
        let Some(slot) = out.gradient.len().checked_sub(self.dimension) else { return };
        let second = !out.hessian.is_empty();
        for i in 0..self.dimension {
            out.gradient[slot + i] = self.channels[1 + i].at(progenitors);
            for j in (0..=i).filter(|_| second) {
                let channel = &self.channels[self.second(i, j)];
                out.set_hessian(slot + i, slot + j, channel.at(progenitors));
            }
        }
    }

    /// The numbers of progenitors for which any channel has an entry.
    pub fn span(&self) -> std::ops::Range<u64> {
        let used = || self.channels.iter().filter(|channel| !channel.values.is_empty());
        used().map(|c| c.first).min().unwrap_or(0)..used().map(Poly::end).max().unwrap_or(0)
    }
}
