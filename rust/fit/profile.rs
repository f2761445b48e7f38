//! Profile likelihood. A maximum of the likelihood less a penalty on some quantity is also the best
//! point with that value of the quantity, so the ordinary climb traces the profile exactly.

use super::Problem;
use super::newton::{Climb, Climber, Outcome, Penalty};
use super::quantity::Quantity;
use super::search::{Search, pairs};
use crate::error::{Error, Result};
use crate::run::Run;

/// The cost of missing a target by its whole distance from the estimate, in allowed drops.
const STIFFNESS: f64 = 100.0;

pub struct Profile<'a> {
    pub problem: &'a Problem,
    /// Local maxima, best first.
    pub maxima: &'a [Climb],
    pub quantity: Quantity,
    /// A first guess at the standard error.
    pub stride: f64,
    pub run: &'a Run<'a>,
}

/// A point of the profile.
#[derive(Clone)]
struct Place {
    climb: Climb,
    value: f64,
    /// How far the log-likelihood is below the maximum, and its slope there.
    drop: f64,
    slope: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Limit {
    pub value: f64,
    pub converged: bool,
}

impl Profile<'_> {
    fn value(&self, point: &[f64]) -> f64 {
        self.quantity.value(&self.problem.likelihood.model, point)
    }

    fn place(&self, climb: Climb, penalty: Penalty) -> Place {
        let value = self.value(&climb.point);
        let miss = value - penalty.target;
        let drop = self.maxima[0].value - climb.value - 0.5 * penalty.stiffness * miss * miss;
        Place { climb, value, drop, slope: (penalty.stiffness * miss).abs() }
    }

    fn pull(&self, from: &[f64], penalty: Penalty) -> Result<Place> {
        let climber = Climber { penalty: Some(penalty), ..Climber::new(self.problem, self.run) };
        Ok(self.place(climber.climb(from.to_vec())?, penalty))
    }

    /// The same pull from other maxima and other faces, if one of those does better.
    fn rival(&self, place: &Place, penalty: Penalty, drop: f64) -> Result<Option<Place>> {
        if self.problem.is_costly() || self.problem.observed_broods().is_some() {
            return Ok(None);
        }
        let mut search = Search::new(self.problem, Some(penalty), self.run);
        search.record(place.climb.clone());
        let near = self
            .maxima
            .iter()
            .take(4)
            .filter(|other| other.value > self.maxima[0].value - drop - 1.0);
        search.climb_points(&near.map(|other| other.point.clone()).collect::<Vec<_>>())?;
        if let Some(max) = self.problem.free_table().filter(|max| (3..=12).contains(max)) {
            search.explore(pairs(max, false))?;
            if max > 3 {
                search.wander(max, 1, false)?;
            }
        }
        let best = search.found.maxima.swap_remove(0);
        Ok((best.value > place.climb.value + 1e-4 * drop).then(|| self.place(best, penalty)))
    }

    /// The furthest value, on the `side` (±1) of the estimate and not past `end`, at which the
    /// log-likelihood is no more than `drop` below its maximum.
    pub fn limit(&self, side: f64, end: f64, drop: f64) -> Result<Limit> {
        let estimate = self.value(&self.maxima[0].point);
        let beyond = |value: f64| side * (value - estimate);
        let plausible =
            self.maxima.iter().filter(|other| other.value >= self.maxima[0].value - drop);
        let furthest = plausible
            .max_by(|a, b| beyond(self.value(&a.point)).total_cmp(&beyond(self.value(&b.point))));
        let mut from = furthest.unwrap_or(&self.maxima[0]).point.clone();
        let mut distance = beyond(self.value(&from)).max(0.0) + self.stride * (2.0 * drop).sqrt();
        let at_end = |value: f64| side * (end - value) <= 1e-9 * (value - estimate).abs();
        if at_end(self.value(&from)) {
            return Ok(Limit { value: end, converged: true });
        }
        distance = distance.min(1.05 * beyond(end));
        let (mut inside, mut outside) = (0.0, f64::INFINITY);
        let (mut stiffness, mut reached) = (STIFFNESS, self.value(&from));
        for _ in 0..200 {
            let target = estimate + side * distance;
            let penalty = Penalty {
                quantity: self.quantity,
                target,
                stiffness: 2.0 * stiffness * drop / distance.powi(2),
            };
            let mut place = self.pull(&from, penalty)?;
            let is_crossing = |place: &Place| (place.drop - drop).abs() <= 2e-3 * drop;
            // Falling far short of the target with likelihood to spare means a wall.
            let is_blocked =
                |place: &Place| place.drop < drop && beyond(place.value) < 0.6 * distance;
            let is_pinched = outside - inside <= 1e-6 * distance;
            if at_end(place.value) && place.drop <= drop {
                return Ok(Limit { value: end, converged: true });
            }
            if is_blocked(&place)
                && stiffness < 1e4 * STIFFNESS
                && side * (place.value - reached) > 1e-9 * distance
            {
                (from, reached) = (place.climb.point, place.value);
                (stiffness, inside, outside) = (100.0 * stiffness, 0.0, f64::INFINITY);
                distance = (2.0 * beyond(reached)).max(1e-3 * distance);
                continue;
            }
            if is_crossing(&place) || is_blocked(&place) || is_pinched {
                if let Some(rival) = self.rival(&place, penalty, drop)? {
                    (place, inside, outside) = (rival, 0.0, f64::INFINITY);
                    from.clone_from(&place.climb.point);
                } else {
                    let rest =
                        if is_crossing(&place) { (drop - place.drop) / place.slope } else { 0.0 };
                    let value = if is_pinched && place.drop < drop {
                        target
                    } else {
                        place.value + side * rest
                    };
                    let value = estimate + side * beyond(value).clamp(0.0, beyond(end));
                    return Ok(Limit {
                        value,
                        converged: place.climb.outcome == Outcome::Converged,
                    });
                }
            }
            // Newton's method on the root of the drop, which is nearly linear in the quantity.
            let gap = 2.0 * (place.drop.max(0.0) * drop).sqrt() - 2.0 * place.drop.max(0.0);
            let growth = if place.drop > 1e-6 * drop {
                1.0 + gap / (place.slope * beyond(place.value).abs())
            } else {
                4.0
            };
            if place.drop < drop {
                (inside, from, reached) = (distance, place.climb.point, place.value);
                if distance > 1e15 * (estimate.abs() + self.stride) {
                    return Ok(Limit { value: end, converged: true });
                }
            } else {
                outside = distance;
            }
            distance *= growth.clamp(0.05, 4.0);
            if !(distance > inside && distance < outside) {
                distance =
                    if outside.is_finite() { 0.5 * (inside + outside) } else { 2.0 * inside };
            }
        }
        Ok(Limit { value: reached, converged: false })
    }

    /// How far the log-likelihood falls when the quantity is held at `target`; infinite if it
    /// cannot be. `from` is where to start, and is left at the solution.
    pub fn drop_at(&self, target: f64, from: &mut Vec<f64>) -> Result<f64> {
        let estimate = self.value(&self.maxima[0].point);
        let scale = (target - estimate).abs().max(0.1 * self.stride);
        let mut penalty = Penalty {
            quantity: self.quantity,
            target,
            stiffness: 4.0 * STIFFNESS / (scale * scale),
        };
        for round in 0..12 {
            let mut place = match self.pull(from, penalty) {
                Err(Error::Impossible) => break,
                outcome => outcome?,
            };
            if round == 0 {
                place = self.rival(&place, penalty, place.drop.max(1.0))?.unwrap_or(place);
            }
            let miss = (place.value - target).abs();
            *from = place.climb.point;
            if miss * place.slope < 1e-3 * (1.0 + place.drop) && miss < 0.02 * scale {
                return Ok((place.drop + miss * place.slope).max(0.0));
            }
            penalty.stiffness *= 30.0;
        }
        Ok(f64::INFINITY)
    }
}
