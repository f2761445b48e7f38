//! The radius and the number of nodes for Cauchy's integral.
//!
//! With N nodes the trapezoid rule adds to the coefficient of s^n those of s^(n ± N), s^(n ± 2N)
//! and so on. Under a tilt t, Chernoff's bound puts the mass beyond n + d at no more than
//! exp(K(t + u) - K(t) - u·(n + d)) for any u > 0; N is the least d that makes this negligible.

use std::f64::consts::TAU;

use super::Evaluator;
use crate::error::{Error, Result};
use crate::model::Step;
use crate::model::katz::Tilted;
use crate::model::laws::Stage;

/// Aliased and omitted terms are below exp(-DEPTH) of the result, which is 3e-14.
pub const DEPTH: f64 = 31.0;
/// A bell's height is one over this many standard deviations.
pub const ROOT_TAU: f64 = 2.5;
/// The longest further tilt tried in the bound; a nearly certain outcome would ask for any.
const LONGEST_STRIDE: f64 = 20.0;
/// After this many halvings a stride is lost in the rounding of the tilt.
const MOST_HALVINGS: usize = 60;
/// Beyond this, floating point cannot tell neighbouring nodes apart.
const FINEST: f64 = 1e15;
pub const OUT_OF_RANGE: Error = Error::Refused("the contour integral overflows");

pub struct Circle {
    /// The logarithm of the radius.
    pub tilt: f64,
    pub law: Tilted,
    pub nodes: u64,
}

impl Circle {
    /// The angle of a power of a node, reduced in whole numbers so that it loses nothing.
    pub fn angle(&self, index: u64, power: u64) -> f64 {
        let nodes = self.nodes;
        let turn = match index.checked_mul(power) {
            Some(product) => product % nodes,
            None => (u128::from(index) * u128::from(power) % u128::from(nodes)) as u64,
        };
        TAU * (if 2 * turn > nodes { -((nodes - turn) as f64) } else { turn as f64 }) / nodes as f64
    }
}

impl Evaluator<'_> {
    /// How far from the outcome, on one side, the tilted law becomes negligible (Chernoff's bound).
    fn reach(&self, step: &Step, tilt: f64, law: &Tilted, side: f64, longest: f64) -> Result<f64> {
        let spread = law.variance.sqrt();
        let depth = DEPTH + (ROOT_TAU * spread).ln_1p();
        let mut stride = ((2.0 * depth).sqrt() / spread).min(LONGEST_STRIDE).min(longest);
        let mut best = f64::INFINITY;
        for _ in 0..MOST_HALVINGS {
            if let Some(further) = self.laws.tilt(step, tilt + side * stride)? {
                let reach =
                    (further.log_total - law.log_total + depth) / stride - side * step.next as f64;
                if reach > best {
                    break;
                }
                best = reach;
                // Half the stride could not do better.
                if best <= 2.0 * depth / stride {
                    break;
                }
            }
            stride *= 0.5;
        }
        Ok(best)
    }

    /// The sum for a `tail` has a pole at one, and its bounds stay on their own side of that.
    pub(super) fn circle(&self, step: &Step, tilt: f64, law: Tilted, tail: bool) -> Result<Circle> {
        let longest =
            |side: f64| if tail && side * tilt < 0.0 { tilt.abs() } else { f64::INFINITY };
        let reach = |side| self.reach(step, tilt, &law, side, longest(side));
        let above = reach(1.0)?;
        let all_below = if tail && tilt > 0.0 { f64::INFINITY } else { step.next as f64 + 1.0 };
        let below = if all_below <= above { 0.0 } else { reach(-1.0)? };
        // A derivative swaps in up to two broods that the law itself may never produce.
        let widest = |stage: &Stage| stage.table().map_or(1.0, |law| law.len() as f64);
        let mut margin = 2.0 * widest(&self.laws.offspring) * self.order as usize as f64;
        if step.controlled {
            margin *= widest(&self.laws.control(step.count as f64));
        }
        if step.is_gap() {
            margin *= 2.0 * (step.next as f64 / step.count.max(1) as f64).max(1.0);
        }
        let nodes = above.max(below.min(all_below)).max(1.0) + 0.5 * margin;
        if nodes > FINEST {
            return Err(OUT_OF_RANGE);
        }
        // An odd number pairs every node but the first with its conjugate.
        Ok(Circle { tilt, law, nodes: nodes.ceil() as u64 | 1 })
    }
}
