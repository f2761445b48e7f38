//! One Newton step under linear constraints, by an active-set method that tolerates a Hessian of
//! any sign.
//!
//! The step d maximises gᵀd - ½·dᵀJd subject to slack + Ad ≥ 0, for the gradient g and the negated
//! Hessian J. With a basis Z of the directions that keep the binding constraints, each leg is
//! Z·(ZᵀJZ)⁻¹·Zᵀg, as far as the first constraint in its way. Everything is scaled to a unit
//! diagonal first, as second derivatives span many magnitudes.

use super::factors::Factors;
use super::space::{Constraint, Space};
use crate::jet::{Jet, add_scaled, dot};

/// A coordinate with no second derivative still gets a unit: its own scale, over this.
const LEAST_PRECISION: f64 = 1e-3;
/// An entry of a row that elimination leaves below this share of itself is rounding error.
const CANCELLED: f64 = 1e-12;
/// A shorter leg, in standard errors, only changes which constraints bind.
const SHORTEST_LEG: f64 = 1e-9;
/// A constraint is released if its multiplier is below this, and so negative beyond rounding.
const RELEASE_BELOW: f64 = -1e-11;

/// The directions that keep some constraints binding.
pub struct Face {
    pub basis: Vec<Vec<f64>>,
    /// For each independent constraint: its pivot coordinate, and its reduced row followed by that
    /// row's expression in the original ones.
    reduced: Vec<(usize, Vec<f64>)>,
    members: Vec<usize>,
}

pub struct Quadratic<'a> {
    pub units: Vec<f64>,
    gradient: Vec<f64>,
    /// The negated Hessian.
    information: Vec<f64>,
    constraints: &'a [Constraint],
    /// Each constraint's scaled row, of greatest entry one, and its slack.
    rows: Vec<(Vec<f64>, f64)>,
}

pub struct Proposal {
    pub step: Vec<f64>,
    pub binding: Vec<bool>,
    /// The increase that the quadratic model predicts.
    pub gain: f64,
}

pub struct Proposals {
    pub whole: Proposal,
    /// The step as far as its first turn, which is sure to start uphill.
    pub first_leg: Option<Proposal>,
    pub concave: bool,
}

impl<'a> Quadratic<'a> {
    pub fn new(space: &'a Space, jet: &Jet) -> Self {
        let size = jet.gradient.len();
        let unit = |(i, scale): (usize, f64)| {
            1.0 / jet.hessian[i * (size + 1)].abs().sqrt().max(LEAST_PRECISION / scale)
        };
        let units: Vec<f64> = space.scales().enumerate().map(unit).collect();
        let scaled = |values: &[f64]| -> Vec<f64> {
            values.iter().zip(&units).map(|(x, unit)| x * unit).collect()
        };
        let information =
            (0..size * size).map(|n| -jet.hessian[n] * units[n / size] * units[n % size]).collect();
        let normalised = |constraint: &Constraint| {
            let mut row = scaled(&constraint.row);
            let largest = row.iter().fold(0.0, |most: f64, x| most.max(x.abs()));
            row.iter_mut().for_each(|x| *x /= largest);
            (row, constraint.slack / largest)
        };
        let rows = space.constraints.iter().map(normalised).collect();
        let gradient = scaled(&jet.gradient);
        Self { units, gradient, information, constraints: &space.constraints, rows }
    }

    /// The constraints that hold with equality at the point itself.
    pub fn binding(&self) -> Vec<bool> {
        self.constraints.iter().map(|constraint| constraint.slack == 0.0).collect()
    }

    pub fn face(&self, binding: &[bool]) -> Face {
        let size = self.units.len();
        let mut members: Vec<usize> = (0..binding.len()).filter(|&c| binding[c]).collect();
        // Plain bounds first: eliminating them fills nothing in.
        let density = |&c: &usize| self.rows[c].0.iter().filter(|x| **x != 0.0).count();
        members.sort_by_key(|c| (!self.constraints[*c].equality, density(c)));
        let mut reduced: Vec<(usize, Vec<f64>)> = Vec::with_capacity(members.len());
        for (place, &member) in members.iter().enumerate() {
            let mut row = vec![0.0; size + members.len()];
            row[..size].copy_from_slice(&self.rows[member].0);
            row[size + place] = 1.0;
            for (pivot, earlier) in &reduced {
                if row[*pivot] != 0.0 {
                    let factor = -row[*pivot];
                    add_scaled(&mut row, earlier, factor);
                }
            }
            for (x, original) in row.iter_mut().zip(&self.rows[member].0) {
                if x.abs() < CANCELLED * original.abs() {
                    *x = 0.0;
                }
            }
            let pivot =
                (0..size).max_by(|&a, &b| row[a].abs().total_cmp(&row[b].abs())).unwrap_or(0);
            let lead = row[pivot];
            if lead == 0.0 {
                continue;
            }
            row.iter_mut().for_each(|x| *x /= lead);
            for (_, earlier) in reduced.iter_mut().filter(|(_, earlier)| earlier[pivot] != 0.0) {
                let factor = -earlier[pivot];
                add_scaled(earlier, &row, factor);
            }
            reduced.push((pivot, row));
        }
        let direction = |free: usize| {
            let mut direction = vec![0.0; size];
            direction[free] = 1.0;
            reduced.iter().for_each(|(pivot, row)| direction[*pivot] = -row[free]);
            direction
        };
        let is_free = |i: &usize| reduced.iter().all(|(pivot, _)| pivot != i);
        Face { basis: (0..size).filter(is_free).map(direction).collect(), reduced, members }
    }

    /// The Lagrange multiplier of each constraint of the face; negative where `gradient` leads off it.
    pub fn multipliers(&self, face: &Face, gradient: Option<&[f64]>) -> Vec<(usize, f64)> {
        let (size, gradient) = (self.units.len(), gradient.unwrap_or(&self.gradient));
        let multiplier = |place: usize| {
            let terms =
                face.reduced.iter().map(|(pivot, row)| gradient[*pivot] * row[size + place]);
            -terms.sum::<f64>()
        };
        face.members.iter().copied().zip((0..).map(multiplier)).collect()
    }

    fn times_information(&self, vector: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; vector.len()];
        let rows = self.information.chunks_exact(vector.len());
        for (row, &x) in rows.zip(vector).filter(|pair| *pair.1 != 0.0) {
            add_scaled(&mut product, row, x);
        }
        product
    }

    /// The information within a face, factorised.
    pub fn factors(&self, face: &Face) -> Factors {
        let mut matrix = Vec::with_capacity(face.basis.len().pow(2));
        for direction in &face.basis {
            let image = self.times_information(direction);
            matrix.extend(face.basis.iter().map(|other| dot(other, &image)));
        }
        Factors::new(matrix, face.basis.len())
    }

    fn proposal(&self, step: &[f64], binding: &[bool]) -> Proposal {
        Proposal {
            gain: dot(&self.gradient, step) - 0.5 * dot(step, &self.times_information(step)),
            step: step.iter().zip(&self.units).map(|(x, unit)| x * unit).collect(),
            binding: binding.to_vec(),
        }
    }

    pub fn propose(&self) -> Proposals {
        let size = self.units.len();
        let mut binding = self.binding();
        let mut released = vec![false; binding.len()];
        let (mut step, mut gradient) = (vec![0.0; size], self.gradient.clone());
        let (mut first_leg, mut legs, mut concave) = (None, 0, true);
        // Each constraint is released at most once, so this ends.
        loop {
            let face = self.face(&binding);
            let factors = self.factors(&face);
            let along =
                factors.solve(face.basis.iter().map(|z| dot(z, &gradient)).collect(), legs == 0);
            let mut leg = vec![0.0; size];
            face.basis.iter().zip(&along).for_each(|(z, &amount)| add_scaled(&mut leg, z, amount));

            let (mut fraction, mut blocker) = (1.0, None);
            for (c, (row, slack)) in self.rows.iter().enumerate().filter(|(c, _)| !binding[*c]) {
                let (room, rate) = ((slack + dot(row, &step)).max(0.0), -dot(row, &leg));
                if rate > 0.0 && room < fraction * rate {
                    (fraction, blocker) = (room / rate, Some(c));
                }
            }
            add_scaled(&mut step, &leg, fraction);
            add_scaled(&mut gradient, &self.times_information(&leg), -fraction);
            concave &= factors.definite || fraction == 0.0;
            blocker.inspect(|&c| binding[c] = true);
            if fraction * dot(&leg, &leg).sqrt() > SHORTEST_LEG {
                legs += 1;
                first_leg.get_or_insert_with(|| self.proposal(&step, &binding));
            }
            if blocker.is_some() {
                continue;
            }
            // Where it is not concave, the model says too little to release anything.
            if !factors.definite && legs > 0 {
                break;
            }
            let free = |(c, multiplier): &(usize, f64)| {
                *multiplier < RELEASE_BELOW && !released[*c] && !self.constraints[*c].equality
            };
            let multipliers = self.multipliers(&face, Some(&gradient)).into_iter();
            let Some((c, _)) = multipliers.filter(free).min_by(|a, b| a.1.total_cmp(&b.1)) else {
                break;
            };
            (binding[c], released[c]) = (false, true);
        }
        let whole = self.proposal(&step, &binding);
        Proposals { whole, first_leg: first_leg.filter(|_| legs > 1), concave }
    }
}
