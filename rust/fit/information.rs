//! What the observed information says at a maximum.
//!
//! By the delta method a quantity with gradient g has variance g' (-H)⁻¹ g, where H is the Hessian
//! of the log-likelihood. Both are taken within the face on which the binding bounds hold.

use super::Problem;
use super::objective::Quantity;
use super::quadratic::Quadratic;
use super::space::Space;
use crate::engines::Budget;
use crate::error::Result;
use crate::jet::{Order, dot};
use crate::run::Run;

/// In units that give the Hessian a unit diagonal: a pivot that is only rounding error, one small
/// enough to suggest a ridge, and a multiplier too weak to hold a point against its bound.
const SINGULAR: f64 = 1e-12;
const FLAT: f64 = 1e-4;
const LOOSE: f64 = 1e-6;

pub struct Information {
    /// Standard errors by the delta method, with binding bounds held fixed.
    /// Infinite where the curvature does not bound the quantity.
    pub errors: Vec<f64>,
    pub on_boundary: bool,
    /// Whether some direction that the bounds allow has hardly any gradient or curvature.
    pub flat: bool,
}

pub fn information(
    problem: &Problem,
    point: &[f64],
    quantities: &[impl Quantity],
    run: &Run,
) -> Result<Information> {
    let space = Space::new(problem, point, None);
    let mut jet = problem.objective.evaluate(point, Order::Hessian, Budget::Trial, run)?;
    space.convert(&mut jet);
    let quadratic = Quadratic::new(&space, &jet);
    let mut binding = quadratic.binding();
    let face = quadratic.face(&binding);
    let factors = quadratic.factors(&face);
    let sharp = factors.pivots.iter().all(|&pivot| pivot > SINGULAR);
    let error = |quantity: &dyn Quantity| {
        let mut derived = quantity.jet(point, Order::Gradient);
        space.convert(&mut derived);
        derived.gradient.iter_mut().zip(&quadratic.units).for_each(|(x, unit)| *x *= unit);
        let along: Vec<f64> =
            face.basis.iter().map(|direction| dot(direction, &derived.gradient)).collect();
        if sharp { dot(&along, &factors.solve(along.clone(), false)).sqrt() } else { f64::INFINITY }
    };
    let errors = quantities.iter().map(|quantity| error(quantity)).collect();

    let mut on_boundary = false;
    for (c, multiplier) in quadratic.multipliers(&face, None) {
        let equality = space.constraints[c].equality;
        on_boundary |= !equality;
        binding[c] = equality || multiplier > LOOSE;
    }
    let loose = quadratic.factors(&quadratic.face(&binding));
    let flat = loose.pivots.iter().any(|pivot| pivot.abs() < FLAT);
    Ok(Information { errors, on_boundary, flat })
}
