//! Coefficients from powers of the offspring polynomial. Only positive terms are ever added.
//!
//! P(n | j progenitors) = [s^n] f(s)^j = f(e^t)^j·e^(-t·n)·[s^n] f_t(s)^j, for the law f_t tilted by t.

use super::Evaluator;
use super::mixture::{Mixture, Progenitors};
use crate::error::{Error, Result};
use crate::jet::Jet;
use crate::model::Step;
use crate::model::series::{reweighted, tilt_table};
use crate::poly::{Poly, Products};

/// Entries below the first number are dropped; a result above the second is then still exact.
pub(super) const TILTED: [(f64, f64); 3] = [(1e-36, 1e-18), (1e-150, 1e-130), (1e-307, 1e-285)];

pub(super) const UNDERFLOWS: Error =
    Error::Refused("its probability underflows even after tilting");

impl Evaluator<'_> {
    /// One possible step, tilted so that it cannot underflow. `sum` gives a mixture's sums under
    /// the tilted law and a floor, or refuses.
    pub(super) fn tilted(
        &self,
        law: &[f64],
        step: &Step,
        out: &mut Jet,
        sum: impl Fn(&Mixture, &[f64], f64) -> Result<Vec<f64>>,
    ) -> Result<()> {
        let (tilt, _) = self.laws.saddle(step)?;
        let log_total = tilt_table(law, 0, tilt).log_total;
        let law = reweighted(law, tilt, log_total);
        for (floor, exact_above) in TILTED {
            let (log_scale, progenitors) = if step.controlled {
                let weights =
                    self.laws.weights(step.count, log_total, floor, self.order, self.run)?;
                (weights.log_total, Progenitors::Hidden(weights))
            } else {
                (step.count as f64 * log_total, Progenitors::Counted(step.count))
            };
            let mixture = Mixture::new(self.laws.model, self.order, progenitors);
            let mut sums = sum(&mixture, &law, floor)?;
            if sums[0] >= exact_above {
                mixture.untilt(&mut sums, tilt, log_total);
                mixture.finish(&sums, out);
                out.value += log_scale - tilt * step.next as f64;
                out.noise = f64::EPSILON * (step.count as f64 + log_scale.abs());
                return Ok(());
            }
        }
        Err(UNDERFLOWS)
    }

    pub(super) fn convolution(&self, law: &[f64], step: &Step, out: &mut Jet) -> Result<()> {
        self.tilted(law, step, out, |mixture, law, floor| {
            let rows = mixture.rows();
            let spread = (rows.end as f64 * tilt_table(law, 0, 0.0).variance).sqrt();
            // That of a bell, between the two places where it falls to the floor.
            let width = ((-8.0 * floor.ln()).sqrt() * spread).min(step.next as f64);
            let advances = (rows.end - rows.start) as f64 * law.len() as f64;
            if width * (width + advances) > self.most_work {
                return Err(Error::Refused("the population is too large for convolution"));
            }
            let mut products = Products::new(step.next, floor, self.run);
            let base = Poly::new(law.to_vec());
            let mut power = products.power(&base, rows.start)?;
            mixture.sum(law, rows.clone(), |row, window| {
                if row > rows.start {
                    products.multiply(&mut power, &base)?;
                }
                power.read_down(step.next, window);
                Ok(())
            })
        })
    }
}
