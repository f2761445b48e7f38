//! The parameter space around one point: linear constraints on a step, and taking that step.

use super::{Bound, Problem};
use crate::jet::Jet;

/// How many times its magnitude an entry may move in one step, as the quadratic model is local.
const TRUST: f64 = 4.0;
/// Products are divided by the mean, so it must be above this, and keep a share of itself in a step.
const LEAST_MEAN: f64 = 1e-9;
const GREATEST_FALL: f64 = 0.8;

/// Requires `row · step >= -slack`, or equality.
pub struct Constraint {
    pub row: Vec<f64>,
    pub slack: f64,
    pub equality: bool,
    /// The entry and its value when the constraint binds; `None` if it only limits the step.
    pub lands: Option<(usize, f64)>,
}

pub struct Space<'a> {
    problem: &'a Problem,
    pub point: &'a [f64],
    pub constraints: Vec<Constraint>,
    /// The entries whose coordinate is replaced by their product with the offspring mean, as
    /// migration's is by the growth rate. Sizes fix such products, and Newton steps would creep
    /// along the curved valleys that they make.
    products: Vec<usize>,
    mean: f64,
}

impl<'a> Space<'a> {
    /// `held` is an entry that a penalty pins, and that must therefore stay a coordinate.
    pub fn new(problem: &'a Problem, point: &'a [f64], held: Option<usize>) -> Self {
        let geometry = &problem.geometry;
        let mean = geometry.mean(point);
        let is_product = |&entry: &usize| {
            mean > LEAST_MEAN && Some(entry) != held && !problem.bounds[entry].is_fixed()
        };
        let products: Vec<usize> = geometry.products.clone().filter(is_product).collect();
        let mut constraints = Vec::with_capacity(2 * point.len());
        for (entry, (bound, &value)) in problem.bounds.iter().zip(point).enumerate() {
            let discrete = geometry.discrete.iter().any(|(own, _)| *own == entry);
            let bound =
                if discrete { Bound { lower: value, upper: value, ..*bound } } else { *bound };
            let mut limit = |sign: f64, end: f64, real: bool| {
                let mut row: Vec<f64> = geometry.gradient(entry).map(|x| sign * x).collect();
                let mut slack = sign * (value - end);
                if products.contains(&entry) {
                    row[0] = -sign * end;
                    slack *= mean;
                }
                let (equality, lands) = (bound.is_fixed(), real.then_some((entry, end)));
                constraints.push(Constraint { row, slack: slack.max(0.0), equality, lands });
            };
            let reach = TRUST * (value.abs() + bound.scale);
            limit(1.0, bound.lower.max(value - reach), bound.lower >= value - reach);
            let probability = geometry.table().is_some_and(|max| entry <= max);
            if !bound.is_fixed() && !probability {
                limit(-1.0, bound.upper.min(value + reach), bound.upper <= value + reach);
            }
        }
        if !products.is_empty() {
            let mut row = vec![0.0; geometry.dimension()];
            row[0] = 1.0;
            let slack = GREATEST_FALL * mean;
            constraints.push(Constraint { row, slack, equality: false, lands: None });
        }
        Self { problem, point, constraints, products, mean }
    }

    /// A typical magnitude of each coordinate.
    pub fn scales(&self) -> impl Iterator<Item = f64> {
        let first = usize::from(self.problem.geometry.table().is_some());
        (first..self.point.len()).map(|entry| {
            let scale = self.problem.bounds[entry].scale.max(self.point[entry].abs());
            if self.products.contains(&entry) { scale * self.mean } else { scale }
        })
    }

    /// Re-expresses derivatives in this space's coordinates.
    pub fn convert(&self, jet: &mut Jet) {
        self.products.iter().for_each(|&entry| self.convert_product(entry, jet));
    }

    fn convert_product(&self, entry: usize, jet: &mut Jet) {
        let (slot, dimension) = (self.problem.geometry.coordinate(entry), jet.gradient.len());
        let (by_mean, by_product) = (-self.point[entry] / self.mean, 1.0 / self.mean);
        let partial = jet.gradient[slot];
        let mix = |values: &mut [f64], first: usize, second: usize| {
            values[first] += by_mean * values[second];
            values[second] *= by_product;
        };
        mix(&mut jet.gradient, 0, slot);
        if !jet.hessian.is_empty() {
            (0..dimension).for_each(|i| mix(&mut jet.hessian, i * dimension, i * dimension + slot));
            (0..dimension).for_each(|j| mix(&mut jet.hessian, j, slot * dimension + j));
            jet.hessian[0] -= 2.0 * partial * by_mean * by_product;
            jet.set_hessian(0, slot, jet.hessian[slot] - partial * by_product * by_product);
        }
    }

    /// The step that leads to another point.
    pub fn step_to(&self, other: &[f64]) -> Vec<f64> {
        let geometry = &self.problem.geometry;
        let (first, mean) = (1 + usize::from(geometry.table().is_some()), geometry.mean(other));
        let moves = (first..other.len()).map(|entry| match self.products.contains(&entry) {
            true => other[entry] * mean - self.point[entry] * self.mean,
            false => other[entry] - self.point[entry],
        });
        [mean - self.mean].into_iter().chain(moves).collect()
    }

    /// The point `fraction` of the way along a step that ends on the `binding` constraints.
    pub fn advance(&self, step: &[f64], fraction: f64, binding: &[bool]) -> Vec<f64> {
        let (geometry, bounds) = (&self.problem.geometry, &self.problem.bounds);
        let change = |entry| geometry.gradient(entry).zip(step).map(|(a, b)| a * b).sum::<f64>();
        let moved = |(entry, value): (usize, &f64)| value + fraction * change(entry);
        let mut point: Vec<f64> = self.point.iter().enumerate().map(moved).collect();
        for &entry in &self.products {
            let product =
                self.point[entry] * self.mean + fraction * step[geometry.coordinate(entry)];
            point[entry] = product / (self.mean + fraction * step[0]);
        }
        for (constraint, _) in self.constraints.iter().zip(binding).filter(|pair| *pair.1) {
            if let Some((entry, end)) = constraint.lands
                && (fraction == 1.0 || constraint.slack == 0.0)
            {
                point[entry] = end;
            }
        }
        point.iter_mut().zip(bounds).for_each(|(x, bound)| *x = x.clamp(bound.lower, bound.upper));
        if let Some(max) = self.problem.free_table() {
            let (first, share) = self.problem.free_share(&point);
            let law = &mut point[first..=max];
            // What is left of a cancellation must not pass for a probability.
            law.iter_mut().filter(|p| **p < 1e-15).for_each(|p| *p = 0.0);
            let total: f64 = law.iter().sum();
            law.iter_mut().filter(|p| **p > 0.0).for_each(|p| *p = *p / total * share);
        }
        point
    }
}
