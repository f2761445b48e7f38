//! Laws just off a lattice, whose peaks on the circle cancel. Conditioning on the number of rare
//! broods leaves a sum of positive terms, each exactly on the lattice. Gives values only.
//!
//! With f = common + rare, G(f) = Σ_r G^(r)(common)·rare^r / r!.

use super::circle::DEPTH;
use super::{Budget, Evaluator};
use crate::error::{Error, Result};
use crate::jet::{Jet, Order};
use crate::model::katz::Katz;
use crate::model::laws::{Laws, Stage};
use crate::model::series::{normalised, reweighted, tilt_table};
use crate::model::{Control, Model, Step};
use crate::poly::{Poly, Products};

/// A brood size is rare if the whole generation expects fewer such broods than this.
const RARE: f64 = 20.0;
/// Far more rare broods than `RARE` lets a generation have.
const MOST_RARE: i32 = 400;
const NOT_APPLICABLE: Error = Error::Refused("the law has no rare broods to condition on");

impl Evaluator<'_> {
    pub(super) fn near_lattice(&self, step: &Step, out: &mut Jet) -> Result<()> {
        let control = match self.laws.control(step.count as f64) {
            _ if !step.controlled => Katz::ONE,
            Stage::Katz(stage) if self.laws.immigration(step.count).is_none() => stage.law,
            _ => return Err(NOT_APPLICABLE),
        };
        let applies = self.order == Order::Value && !step.is_gap() && !step.is_control_only();
        let law = self.laws.offspring.table().filter(|_| applies).ok_or(NOT_APPLICABLE)?;
        let (tilt, whole) = self.laws.saddle(step)?;
        let log_total = tilt_table(law, 0, tilt).log_total;
        let progenitors = step.count as f64 * control.tilt(log_total).ok_or(NOT_APPLICABLE)?.mean;
        let expected: Vec<f64> =
            reweighted(law, tilt, log_total).iter().map(|p| p * progenitors).collect();
        let part = |rare: bool| -> Vec<f64> {
            let kept = |(&p, &n): (&f64, &f64)| if (n < RARE) == rare { p } else { 0.0 };
            law.iter().zip(&expected).map(kept).collect()
        };
        let (rare, common) = (part(true), part(false));
        let share: f64 = rare.iter().sum();
        if share == 0.0 || share > 0.5 {
            return Err(NOT_APPLICABLE);
        }
        let rare_broods: f64 = expected.iter().filter(|n| **n < RARE).sum();

        // Taylor's series of the control's generating function, in the rare part of its argument.
        let rest = control.tilt((-share).ln_1p()).ok_or(NOT_APPLICABLE)?;
        let (offspring, shape) = (self.laws.model.offspring, control.shape);
        let model = Model { offspring, control: Control::Katz(shape, None), immigration: None };
        let point = [normalised(common), vec![rest.mean]].concat();
        let laws = Laws::new(&model, &point);
        // What is left may need this again, but must not turn into a long convolution each time.
        let inner = Evaluator::new(&laws, self.engine, Order::Value, Budget::Trial, self.run);
        let (rare, mut broods) = (Poly::new(normalised(rare)), Poly::one());
        let mut products = Products::new(step.next, 0.0, self.run);
        let (mut log_weight, mut log_bound) =
            (step.count as f64 * rest.log_total, whole.log_total - tilt * step.next as f64);
        let mut total = f64::NEG_INFINITY;
        for taken in 0..MOST_RARE {
            let count = step.count as f64 + control.excess() * f64::from(taken);
            for offspring in (broods.first..broods.end()).filter(|&m| broods.at(m) > 0.0) {
                let left = Step { count: count as u64, next: step.next - offspring, ..*step };
                inner.step(&left, out)?;
                let term = log_weight + broods.at(offspring).ln() + out.value;
                if term > f64::NEG_INFINITY {
                    total = total.max(term) + (-(total - term).abs()).exp().ln_1p();
                }
            }
            let another = f64::from(taken + 1);
            log_weight += (count * rest.mean * share / (1.0 - share) / another).ln();
            log_bound += (rare_broods * count / step.count as f64 / another).ln();
            if count == 0.0 || (another > 2.0 * rare_broods && log_bound < total - DEPTH - 1.0) {
                out.reset(total);
                return Ok(());
            }
            products.multiply(&mut broods, &rare)?;
        }
        Err(NOT_APPLICABLE)
    }
}
