//! A model and its conditions at one point, with what the sums share during one evaluation.

use std::cell::{Cell, RefCell};
use std::f64::consts::TAU;

use num_complex::Complex64;

use super::Recursion;
use super::powers::Powers;
use super::stretch::Stage;
use crate::engines::{Budget, Engine, Evaluator};
use crate::error::{Error, Result};
use crate::jet::{Jet, Order};
use crate::model::conditions::{Conditions, Observation};
use crate::model::katz::Shape;
use crate::model::laws::Laws;
use crate::model::{Control, Model, Offspring, Step};
use crate::run::Run;

/// Terms allowed for each stage. A climb's trial point may be absurd, and is then soon given up: it
/// has this many for a sum, and so many times more for each sum that lies within another.
const TRIAL_TERMS: f64 = 6e4;
const EACH_NESTING: f64 = 16.0;
/// A rough sum has half the terms, and its curve half the nodes.
const ROUGH_SHARE: f64 = 0.25;
const FULL_TERMS: f64 = 1e8;

pub struct Setting<'a> {
    pub laws: &'a Laws<'a>,
    pub conditions: &'a Conditions,
    /// The entries of the conditions, and the coordinate of the first.
    pub values: &'a [f64],
    pub first_term: usize,
    pub dimension: usize,
    pub immigration: f64,
    /// How fast a table's sums forget any lattice: the least 1 - |f(root of unity)|. Zero under a
    /// rule, of which nothing is known, and infinite for laws that are always smooth.
    pub mixing: f64,
    /// The most values that one draw from a table can span.
    pub widest: usize,
    pub budget: Budget,
    run: &'a Run<'a>,
    /// For values alone, and with derivatives.
    evaluators: [Evaluator<'a>; 2],
    powers: RefCell<Powers>,
    work: Cell<f64>,
    unchecked: Cell<f64>,
}

impl Setting<'_> {
    /// Runs a task in the setting of a point.
    pub fn with<T>(recursion: &Recursion, point: &[f64], task: impl FnOnce(&Setting) -> T) -> T {
        let Recursion { model, conditions, budget, run, .. } = *recursion;
        let (own, values) = point.split_at(model.entries());
        // Immigrants are a stage of their own.
        let residents = Model { immigration: None, ..model.clone() };
        let (laws, residents) = (Laws::new(model, own), Laws::new(&residents, own));
        let stages = [laws.offspring, laws.control(1.0)];
        let tables = || stages.iter().filter_map(|stage| stage.table());
        task(&Setting {
            laws: &laws,
            conditions,
            values,
            first_term: model.dimension(),
            dimension: model.dimension() + values.len(),
            immigration: laws.immigration(0).unwrap_or(0.0),
            mixing: if model.is_tabulated() {
                0.0
            } else {
                tables().map(mixing).fold(f64::INFINITY, f64::min)
            },
            widest: tables().map(|law| law.len() - 1).max().unwrap_or(1),
            budget,
            run,
            evaluators: [Order::Value, Order::Hessian]
                .map(|order| Evaluator::new(&residents, Engine::Auto, order, budget, run)),
            powers: RefCell::default(),
            work: Cell::new(0.0),
            unchecked: Cell::new(0.0),
        })
    }

    pub fn jet(&self, value: f64, derivatives: bool) -> Jet {
        Jet::constant(value, self.dimension, Order::of(derivatives))
    }

    pub fn add_power(&self, step: &Step, out: &mut Jet) -> Result<()> {
        let evaluator = &self.evaluators[usize::from(!out.gradient.is_empty())];
        let work = self.powers.borrow_mut().add(evaluator, step, out)?;
        self.spend(work)
    }

    /// Grants the work for so many passes over these stages.
    pub fn allow(&self, stages: &[Stage], passes: f64) {
        // The shift of a Poisson mean has a curve, or a sum of a fixed length.
        let runs = stages.split(|stage| {
            stage.curved || (stage.pooled && stage.is_shift()) || stage.known.is_some()
        });
        // A table's sums take every count, which costs as much as one more.
        let nested =
            runs.map(<[Stage]>::len).max().unwrap_or(0) + usize::from(self.mixing.is_finite());
        let trial = (TRIAL_TERMS * EACH_NESTING.powi(nested as i32)).min(FULL_TERMS);
        let each = match self.budget {
            Budget::Full => FULL_TERMS,
            Budget::Trial => trial,
            Budget::Rough => ROUGH_SHARE * trial,
        };
        self.work.set(each * passes * stages.len() as f64);
    }

    #[inline]
    pub fn spend(&self, terms: f64) -> Result<()> {
        self.unchecked.set(self.unchecked.get() + terms);
        if self.unchecked.get() < 1e4 {
            return Ok(());
        }
        self.work.set(self.work.get() - self.unchecked.take());
        if self.work.get() < 0.0 {
            return Err(Error::Refused("the sums over what was not counted are too long"));
        }
        self.run.spend(500)
    }
}

fn mixing(law: &[f64]) -> f64 {
    let at_root = |turn: f64| {
        let root = Complex64::from_polar(1.0, TAU * turn);
        law.iter().rev().fold(Complex64::ZERO, |sum, p| sum * root + p).norm()
    };
    let turns = (2..law.len()).flat_map(|span| (1..=span / 2).map(move |j| j as f64 / span as f64));
    turns.map(|turn| (1.0 - at_root(turn)).max(0.0)).fold(f64::INFINITY, f64::min)
}

/// The point moved just off every bound at which some hidden count becomes impossible. There such a
/// count has no probability, and so no place in a sum, though it has a derivative.
pub fn inside(model: &Model, conditions: &Conditions, point: &[f64], margin: f64) -> Vec<f64> {
    let mut inside = point.to_vec();
    let mut keep = |entry: usize, low: f64, high: f64| {
        inside[entry] = inside[entry].clamp(low + margin, high * (1.0 - margin));
    };
    let top = |shape: Shape| if let Shape::Trials(trials) = shape { trials } else { f64::INFINITY };
    match &model.control {
        Control::Katz(shape, _) => keep(model.law_entries(), 0.0, top(*shape)),
        Control::Series(series) => {
            let least = series.iter().position(|term| *term > 0.0).unwrap_or(0);
            keep(model.law_entries(), least as f64, (series.len() - 1) as f64);
        }
        _ => {}
    }
    if model.immigration.is_some() {
        keep(model.entries() - 1, 0.0, f64::INFINITY);
    }
    if conditions.observation == Some(Observation::Detection) {
        keep(point.len() - 1, f64::NEG_INFINITY, 1.0);
    }
    match model.offspring {
        Offspring::Katz(shape) => keep(0, 0.0, top(shape)),
        Offspring::NegativeBinomial => keep(0, 0.0, f64::INFINITY),
        Offspring::Table(max) if point[..=max].iter().any(|p| *p < margin) => {
            inside[..=max].iter_mut().for_each(|p| *p += margin * (1.0 - (max + 1) as f64 * *p));
        }
        Offspring::Table(_) => {}
    }
    inside
}
