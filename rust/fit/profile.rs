//! Profile likelihood. A maximum of the likelihood less a penalty on some quantity is also the best
//! point with that value of the quantity, so the ordinary climb traces the profile exactly.

use super::Problem;
use super::newton::{Climb, Climber, Outcome, Penalty};
use super::quantity::Quantity;
use super::search::{Search, pairs};
use crate::error::{Error, Result};
use crate::model::Control;
use crate::run::Run;

/// The cost of missing a target by the whole width of a move, in allowed drops.
const STIFFNESS: f64 = 100.0;
/// Within this share of the allowed drop, the tangent gives the limit to about its square.
const CLOSE: f64 = 2e-3;

pub struct Profile<'a> {
    pub problem: &'a Problem,
    /// Local maxima, best first.
    pub maxima: &'a [Climb],
    pub quantity: Quantity,
    /// A first guess at the distance from the estimate to a limit.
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

#[derive(Debug, Clone)]
pub struct Limit {
    pub value: f64,
    pub converged: bool,
    /// The best point at or next to the limit.
    pub point: Vec<f64>,
}

impl Profile<'_> {
    fn place(&self, climb: Climb, penalty: Option<Penalty>) -> Place {
        let value = self.quantity.value(&self.problem.likelihood.model, &climb.point);
        let (miss, stiffness) = penalty.map_or((0.0, 0.0), |p| (value - p.target, p.stiffness));
        let drop = self.maxima[0].value - climb.value - 0.5 * stiffness * miss * miss;
        Place { climb, value, drop, slope: (stiffness * miss).abs() }
    }

    fn penalty(&self, target: f64, width: f64, drop: f64) -> Penalty {
        Penalty {
            quantity: self.quantity,
            target,
            stiffness: 2.0 * STIFFNESS * drop / (width * width),
        }
    }

    fn pull(&self, from: &[f64], penalty: Penalty) -> Result<Place> {
        let climber = Climber { penalty: Some(penalty), ..Climber::new(self.problem, self.run) };
        Ok(self.place(climber.climb(from.to_vec())?, Some(penalty)))
    }

    /// The same pull from other maxima and other faces, if one of those does better.
    fn rival(&self, place: &Place, penalty: Penalty, drop: f64) -> Result<Option<Place>> {
        if self.problem.is_costly() || self.problem.observed_broods().is_some() {
            return Ok(None);
        }
        let top = self.maxima[0].value;
        let own =
            top - place.drop - 0.5 * penalty.stiffness * (place.value - penalty.target).powi(2);
        let mut search = Search::new(self.problem, Some(penalty), self.run);
        search.record(Climb { value: own, ..place.climb.clone() });
        let near = self.maxima.iter().take(6).filter(|other| other.value > top - drop - 1.0);
        if self.maxima.len() > 1 {
            search.climb_points(&near.map(|other| other.point.clone()).collect::<Vec<_>>())?;
        }
        if let Some(max) = self.problem.free_table().filter(|max| (3..=12).contains(max)) {
            search.explore(pairs(max, false))?;
            if max > 3 {
                search.wander(max, 1, false)?;
            }
        }
        let best = search.found.maxima.swap_remove(0);
        Ok((best.value > own + 1e-4 * drop).then(|| self.place(best, Some(penalty))))
    }

    /// The furthest value, on the `side` (±1) of the estimate and not past `end`, at which the
    /// log-likelihood is no more than `drop` below its maximum.
    pub fn limit(&self, side: f64, end: f64, drop: f64) -> Result<Limit> {
        let places = self.maxima.iter().map(|climb| self.place(climb.clone(), None));
        let furthest = |a: &Place, b: &Place| (side * a.value).total_cmp(&(side * b.value));
        let mut inside =
            places.filter(|place| place.drop <= drop).max_by(furthest).ok_or(Error::Impossible)?;
        let estimate = self.place(self.maxima[0].clone(), None).value;
        for _ in 0..20 {
            let (place, limit) = self.walk(inside, side, estimate, end, drop)?;
            if !limit.converged
                && let Some(further) = self.leap(&place, end, drop)?
            {
                inside = further;
                continue;
            }
            let distance = (limit.value - estimate).abs().max(0.01 * self.stride);
            let lead = (place.slope * distance / (2.0 * STIFFNESS * drop)).min(0.3) * distance;
            let penalty = self.penalty(place.value + side * lead, distance, drop);
            let rival = if limit.value == end { None } else { self.rival(&place, penalty, drop)? };
            match rival
                .filter(|r| r.drop < drop && side * (r.value - limit.value) > 1e-4 * distance)
            {
                Some(rival) => inside = rival,
                None => return Ok(limit),
            }
        }
        Ok(Limit { value: inside.value, converged: false, point: inside.climb.point })
    }

    /// A place well beyond one at which a walk stalled, if the drop allows any. Where the quantity
    /// is stationary, as the variance of two equally likely values is, a short pull moves nothing.
    fn leap(&self, stalled: &Place, end: f64, drop: f64) -> Result<Option<Place>> {
        let room = end - stalled.value;
        for share in [1.0, 0.3, 0.1].into_iter().filter(|_| room.is_normal()) {
            let reach = share * room;
            let penalty = self.penalty(stalled.value + reach, reach.abs(), drop);
            match self.pull(&stalled.climb.point, penalty) {
                Ok(place) if place.drop < drop && (place.value - stalled.value) / reach > 0.1 => {
                    return Ok(Some(place));
                }
                Err(error) if !error.is_local() => return Err(error),
                _ => {}
            }
        }
        Ok(None)
    }

    /// Follows one branch of the profile outward to its limit.
    fn walk(
        &self,
        mut inside: Place,
        side: f64,
        estimate: f64,
        end: f64,
        drop: f64,
    ) -> Result<(Place, Limit)> {
        let finish = |place: Place, value: f64| {
            let converged = place.climb.outcome == Outcome::Converged;
            let point = place.climb.point.clone();
            let value = if side * (value - end) > 0.0 { end } else { value };
            Ok((place, Limit { value, converged, point }))
        };
        // Positions are the quantity times the side, so that outward is always up.
        let (origin, far) = (side * estimate, side * end);
        let mut width = self.stride.max(0.3 * (side * inside.value - origin));
        let (mut aim, mut slope) = (side * inside.value + width, 0.0);
        let (mut outside, mut overshoots) = (f64::INFINITY, 0);
        for _ in 0..200 {
            let reached = side * inside.value;
            if far - reached <= 1e-12 * (reached - origin)
                || reached - origin > 1e15 * (origin.abs() + self.stride)
            {
                return finish(inside, end);
            }
            let resolution = (1e-7 * (reached - origin).min(reached.abs())).max(1e-9 * self.stride);
            if outside - reached <= resolution {
                return finish(inside, side * outside);
            }
            width = width.min(4.0 * (far - reached)).min(8.0 * (outside - reached));
            aim = aim.min(far + 0.02 * width);
            // The pull balances the slope a little short of its target.
            let lead = (slope * width / (2.0 * STIFFNESS * drop)).min(0.02) * width;
            let place =
                self.pull(&inside.climb.point, self.penalty(side * (aim + lead), width, drop))?;
            let (position, spare) = (side * place.value, drop - place.drop);
            let blocked = aim + lead - position > 0.1 * width;
            if spare.abs() <= CLOSE * drop && place.slope > 0.0 {
                let value = place.value + side * spare / place.slope;
                return finish(place, value);
            }
            // Newton's method on the root of the drop, which is nearly linear in the quantity.
            let fallen = place.drop.max(0.0);
            let stride =
                if blocked { spare } else { 2.0 * ((fallen * drop).sqrt() - fallen) } / place.slope;
            let longest = 3.0 * (position - origin).max(width);
            aim = position
                + if stride < longest && (blocked || fallen > 1e-6 * drop) {
                    stride
                } else {
                    longest
                };
            slope = if blocked { 0.0 } else { place.slope };
            if spare < 0.0 {
                (outside, overshoots) = (position.min(outside), overshoots + 1);
            } else if blocked
                && stride <= resolution.max(1e-6 * (position - origin).min(position.abs()))
            {
                let value =
                    if far - position <= 1e-9 * (position - origin) { end } else { place.value };
                return finish(place, value);
            } else {
                (inside, overshoots) = (place, 0);
            }
            let reached = side * inside.value;
            if outside.is_finite() && (overshoots > 2 || aim <= reached || aim >= outside) {
                aim = 0.5 * (reached + outside);
            }
            width = if blocked { aim - reached } else { (aim - reached).max(0.25 * width) };
        }
        let (value, point) = (inside.value, inside.climb.point.clone());
        Ok((inside, Limit { value, converged: false, point }))
    }

    /// How far the log-likelihood falls when the quantity is held at `target`; infinite if it
    /// cannot be. `from` is where to start, and is left at the solution.
    pub fn drop_at(&self, target: f64, from: &mut Vec<f64>) -> Result<f64> {
        let estimate = self.place(self.maxima[0].clone(), None).value;
        let width = (target - estimate).abs().max(0.1 * self.stride);
        let mut penalty = self.penalty(target, width, 2.0);
        let model = &self.problem.likelihood.model;
        if let (Quantity::Growth(size), Control::Katz(_, Some(_))) = (self.quantity, &model.control)
        {
            // Far beyond the scale nobody breeds, and nothing would pull crowding down.
            let (entry, growth) =
                (model.law_entries() + 1, Quantity::Growth(0.0).value(model, from));
            from[entry] =
                from[entry].min(growth.max(1.1).ln() / size).max(self.problem.bounds[entry].lower);
        }
        for round in 0..12 {
            let mut place = self.pull(from, penalty)?;
            if round == 0 {
                place = self.rival(&place, penalty, place.drop.max(1.0))?.unwrap_or(place);
            }
            let miss = (place.value - target).abs();
            *from = place.climb.point;
            if miss * place.slope < 1e-2 * (1.0 + place.drop) && miss < 0.005 * width {
                return Ok((place.drop + miss * place.slope).max(0.0));
            }
            penalty.stiffness *= 30.0;
        }
        Ok(f64::INFINITY)
    }
}
