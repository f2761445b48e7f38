//! Where to start climbing. Maxima lie mostly on small faces of the simplex, so most starts do too.

use fastrand::Rng;

use super::{Bound, Problem};
use crate::error::Result;
use crate::model::laws::Stage;
use crate::model::series::{normalised, table_range, with_mean};

/// Relative weights of the numbers of offspring; the mean is set later.
pub type Shape = Vec<f64>;

/// Pairs of values grow as the square of the support, so their lower value stays below this.
const PAIRED: usize = 8;
/// A sparse law keeps about this many of its lower values, but no more than this share of them.
const SPARSE_VALUES: f64 = 3.0;
const SPARSE_SHARE: f64 = 0.6;
/// The weight of an added value, and how it falls with the value's square: a large brood at full
/// weight would swamp the variance.
const ADDED: f64 = 0.3;
const ADDED_DECAY: f64 = 0.05;
/// A mean starts below this share of its upper bound, at which every brood would be alike.
const BELOW_BOUND: f64 = 0.999;
/// A mean this near an end of a shape's range is at that end. It then starts this share of the
/// range inside, so that every value of the shape keeps some weight.
const AT_END: f64 = 1e-9;
const MARGIN: f64 = 0.01;

pub struct Start {
    pub point: Vec<f64>,
    /// Whether the shape could take the mean that the data call for.
    pub suits: bool,
}

/// Laws on two values, of which one is the greatest unless `all` are wanted.
pub fn pairs(max: usize, all: bool) -> Vec<Shape> {
    let pair = move |low, top| (0..=max).map(|k| f64::from(k == low || k == top)).collect();
    let tops = if all && max <= PAIRED { 1 } else { max }..=max;
    tops.flat_map(|top| (0..top.min(PAIRED)).map(move |low| pair(low, top))).collect()
}

/// A draw from the uniform law on the simplex.
pub fn dense(max: usize, rng: &mut Rng) -> Shape {
    (0..=max).map(|_| -(1.0 - rng.f64()).ln()).collect()
}

/// A random law on a few values, one of them the greatest.
pub fn sparse(max: usize, rng: &mut Rng) -> Shape {
    let keep = (SPARSE_VALUES / max as f64).min(SPARSE_SHARE);
    let mut shape = dense(max, rng);
    shape[..max].iter_mut().filter(|_| rng.f64() > keep).for_each(|weight| *weight = 0.0);
    shape
}

/// Laws on the faces next to this one: a value dropped, moved by one, or added.
pub fn neighbours(law: &[f64], thorough: bool) -> Vec<Shape> {
    let mut shapes = Vec::new();
    let mut vary = |change: &dyn Fn(&mut Shape)| {
        shapes.push(law.to_vec());
        shapes.last_mut().map(change);
    };
    let used = |k: usize| law.get(k).is_some_and(|p| *p > 0.0);
    for k in 0..law.len() {
        if !used(k) {
            if thorough {
                vary(&|shape| shape[k] = ADDED / (1.0 + ADDED_DECAY * (k * k) as f64));
            }
            continue;
        }
        vary(&|shape| shape[k] = 0.0);
        for to in [k.wrapping_sub(1), k + 1].into_iter().filter(|&to| to < law.len() && !used(to)) {
            vary(&|shape| shape.swap(k, to));
        }
    }
    shapes
}

/// The shape with `share` of its mass spread over all values.
pub fn leaking(shape: &[f64], share: f64) -> Shape {
    let each = share / shape.len() as f64;
    normalised(shape.to_vec()).into_iter().map(|p| p + each).collect()
}

/// Whether the values in use are evenly spaced by more than one.
pub fn is_lattice(shape: &[f64]) -> bool {
    Stage::Table(shape).support().spacing > 1
}

impl Problem {
    /// Sets the offspring law to the tilt of `shape` nearest to `mean`, and says if that was met.
    pub fn set_law(&self, point: &mut [f64], shape: &[f64], mean: Option<f64>) -> bool {
        let Some(max) = self.free_table() else {
            let Bound { lower, upper, .. } = self.bounds[0];
            point[0] = mean.unwrap_or(point[0]).min(BELOW_BOUND * upper).clamp(lower, upper);
            return true;
        };
        let (first, share) = self.free_share(point);
        if shape[first..].iter().all(|weight| *weight == 0.0) {
            return false;
        }
        let mut law = normalised(shape[first..].to_vec());
        let mut met = true;
        if let Some(mean) = mean.filter(|_| share > 0.0) {
            let (mean, (least, greatest)) = (mean / share - first as f64, table_range(&law));
            let (least, greatest) = (least as f64, greatest as f64);
            let room = (mean - least).min(greatest - mean);
            met = room >= -AT_END;
            let margin = if room < AT_END { MARGIN * (greatest - least) } else { 0.0 };
            law = with_mean(&law, mean.clamp(least + margin, greatest - margin));
        }
        point[first..=max].iter_mut().zip(law).for_each(|(entry, p)| *entry = share * p);
        met
    }

    /// The hint within its bounds, with a free table in the given shape.
    pub fn shaped(&self, hint: &[f64], shape: &[f64]) -> Start {
        let within = |(x, bound): (&f64, &Bound)| x.clamp(bound.lower, bound.upper);
        let mut point: Vec<f64> = hint.iter().zip(&self.bounds).map(within).collect();
        Start { suits: self.set_law(&mut point, shape, None), point }
    }

    pub(super) fn start(&self, hint: &[f64], shape: &[f64]) -> Result<Start> {
        self.objective.start(self, hint, shape)
    }
}
