//! Coefficients from powers of the offspring polynomial. Only positive terms are ever added.

use super::Context;
use super::mixture::{Layout, Progenitors};
use crate::error::{Error, Result};
use crate::jet::Jet;
use crate::model::Step;
use crate::model::series::{reweighted, tilt_table};
use crate::poly::{Multiplier, Poly};
use crate::run::Run;

/// Entries below the first number are dropped; a result above the second is then still exact.
const SHARED: (f64, f64) = (1e-26, 1e-10);
pub(super) const TILTED: [(f64, f64); 3] = [(1e-36, 1e-18), (1e-150, 1e-130), (1e-307, 1e-285)];

pub(super) const UNDERFLOWS: Error =
    Error::Refused("its probability underflows even after tilting");

/// A source of coefficients of the powers of a law, asked for in increasing order of power.
pub trait Coefficients {
    /// Fills `window` with the coefficients of `degree`, `degree - 1`, ... in the given power.
    fn read(&mut self, power: u64, degree: u64, window: &mut [f64]) -> Result<()>;
}

pub struct Powers<'a> {
    /// The first few powers, by which the current one advances.
    strides: Vec<Poly>,
    current: Poly,
    power: u64,
    multiplier: Multiplier<'a>,
}

impl<'a> Powers<'a> {
    pub fn new(law: &[f64], top: u64, floor: f64, run: &'a Run<'a>) -> Self {
        let mut strides = Vec::with_capacity(8);
        strides.push(Poly::new(law.to_vec()));
        let current = Poly { first: 0, values: Vec::with_capacity(512) };
        let mut powers =
            Self { strides, current, power: 0, multiplier: Multiplier::new(top, floor, run) };
        powers.current.values.push(1.0);
        powers
    }
}

impl Coefficients for Powers<'_> {
    fn read(&mut self, power: u64, degree: u64, window: &mut [f64]) -> Result<()> {
        if power - self.power > 256 {
            let leap = self.multiplier.power(&self.strides[0], power - self.power)?;
            self.multiplier.multiply(&mut self.current, &leap)?;
            self.power = power;
        }
        while self.power < power {
            let stride = (power - self.power).min(6) as usize;
            while self.strides.len() < stride {
                let longer = self
                    .multiplier
                    .product(&self.strides[self.strides.len() - 1], &self.strides[0])?;
                self.strides.push(longer);
            }
            self.multiplier.multiply(&mut self.current, &self.strides[stride - 1])?;
            self.power += stride as u64;
        }
        self.current.read_down(degree, window);
        Ok(())
    }
}

impl Context<'_> {
    /// Adds to `total` the steps that one pass over the powers settles, and returns the others.
    pub(super) fn shared_table<'s>(
        &self,
        law: &[f64],
        steps: &'s [Step],
        total: &mut Jet,
        scratch: &mut Jet,
    ) -> Result<Vec<&'s Step>> {
        let layout = Layout::new(self.laws.model, self.order);
        let (mut left, mut pending) = (Vec::new(), Vec::with_capacity(steps.len()));
        for step in steps {
            let progenitors = if !step.controlled {
                Progenitors::Counted(step.count)
            } else {
                let usual = 4.0 * step.count.max(step.next) as f64 + 50.0;
                let control = self.laws.tilt(&Step { stages: 1, ..*step }, 0.0)?;
                if control.is_none_or(|control| control.mean + control.variance.sqrt() > usual) {
                    left.push(step);
                    continue;
                }
                Progenitors::Hidden(
                    self.laws.weights(step.count, 0.0, SHARED.0, self.order, self.run)?,
                )
            };
            pending.push((layout.rows(&progenitors), step, progenitors));
        }
        pending.sort_by_key(|(rows, ..)| rows.start);

        let top = steps.iter().map(|step| step.next).max().unwrap_or(0);
        let mut powers = Powers::new(law, top, SHARED.0, self.run);
        let (size, mut window) = (layout.size(), vec![0.0; layout.window()]);
        let mut sums = vec![0.0; size * pending.len()];
        let (mut active, mut waiting, mut row) = (Vec::new(), 0, 0);
        while waiting < pending.len() || !active.is_empty() {
            if active.is_empty() {
                row = pending[waiting].0.start;
            }
            while pending.get(waiting).is_some_and(|(rows, ..)| rows.start == row) {
                active.push(waiting);
                waiting += 1;
            }
            for &index in &active {
                let (_, step, progenitors) = &pending[index];
                powers.read(row, step.next, &mut window)?;
                layout.add(progenitors, law, row, &mut window, &mut sums[index * size..][..size]);
            }
            row += 1;
            active.retain(|&index| row < pending[index].0.end);
        }
        for ((_, step, _), sums) in pending.iter().zip(sums.chunks_exact(size)) {
            if sums[0] < SHARED.1 {
                left.push(step);
            } else {
                layout.finish(sums, scratch);
                total.add(scratch, step.weight);
            }
        }
        Ok(left)
    }

    /// One possible step, tilted so that it cannot underflow. `source` builds the coefficients
    /// from the tilted law, the powers needed and the floor, or refuses.
    pub(super) fn tilted<S: Coefficients>(
        &self,
        law: &[f64],
        step: &Step,
        source: impl Fn(&[f64], std::ops::Range<u64>, f64) -> Result<S>,
        out: &mut Jet,
    ) -> Result<()> {
        let (tilt, _) = self.laws.saddle(step)?;
        let log_total = tilt_table(law, 0, tilt).log_total;
        let law = reweighted(law, tilt, log_total);
        let layout = Layout::new(self.laws.model, self.order);
        for (floor, exact_above) in TILTED {
            let (progenitors, log_scale) = if step.controlled {
                let weights =
                    self.laws.weights(step.count, log_total, floor, self.order, self.run)?;
                let log_scale = weights.log_total;
                (Progenitors::Hidden(weights), log_scale)
            } else {
                (Progenitors::Counted(step.count), step.count as f64 * log_total)
            };
            let rows = layout.rows(&progenitors);
            let mut source = source(&law, rows.clone(), floor)?;
            let (mut window, mut sums) = (vec![0.0; layout.window()], vec![0.0; layout.size()]);
            for row in rows {
                source.read(row, step.next, &mut window)?;
                layout.add(&progenitors, &law, row, &mut window, &mut sums);
            }
            if sums[0] >= exact_above {
                layout.untilt(&mut sums, tilt, log_total);
                layout.finish(&sums, out);
                out.value += log_scale - tilt * step.next as f64;
                out.noise = f64::EPSILON * (step.count as f64 + log_scale.abs());
                return Ok(());
            }
        }
        Err(UNDERFLOWS)
    }

    pub(super) fn convolution(&self, law: &[f64], step: &Step, out: &mut Jet) -> Result<()> {
        let source = |law: &[f64], rows: std::ops::Range<u64>, floor: f64| {
            let spread = (rows.end as f64 * tilt_table(law, 0, 0.0).variance).sqrt();
            let width = ((-8.0 * floor.ln()).sqrt() * spread).min(step.next as f64);
            let advances = (rows.end - rows.start) as f64 * law.len() as f64;
            if width * (width + advances) > self.budget {
                return Err(Error::Refused("the population is too large for convolution"));
            }
            Ok(Powers::new(law, step.next, floor, self.run))
        };
        self.tilted(law, step, source, out)
    }
}
