//! One table of the offspring law's powers for all the small steps of a sample.
//!
//! Counted steps need only half of it: a coefficient of a higher power is a dot product of two rows.

use std::cell::RefCell;

use pulp::{Scalar, Simd};

use super::Evaluator;
use super::counted::{Accuracy, Pass, Windows};
use super::mixture::{Mixture, Progenitors};
use crate::error::Result;
use crate::jet::Jet;
use crate::model::Step;
use crate::poly::convolve_lanes;
use crate::simd::{dispatch, wide_dot};

/// Entries below this are dropped from the ends of each row...
const FLOOR: f64 = 1e-26;
/// ...which leaves a probability above this exact.
const EXACT_ABOVE: f64 = 1e-10;
/// Rows are short, so they are rounded up to half as many outputs as in `poly`.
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
    /// The last power to hold, and the highest degree.
    extent: (u64, u64),
    entries: Vec<f64>,
    rows: Vec<Row>,
    /// The last row, from its highest degree down.
    reversed: Vec<f64>,
}

thread_local! {
    static TABLE: RefCell<Table> = RefCell::default();
}

impl Table {
    /// Fills `window` with the coefficients of `degree`, `degree - 1`, ... in the given power.
    #[inline(always)]
    fn read<S: Simd>(&self, simd: S, power: u64, degree: u64, window: &mut [f64]) {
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
            *value = wide_dot(simd, left, right);
        }
    }
}

impl Windows for Table {
    /// Builds the rows, as far as `extent`.
    #[inline(always)]
    fn prepare(&mut self, law: &[f64]) {
        let (max, (last, top)) = (law.len() - 1, self.extent);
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

    #[inline(always)]
    fn window<S: Simd>(
        &mut self,
        simd: S,
        _: &[f64],
        step: &Step,
        fewer: u64,
        out: &mut [f64],
    ) -> Option<Accuracy> {
        self.read(simd, step.count - fewer, step.next, out);
        Some(Accuracy { exact_above: EXACT_ABOVE, error: 0.0 })
    }
}

impl Evaluator<'_> {
    /// Adds to `total` the steps that the table settles, and removes them from `steps`.
    pub(super) fn shared_table(
        &self,
        law: &[f64],
        steps: &mut Vec<&Step>,
        total: &mut Jet,
        scratch: &mut Jet,
    ) -> Result<()> {
        let (mut unsettled, mut hidden, mut extent) = (Vec::new(), Vec::new(), (0, 0));
        for &step in steps.iter() {
            extent.1 = extent.1.max(step.next);
            if !step.controlled {
                extent.0 = extent.0.max(step.count / 2);
                continue;
            }
            // A trial point may expect far more progenitors than were planned for.
            let usual = 4.0 * step.count.max(step.next) as f64 + 50.0;
            let control = self.laws.tilt(&Step { stages: 1, ..*step }, 0.0)?;
            if control.is_none_or(|control| control.mean + control.variance.sqrt() > usual) {
                unsettled.push(step);
                continue;
            }
            let weights = self.laws.weights(step.count, 0.0, FLOOR, self.order, self.run)?;
            extent.0 = extent.0.max(weights.span().end);
            let progenitors = Progenitors::Hidden(weights);
            hidden.push((step, Mixture::new(self.laws.model, self.order, progenitors)));
        }
        steps.retain(|step| !step.controlled);
        TABLE.with_borrow_mut(|table| {
            table.extent = extent;
            dispatch(Pass { source: table, law, steps, order: self.order, total });
            for (step, mixture) in hidden {
                // Rows stop early if they are empty, or if the table is full.
                let (rows, held) = (mixture.rows(), table.rows.len() as u64);
                let whole = rows.end <= held || table.reversed.is_empty();
                let rows = if whole { rows.start..rows.end.min(held) } else { 0..0 };
                let sums = mixture.sum(law, rows, |row, window| {
                    table.read(Scalar, row, step.next, window);
                    Ok(())
                })?;
                if sums[0] < EXACT_ABOVE {
                    unsettled.push(step);
                } else {
                    mixture.finish(&sums, scratch);
                    total.add(scratch, step.weight);
                }
            }
            steps.append(&mut unsettled);
            Ok(())
        })
    }
}
