//! Maximising the likelihood, and measuring how sharply it falls away.

pub mod em;
pub mod information;
pub mod newton;
pub mod profile;
mod quadratic;
pub mod quantity;
pub mod search;
mod space;
mod starts;
#[cfg(test)]
mod tests;

use crate::engines::Likelihood;

/// The range of one entry of a point. Equal ends fix it.
#[derive(Debug, Clone, Copy)]
pub struct Bound {
    pub lower: f64,
    pub upper: f64,
    /// A typical magnitude, for limiting steps and comparing points.
    pub scale: f64,
}

impl Bound {
    pub fn is_fixed(&self) -> bool {
        self.lower == self.upper
    }
}

#[derive(Clone)]
pub struct Problem {
    pub likelihood: Likelihood,
    pub bounds: Vec<Bound>,
}

impl Problem {
    /// The maximum offspring, if the law is a table that is to be estimated.
    fn free_table(&self) -> Option<usize> {
        self.likelihood.model.table().filter(|_| !self.bounds[1].is_fixed())
    }

    /// Whether two points differ by less than `tolerance` of each entry's magnitude.
    fn are_near(&self, left: &[f64], right: &[f64], tolerance: f64) -> bool {
        let near = |((a, b), bound): ((&f64, &f64), &Bound)| {
            (a - b).abs() <= tolerance * bound.scale.max(a.abs())
        };
        left.iter().zip(right).zip(&self.bounds).all(near)
    }

    /// Whether every new point costs a call to the user's rule.
    fn is_costly(&self) -> bool {
        let model = &self.likelihood.model;
        let own = model.entries() - usize::from(model.immigration.is_some());
        model.is_tabulated() && !self.bounds[model.law_entries()..own].iter().all(Bound::is_fixed)
    }
}
