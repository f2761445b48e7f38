//! The signed root of the likelihood ratio, in a sample that was simulated at an interval's end.
//!
//! With it come two statistics whose mean over such samples is zero, by Bartlett's identities: the
//! score U along the way back to the estimate, and U² + U'. They serve as control variates.

use std::sync::Arc;

use super::newton::{Climber, Penalty};
use super::objective::{Geometry, Objective, Quantity};
use super::search::{Effort, search};
use super::space::Space;
use super::{Bound, Problem};
use crate::engines::Budget;
use crate::error::{Error, Result};
use crate::jet::{Jet, Order, dot};
use crate::run::Run;

/// The gain at which a climb takes its last step. Chance moves a root far more than that.
const ROUGH: f64 = 0.005;
/// The stiffness of the pull, over the way that it pulls. A root of 2 then misses by 2% of the way.
const STIFFNESS: f64 = 200.0;
/// An estimate within this share of the way from the end is on it, and leaves no width to pull over.
const ON_THE_END: f64 = 1e-9;

#[derive(Debug)]
pub struct Pivot {
    /// Positive if the sample's own estimate is above the end.
    pub root: f64,
    pub score: f64,
    pub excess: f64,
}

/// An objective that is climbed roughly, and that remembers the point where every climb starts.
struct Primed {
    inner: Arc<dyn Objective>,
    start: Vec<f64>,
    jet: Jet,
}

impl Objective for Primed {
    fn geometry(&self) -> Geometry {
        self.inner.geometry()
    }

    fn evaluate(&self, point: &[f64], order: Order, _: Budget, run: &Run) -> Result<Jet> {
        let jet = match order == Order::Hessian && point == self.start {
            true => self.jet.clone(),
            false => self.inner.evaluate(point, order, Budget::Rough, run)?,
        };
        Ok(Jet { noise: jet.noise.max(ROUGH), ..jet })
    }
}

/// An end of an interval: the best point there, and the estimate that it was reached from.
pub struct End<'a> {
    pub quantity: &'a dyn Quantity,
    pub point: &'a [f64],
    pub estimate: &'a [f64],
    pub bounds: &'a [Bound],
}

impl End<'_> {
    /// `None` if a climb does not converge.
    pub fn pivot(&self, sample: Arc<dyn Objective>, run: &Run) -> Result<Option<Pivot>> {
        let mut jet = sample.evaluate(self.point, Order::Hessian, Budget::Rough, run)?;
        if jet.value == f64::NEG_INFINITY {
            return Err(Error::Impossible);
        }
        let primed = Primed { inner: sample, start: self.point.to_vec(), jet: jet.clone() };
        let problem = &Problem::new(Arc::new(primed), self.bounds.to_vec())?;
        let space = Space::new(problem, self.point, None);
        space.convert(&mut jet);
        let way = space.step_to(self.estimate);
        let image: Vec<f64> = jet.hessian.chunks(way.len()).map(|row| dot(row, &way)).collect();
        let score = dot(&jet.gradient, &way);
        let excess = score * score + dot(&image, &way);
        Ok(self.root(problem, run)?.map(|root| Pivot { root, score, excess }))
    }

    fn root(&self, problem: &Problem, run: &Run) -> Result<Option<f64>> {
        let (start, climber) = (self.point.to_vec(), Climber::new(problem, run));
        let jumps = problem.free_discrete().next().is_some();
        let top = match jumps {
            true => {
                let hints = std::slice::from_ref(&start);
                search(problem, hints, Effort::Refit, run)?.maxima.swap_remove(0)
            }
            false => climber.climb(start.clone())?,
        };
        let target = self.quantity.value(self.point);
        let [error, reach] = [&top.point, self.estimate].map(|x| self.quantity.value(x) - target);
        let width = error.abs().min(reach.abs());
        if width <= ON_THE_END * reach.abs() {
            return Ok(Some(0.0));
        }
        let stiffness = STIFFNESS / (width * width);
        let penalty = Some(Penalty { quantity: self.quantity, target, stiffness });
        let climber = Climber { penalty, ..climber };
        let mut held = climber.climb(start)?;
        if jumps {
            let other = climber.climb(top.point.clone())?;
            held = if other.value > held.value { other } else { held };
        }
        // The tangent of the profile bridges what the pull leaves.
        let miss = self.quantity.value(&held.point) - target;
        let drop = top.value - held.value + 0.5 * stiffness * miss * miss;
        let converged = top.converged() && held.converged();
        Ok(converged.then(|| (2.0 * drop.max(0.0)).sqrt().copysign(error)))
    }
}
