//! Laws under a shift u, and the one chain rule from a law's local arguments to the coordinates.
//!
//! An unbounded Katz law has its mean multiplied by e^u. Every other law is tilted,
//! p_k → p_k e^(ku) / Σ p_j e^(ju), which for the binomial adds u to the logit of its chance.

use super::katz::{Katz, Shape};
use super::laws::{KatzStage, Stage};
use super::series::{reweighted, tilt_table};
use crate::jet::{Jet, Order, add_scaled};

/// An argument of a function, as it depends on the coordinates.
#[derive(Debug, Clone, Default)]
pub enum Input {
    #[default]
    Fixed,
    Coordinate(usize),
    Jet(Jet),
}

impl Input {
    pub fn is_fixed(&self) -> bool {
        matches!(self, Self::Fixed)
    }

    #[inline]
    fn add_gradient_to(&self, target: &mut [f64], factor: f64) {
        match self {
            Self::Fixed => {}
            Self::Coordinate(slot) => target[*slot] += factor,
            Self::Jet(jet) => add_scaled(target, &jet.gradient, factor),
        }
    }
}

/// First and second derivatives of a function in up to three arguments.
#[derive(Debug, Clone, Copy, Default)]
pub struct Local {
    pub first: [f64; 3],
    pub second: [[f64; 3]; 3],
}

impl Local {
    pub fn of_two(first: [f64; 2], [aa, ab, bb]: [f64; 3]) -> Self {
        Self { first: [first[0], first[1], 0.0], second: [[aa, ab, 0.0], [ab, bb, 0.0], [0.0; 3]] }
    }

    /// Sets the derivative in the third argument, the mixed ones, and the second.
    pub fn set_third(&mut self, first: f64, [a, b, _]: [f64; 3], second: f64) {
        (self.first[2], self.second[2]) = (first, [a, b, second]);
        (self.second[0][2], self.second[1][2]) = (a, b);
    }

    /// The derivatives of g(this function), given those of g.
    pub fn within(mut self, first: f64, second: f64) -> Self {
        for (row, own) in self.second.iter_mut().zip(self.first) {
            row.iter_mut().zip(self.first).for_each(|(x, other)| {
                *x = first * *x + second * own * other;
            });
        }
        self.first = self.first.map(|x| first * x);
        self
    }

    pub fn add(&mut self, other: &Self, weight: f64) {
        add_scaled(&mut self.first, &other.first, weight);
        add_scaled(self.second.as_flattened_mut(), other.second.as_flattened(), weight);
    }

    pub fn add_gradient(&self, inputs: &[Input], out: &mut Jet) {
        for (input, first) in inputs.iter().zip(self.first) {
            input.add_gradient_to(&mut out.gradient, first);
        }
    }

    pub fn add_hessian(&self, inputs: &[Input], out: &mut Jet) {
        let dimension = out.gradient.len();
        for ((input, first), seconds) in inputs.iter().zip(self.first).zip(self.second) {
            let add_row = |hessian: &mut [f64], row: usize, factor: f64| {
                for (other, second) in inputs.iter().zip(seconds) {
                    other.add_gradient_to(&mut hessian[row * dimension..], factor * second);
                }
            };
            match input {
                Input::Fixed => {}
                Input::Coordinate(slot) => add_row(&mut out.hessian, *slot, 1.0),
                Input::Jet(jet) => {
                    add_scaled(&mut out.hessian, &jet.hessian, first);
                    for (row, &factor) in jet.gradient.iter().enumerate().filter(|x| *x.1 != 0.0) {
                        add_row(&mut out.hessian, row, factor);
                    }
                }
            }
        }
    }

    /// Adds the function's derivatives in the coordinates, as far as `out` has room for them.
    pub fn add_to(&self, inputs: &[Input], out: &mut Jet) {
        if !out.gradient.is_empty() {
            self.add_gradient(inputs, out);
        }
        if !out.hessian.is_empty() {
            self.add_hessian(inputs, out);
        }
    }
}

/// A Katz law after a shift, and its mean's derivatives in the mean before and in the shift.
#[inline]
pub fn shifted(law: Katz, shift: f64) -> (Katz, Local) {
    let factor = if shift == 0.0 { 1.0 } else { shift.clamp(-600.0, 600.0).exp() };
    let Shape::Trials(trials) = law.shape else {
        let mean = law.mean * factor;
        return (Katz { mean, ..law }, Local::of_two([factor, mean], [0.0, factor, mean]));
    };
    let (success, failure) = (law.mean / trials, (trials - law.mean) / trials);
    let total = if shift == 0.0 { 1.0 } else { failure + success * factor };
    let mean = (law.mean * factor / total).min(trials);
    let first = [factor / total / total, mean * failure / total];
    let skew = 1.0 - 2.0 * mean / trials;
    let by_mean = -2.0 * first[0] * (factor - 1.0) / (trials * total);
    (Katz { mean, ..law }, Local::of_two(first, [by_mean, first[0] * skew, first[1] * skew]))
}

/// The same for a stage under crowding, which acts on `migration` once that has been shifted.
/// The third argument is the crowding.
pub fn shifted_then_crowded(stage: &KatzStage, migration: f64, shift: f64) -> (Katz, Local) {
    let (law, own) = shifted(Katz { mean: migration, ..stage.law }, shift);
    let (share, first) = (stage.first[0], stage.second[0][1]);
    let second = if migration > 0.0 { stage.second[1][1] / migration } else { 0.0 };
    let mut local = own.within(share, 0.0);
    local.set_third(law.mean * first, own.first.map(|x| x * first), law.mean * second);
    (Katz { mean: law.mean * share, ..law }, local)
}

/// The change along one of a table's coordinates, from the changes in each probability.
#[inline(always)]
pub fn along(coordinate: usize, at: impl Fn(usize) -> f64) -> f64 {
    let (base, rise) = (at(0), at(1) - at(0));
    if coordinate == 0 { rise } else { at(coordinate + 1) - base - (coordinate + 1) as f64 * rise }
}

/// Σ g(k) p_k e^(ku) for a table or a power series, divided by the present value of that sum for
/// g = 1. A power series depends on the coordinate `slot`.
pub fn tilted_sum(
    stage: &Stage,
    slot: usize,
    g: impl Fn(usize) -> f64,
    (shift, input): (f64, &Input),
    dimension: usize,
) -> Jet {
    let law = stage.table().unwrap_or_default();
    let weights: Vec<f64> = (0..law.len()).map(g).collect();
    let weights = reweighted(&weights, shift, tilt_table(law, 0, shift).log_total);
    let moment = |law: &[f64], power: i32| -> f64 {
        let terms = law.iter().zip(&weights).enumerate().filter(|(_, (p, _))| **p != 0.0);
        terms.map(|(k, (p, weight))| p * weight * (k as f64).powi(power)).sum()
    };
    let mut sum = Jet::constant(moment(law, 0), dimension, Order::Hessian);
    let mut mixed = sum.clone();
    if let Stage::Series(series) = stage {
        (sum.gradient[slot], mixed.gradient[slot]) =
            (moment(&series.first, 0), moment(&series.first, 1));
        sum.set_hessian(slot, slot, moment(&series.second, 0));
    } else {
        for i in 0..law.len() - 1 {
            sum.gradient[i] = along(i, |k| weights[k]);
            mixed.gradient[i] = along(i, |k| k as f64 * weights[k]);
        }
    }
    let local = Local::of_two([moment(law, 1), 0.0], [moment(law, 2), 1.0, 0.0]);
    local.add_to(&[input.clone(), Input::Jet(mixed)], &mut sum);
    sum
}
