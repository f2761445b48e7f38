//! One table of the offspring law's powers for all the small steps of a sample.
//!
//! Counted steps need only half of it: a coefficient of a higher power is a dot product of two rows.
//! This is the hot path of most fits, so it is compiled for each small support and instruction set.

use std::cell::RefCell;

use multiversion::multiversion;

use super::Context;
use super::mixture::{Layout, Progenitors, along};
use crate::error::Result;
use crate::jet::{Jet, Order, add_scaled, dot};
use crate::model::Step;
use crate::poly::{PORTABLE, convolve_lanes};

/// Entries below this are dropped from the ends of each row...
const FLOOR: f64 = 1e-26;
/// ...which leaves a probability above this exact.
const EXACT_ABOVE: f64 = 1e-10;
const LANES: usize = 16;
/// The most entries held; later rows count as zero, and their steps go to another engine.
const MOST_ENTRIES: usize = 1 << 21;

#[derive(Clone, Copy)]
struct Row {
    start: usize,
    length: usize,
    first: u64,
}

#[derive(Default)]
struct Table {
    entries: Vec<f64>,
    rows: Vec<Row>,
    /// The last row, from its highest degree down.
    reversed: Vec<f64>,
}

thread_local! {
    static TABLE: RefCell<Table> = RefCell::default();
}

impl Table {
    /// Holds the powers up to `last`, cut off above degree `top`.
    #[inline(always)]
    fn build(&mut self, law: &[f64], last: u64, top: u64) {
        let max = law.len() - 1;
        let mut row = Row { start: max, length: 1, first: 0 };
        self.entries.resize(self.entries.len().max(4 * max + 4 * LANES), 0.0);
        self.entries[max] = 1.0;
        self.rows.clear();
        self.rows.push(row);
        while self.rows.len() as u64 <= last && row.length > 0 && row.start < MOST_ENTRIES {
            let length = (row.length + max).min((top + 1 - row.first) as usize);
            let rounded = length.next_multiple_of(LANES);
            let start = row.start + row.length + 2 * max + LANES;
            if self.entries.len() < start + rounded + max {
                self.entries.resize(2 * (start + rounded + max), 0.0);
            }
            self.entries[row.start - max..][..max].fill(0.0);
            self.entries[row.start + row.length..][..max].fill(0.0);
            let (before, after) = self.entries.split_at_mut(start);
            convolve_lanes::<LANES>(&before[row.start - max..], law, &mut after[..rounded]);
            let end = after[..length].iter().rposition(|x| *x > FLOOR).map_or(0, |last| last + 1);
            let skip = after[..end].iter().position(|x| *x > FLOOR).unwrap_or(0);
            row = Row { start: start + skip, length: end - skip, first: row.first + skip as u64 };
            self.rows.push(row);
        }
        self.reversed.clear();
        self.reversed.extend(self.entries[row.start..][..row.length].iter().rev());
    }

    /// Fills `window` with the coefficients of `degree`, `degree - 1`, ... in the given power.
    #[inline(always)]
    fn read(&self, power: u64, degree: u64, window: &mut [f64]) {
        let values = |row: &Row| &self.entries[row.start..][..row.length];
        if let Some(row) = self.rows.get(power as usize) {
            let (values, place) = (values(row), degree.wrapping_sub(row.first) as usize);
            for (lag, value) in window.iter_mut().enumerate() {
                *value = values.get(place.wrapping_sub(lag)).copied().unwrap_or(0.0);
            }
            return;
        }
        let last = self.rows[self.rows.len() - 1];
        let Some(rest) = self.rows.get(power as usize + 1 - self.rows.len()) else {
            return window.fill(0.0);
        };
        // The degree reached by the first entry of `rest` and the first of `reversed`.
        let aligned = (rest.first + last.first + last.length as u64) as i64 - 1;
        for (lag, value) in window.iter_mut().enumerate() {
            let shift = degree as i64 - lag as i64 - aligned;
            let left = values(rest).get(shift.max(0) as usize..).unwrap_or_default();
            let right = self.reversed.get((-shift).max(0) as usize..).unwrap_or_default();
            *value = wide_dot(left, right);
        }
    }
}

#[inline(always)]
fn wide_dot(left: &[f64], right: &[f64]) -> f64 {
    let length = left.len().min(right.len());
    let (left, left_rest) = left[..length].as_chunks::<8>();
    let (right, right_rest) = right[..length].as_chunks::<8>();
    let mut sums = [0.0; 8];
    for (a, b) in left.iter().zip(right) {
        (0..8).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    let half = |lane: usize| sums[lane] + sums[lane + 4];
    (half(0) + half(2)) + (half(1) + half(3)) + dot(left_rest, right_rest)
}

struct Pass<'a, 's> {
    table: &'a mut Table,
    /// The last power to hold, and the highest degree.
    extent: (u64, u64),
    steps: &'s [Step],
    order: Order,
    total: &'a mut Jet,
    unsettled: &'a mut Vec<&'s Step>,
}

impl Pass<'_, '_> {
    /// Builds the table and adds the counted steps.
    #[inline(always)]
    fn run(self, law: &[f64]) {
        let Self { table, extent, steps, order, total, unsettled } = self;
        table.build(law, extent.0, extent.1);
        let (max, dimension) = (law.len() - 1, total.gradient.len());
        let mut scratch = vec![0.0; 6 * max + 3];
        let (twos, rest) = scratch.split_at_mut(2 * max + 1);
        let (pooled, rest) = rest.split_at_mut(2 * max + 1);
        let (ones, slopes) = rest.split_at_mut(max + 1);
        let mut product = 1.0;
        for step in steps.iter().filter(|step| !step.controlled) {
            let count = step.count as f64;
            let second = order == Order::Hessian && step.count >= 2;
            if second {
                table.read(step.count - 2, step.next, twos);
                for (lag, one) in ones.iter_mut().enumerate() {
                    *one = dot(law, &twos[lag..][..max + 1]);
                }
            } else {
                table.read(step.count.saturating_sub(1), step.next, ones);
            }
            let probability = if step.count == 0 { 0.0 } else { dot(law, ones) };
            if probability < EXACT_ABOVE {
                unsettled.push(step);
                continue;
            }
            // One logarithm serves many steps.
            if step.weight == 1.0 {
                product *= probability;
            } else {
                total.value += step.weight * probability.ln();
            }
            if product <= 1e-280 {
                total.value += std::mem::replace(&mut product, 1.0).ln();
            }
            if order == Order::Value {
                continue;
            }
            let scale = count / probability;
            for (i, slope) in slopes.iter_mut().enumerate() {
                *slope = scale * along(i, |k| ones[k]);
            }
            add_scaled(&mut total.gradient[..max], slopes, step.weight);
            for i in (0..max).filter(|_| order == Order::Hessian) {
                add_scaled(
                    &mut total.hessian[i * dimension..][..max],
                    slopes,
                    -step.weight * slopes[i],
                );
            }
            if second {
                add_scaled(pooled, twos, step.weight * scale * (count - 1.0));
            }
        }
        total.value += product.ln();
        for i in (0..max).filter(|_| order == Order::Hessian) {
            for j in 0..=i {
                let curvature = along(i, |k| along(j, |l| pooled[k + l]));
                total.set_curvature(i, j, total.hessian[i * dimension + j] + curvature);
            }
        }
    }

    #[inline(always)]
    fn specialised(self, law: &[f64]) {
        match law.len() {
            3 => self.run(&law[..3]),
            4 => self.run(&law[..4]),
            5 => self.run(&law[..5]),
            _ => self.run(law),
        }
    }
}

#[multiversion(targets("x86_64+avx+avx2+avx512f", "x86_64+avx+avx2", "x86_64+avx"))]
fn dispatched(pass: Pass, law: &[f64]) {
    pass.specialised(law);
}

impl Context<'_> {
    /// Adds to `total` the steps that the table settles, and returns the others.
    pub(super) fn shared_table<'s>(
        &self,
        law: &[f64],
        steps: &'s [Step],
        total: &mut Jet,
        scratch: &mut Jet,
    ) -> Result<Vec<&'s Step>> {
        let layout = Layout::new(self.laws.model, self.order);
        let (mut unsettled, mut hidden, mut extent) = (Vec::new(), Vec::new(), (0, 0));
        for step in steps {
            extent.1 = extent.1.max(step.next);
            if !step.controlled {
                extent.0 = extent.0.max(step.count / 2);
                continue;
            }
            let usual = 4.0 * step.count.max(step.next) as f64 + 50.0;
            let control = self.laws.tilt(&Step { stages: 1, ..*step }, 0.0)?;
            if control.is_none_or(|control| control.mean + control.variance.sqrt() > usual) {
                unsettled.push(step);
                continue;
            }
            let weights = self.laws.weights(step.count, 0.0, FLOOR, self.order, self.run)?;
            extent.0 = extent.0.max(weights.span().end);
            hidden.push((step, Progenitors::Hidden(weights)));
        }
        TABLE.with_borrow_mut(|table| {
            let pass =
                Pass { table, extent, steps, order: self.order, total, unsettled: &mut unsettled };
            if *PORTABLE {
                pass.specialised(law)
            } else {
                dispatched(pass, law)
            }
            for (step, progenitors) in &hidden {
                let (mut window, mut sums) = (vec![0.0; layout.window()], vec![0.0; layout.size()]);
                let rows = layout.rows(progenitors);
                // Rows stop early if they are empty, or if the table is full.
                let held = table.rows.len() as u64;
                let whole = rows.end <= held || table.reversed.is_empty();
                for row in (rows.start..rows.end.min(held)).filter(|_| whole) {
                    table.read(row, step.next, &mut window);
                    layout.add(progenitors, law, row, &mut window, &mut sums);
                }
                if sums[0] < EXACT_ABOVE {
                    unsettled.push(step);
                } else {
                    layout.finish(&sums, scratch);
                    total.add(scratch, step.weight);
                }
            }
        });
        Ok(unsettled)
    }
}
