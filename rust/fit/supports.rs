//! The search over a table of probabilities, whose maxima lie on many faces of the simplex.

use fastrand::Rng;

use super::Problem;
use super::newton::Climb;
use super::objective::Supports;
use super::search::{DISTINCT, Effort, Found, Search, search};
use super::starts::{self, Shape};
use crate::error::{Error, Result};
use crate::run::Run;

/// The largest support that is searched thoroughly, and broadly. Faces multiply with its size.
const THOROUGH: usize = 12;
const BROADEST: usize = 24;
/// How many maxima of the next smaller support are climbed again.
const CARRIED: usize = 3;
/// Better maxima keep displacing those already tried, so each place is tried at most this often.
const MOST_ROUNDS: usize = 4;
/// Among smaller counts than this, a law just off a lattice is no maximum of its own.
const LATTICE_COUNT: f64 = 20.0;

impl Problem {
    /// The objective's supports and the maximum offspring, if it has a free table to search.
    pub(super) fn supports(&self) -> Option<(&dyn Supports, usize)> {
        self.objective.supports().zip(self.free_table())
    }

    pub(super) fn observed_broods(&self) -> Option<Shape> {
        self.supports()?.0.observed_broods()
    }
}

impl Search<'_> {
    /// Climbs from shapes, with the other entries of the best maximum so far.
    fn explore(&mut self, shapes: Vec<Shape>) -> Result<()> {
        let Some(best) = self.found.maxima.first() else { return Ok(()) };
        let Some((supports, _)) = self.problem.supports() else { return Ok(()) };
        let (hint, count) = (best.point.clone(), supports.typical_count());
        let mut starts = Vec::new();
        for shape in shapes {
            // A law just off a lattice can fit the remainders of the counts, however large.
            // A profile knows such maxima already.
            if count > LATTICE_COUNT && self.penalty.is_none() && starts::is_lattice(&shape) {
                starts.push((&hint[..], starts::leaking(&shape, 1.0 / count)));
            }
            starts.push((&hint[..], shape));
        }
        self.climb_shapes(&starts, false)
    }

    /// Tries the faces next to the best `breadth` maxima, until those no longer change.
    fn wander(&mut self, max: usize, breadth: usize, thorough: bool) -> Result<()> {
        let mut tried: Vec<f64> = Vec::new();
        while tried.len() < MOST_ROUNDS * breadth {
            let is_new = |climb: &&Climb| tried.iter().all(|x| (x - climb.value).abs() > DISTINCT);
            let Some(next) = self.found.maxima.iter().take(breadth).find(is_new) else { break };
            tried.push(next.value);
            self.explore(starts::neighbours(&next.point[..=max], thorough))?;
        }
        Ok(())
    }

    /// A quick look at other faces, as each limit of a profile can afford.
    pub fn glance(&mut self) -> Result<()> {
        if let Some((_, max @ 3..=THOROUGH)) = self.problem.supports() {
            self.explore(starts::pairs(max, false))?;
            self.wander(max, usize::from(max > 3), false)?;
        }
        Ok(())
    }

    /// One support, given the maxima of the next smaller one.
    pub fn rung(mut self, hints: &[Vec<f64>], below: &[Climb], effort: Effort) -> Result<Found> {
        let max = self.problem.geometry.law_entries() - 1;
        let widened = |climb: &Climb| [&climb.point[..max], &[0.0], &climb.point[max..]].concat();
        self.climb_points(&below.iter().take(CARRIED).map(widened).collect::<Vec<_>>())?;
        // The first hint goes alone, so that the others can be abandoned as they near its maximum.
        let (first, others) = hints.split_at(usize::from(effort == Effort::Refit));
        self.climb_hints(first)?;
        if max <= BROADEST || self.found.maxima.is_empty() {
            self.climb_hints(others)?;
        }
        if max > 1 {
            let mut rng = Rng::with_seed(max as u64);
            // A small support has few maxima, and a very large one is reached by widening.
            let (random, breadth, thorough) = match (effort, max) {
                (Effort::Refit, ..=3) => (0, 1, false),
                (Effort::Refit, ..=THOROUGH) => (2 * max - 4, 2, true),
                (_, ..=THOROUGH) => (2 * max - 2, 3, true),
                (_, ..=BROADEST) => (6, 1, false),
                _ => (0, 0, false),
            };
            let mut shapes = starts::pairs(max, below.is_empty() && thorough);
            shapes.truncate(if max <= BROADEST { usize::MAX } else { 2 });
            shapes.extend((0..random).map(|_| starts::sparse(max, &mut rng)));
            self.explore(shapes)?;
            self.wander(max, breadth, thorough)?;
        }
        self.finish()
    }

    /// Searches each support upward, so that a larger one never scores less than a smaller one.
    pub fn ladder(self, supports: &dyn Supports, max: usize, hints: &[Vec<f64>]) -> Result<Found> {
        let mut found = Err(Error::Impossible);
        for top in 1..=max {
            let bounds = [&self.problem.bounds[..=top], &self.problem.bounds[max + 1..]].concat();
            let smaller = Problem::new(supports.narrowed(top)?, bounds)?;
            let uniform = vec![1.0 / (top + 1) as f64; top + 1];
            let hints: Vec<_> =
                hints.iter().map(|hint| [&uniform, &hint[max + 1..]].concat()).collect();
            let below = found.as_ref().map_or(&[][..], |found: &Found| &found.maxima);
            found = Search::new(&smaller, None, self.run).rung(&hints, below, Effort::Full);
            if found.as_ref().is_err_and(|error| !error.is_local()) {
                break;
            }
        }
        found
    }
}

/// The full search, given what it found with one offspring fewer.
pub fn widen(problem: &Problem, hints: &[Vec<f64>], below: &[Climb], run: &Run) -> Result<Found> {
    if problem.supports().is_none() || problem.is_costly() || problem.observed_broods().is_some() {
        return search(problem, hints, Effort::Full, run);
    }
    if below.iter().any(|climb| climb.point.len() + 1 != problem.bounds.len()) {
        return Err(Error::Invalid("the maxima are not of the next smaller support".into()));
    }
    Search::new(problem, None, run).rung(hints, below, Effort::Full)
}
