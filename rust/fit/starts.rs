//! Where to start climbing. Maxima lie mostly on small faces of the simplex, so most starts do too.

use fastrand::Rng;

use super::Problem;
use crate::error::Result;
use crate::model::Step;
use crate::model::laws::Laws;
use crate::model::series::{normalised, table_range, with_mean};
use crate::special::gcd;

/// Relative weights of the numbers of offspring; the mean is set later.
pub type Shape = Vec<f64>;

pub fn on_support(max: usize, support: &[usize]) -> Shape {
    (0..=max).map(|k| f64::from(support.contains(&k))).collect()
}

/// A draw from the uniform law on the simplex.
pub fn dense(max: usize, rng: &mut Rng) -> Shape {
    (0..=max).map(|_| -(1.0 - rng.f64()).ln()).collect()
}

/// A random law on a few values, one of them the greatest.
pub fn sparse(max: usize, rng: &mut Rng) -> Shape {
    let keep = 3.0 / max as f64;
    let mut shape = dense(max, rng);
    shape[..max].iter_mut().filter(|_| rng.f64() > keep.min(0.6)).for_each(|weight| *weight = 0.0);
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
                vary(&|shape| shape[k] = 0.3 / (1.0 + 0.05 * (k * k) as f64));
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
    let least = table_range(shape).0;
    (least..shape.len())
        .filter(|&k| shape[k] > 0.0)
        .fold(0, |spacing, k| gcd(spacing, (k - least) as u64))
        > 1
}

impl Problem {
    fn reproductions(&self) -> impl Iterator<Item = &Step> {
        self.likelihood.steps().iter().filter(|step| step.reproductions() > 0)
    }

    /// The geometric mean of the counts that steps start from.
    pub(super) fn typical_count(&self) -> f64 {
        let logs: f64 =
            self.reproductions().map(|step| step.weight * (step.count.max(1) as f64).ln()).sum();
        (logs / self.reproductions().map(|step| step.weight).sum::<f64>().max(1.0)).exp()
    }

    /// The frequencies of brood sizes, if every brood was seen. The likelihood is then concave.
    pub(super) fn observed_broods(&self) -> Option<Shape> {
        let mut shape = vec![0.0; self.free_table()? + 1];
        for step in self.reproductions() {
            if step.stages > 1 || step.count != 1 {
                return None;
            }
            *shape.get_mut(step.next as usize)? += step.weight;
        }
        shape.iter().any(|weight| *weight > 0.0).then_some(shape)
    }

    /// Sets the offspring law to the tilt of `shape` nearest to `mean`, and says if that was met.
    fn set_law(&self, point: &mut [f64], shape: &[f64], mean: Option<f64>) -> bool {
        let Some(max) = self.free_table() else {
            let bound = self.bounds[0];
            point[0] =
                mean.unwrap_or(point[0]).min(0.999 * bound.upper).clamp(bound.lower, bound.upper);
            return true;
        };
        let first = usize::from(self.bounds[0].is_fixed());
        let share = 1.0 - point[..first].iter().sum::<f64>();
        if shape[first..].iter().all(|weight| *weight == 0.0) {
            return false;
        }
        let mut law = normalised(shape[first..].to_vec());
        let mut met = true;
        if let Some(mean) = mean.filter(|_| share > 0.0) {
            let (mean, (least, greatest)) = (mean / share - first as f64, table_range(&law));
            met = (least as f64 - 1e-9..=greatest as f64 + 1e-9).contains(&mean);
            if !met || (mean - least as f64).min(greatest as f64 - mean) < 1e-9 {
                let margin = 0.01 * (greatest - least) as f64;
                law = with_mean(&law, mean.clamp(least as f64 + margin, greatest as f64 - margin));
            } else {
                law = with_mean(&law, mean);
            }
        }
        point[first..=max].iter_mut().zip(law).for_each(|(entry, p)| *entry = share * p);
        met
    }

    /// A start like `hint` but of the given shape, scaled so that the offspring expected match
    /// those seen: in a large population any other start is hopelessly far down.
    /// Also says whether the shape allowed that.
    pub(super) fn start(&self, hint: &[f64], shape: &[f64]) -> Result<(Vec<f64>, bool)> {
        let (model, steps) = (&self.likelihood.model, self.likelihood.steps());
        let within = |(x, bound): (&f64, &super::Bound)| x.clamp(bound.lower, bound.upper);
        let mut point: Vec<f64> = hint.iter().zip(&self.bounds).map(within).collect();
        let mut met = self.set_law(&mut point, shape, None);
        if !met {
            return Ok((point, false));
        }
        // The ratio of outcomes to their expectations, per round of reproduction.
        let shortfall = |point: &[f64], wanted: &dyn Fn(&Step) -> bool| -> Result<Option<f64>> {
            let laws = Laws::new(model, point);
            let (mut seen, mut expected, mut rounds) = (0.0, 0.0, 0.0);
            for step in steps.iter().filter(|step| wanted(step)) {
                let mean = laws.tilt(step, 0.0)?.map_or(f64::MAX, |law| law.mean);
                seen += step.weight * step.next as f64;
                expected += step.weight * mean;
                rounds += step.weight * mean * f64::from(step.reproductions().max(1));
            }
            Ok(Some((seen / expected).powf(expected / rounds)).filter(|ratio| ratio.is_finite()))
        };
        let migration = model.migration_entry().filter(|&entry| !self.bounds[entry].is_fixed());
        let counted = steps.iter().any(Step::is_control_only);
        let rescale = |point: &mut [f64], entry: usize, ratio: f64| {
            let (bound, wanted) = (self.bounds[entry], point[entry] * ratio);
            let margin =
                if steps.iter().any(|step| step.stages > 1) { 1e-3 * bound.scale } else { 0.0 };
            point[entry] =
                wanted.min(bound.upper - margin).max(bound.lower + margin.min(0.5 * point[entry]));
        };
        if let Some(entry) = migration.filter(|_| counted)
            && let Some(ratio) = shortfall(&point, &Step::is_control_only)?
        {
            rescale(&mut point, entry, ratio);
        }
        for _ in 0..if steps.iter().any(Step::is_gap) { 6 } else { 1 } {
            let Some(mut ratio) = shortfall(&point, &|step| step.reproductions() > 0)? else {
                break;
            };
            if let Some(entry) =
                migration.filter(|&entry| !counted && point[entry] > 0.0 && ratio > 0.0)
            {
                let before = point[entry];
                rescale(&mut point, entry, ratio);
                ratio *= before / point[entry];
            }
            let mean = model.offspring_mean(&point) * ratio;
            met = self.set_law(&mut point, shape, Some(mean));
        }
        Ok((point, met))
    }
}
