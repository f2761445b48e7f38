//! The parameters that are derived from a point, in any generation's conditions.
//!
//! Growth at size z is mean × (progenitors per individual + immigration / z). In a random
//! environment, the long-run rate is exp E[ln growth] (Smith and Wilkinson 1969, On branching
//! processes in random environments, Annals of Mathematical Statistics 40, 814-827).

use super::Bound;
use super::objective::{Geometry, Quantity};
use crate::jet::{Jet, Order, add_scaled};
use crate::model::conditions::{Conditions, Phase};
use crate::model::katz::Katz;
use crate::model::laws::{KatzStage, Laws, Stage};
use crate::model::shift::{Input, shifted, shifted_then_crowded, tilted_sum};
use crate::model::{Control, Model, Offspring};

/// Off a plateau, crowding must still balance growth of this much, so that it stays positive.
const LEAST_GROWTH: f64 = 1.1;
/// A capacity whose logarithm is beyond this, on either side, stands for none.
const FURTHEST: f64 = 100.0;
/// The rule for a normal shift: its step in standard deviations, and the nodes on each side, which
/// leave out less than 1e-12 of the mass.
const STEP: f64 = 0.4;
const NODES: i32 = 18;
/// Added to a variance, as its root has no derivative at zero, though the mean over the shift has.
const LEAST_VARIANCE: f64 = 1e-8;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "python", pyo3::pyclass(frozen, eq, hash, from_py_object))]
pub enum Measure {
    Entry,
    /// Of as many offspring as `entry` says.
    Probability,
    Mean,
    Variance,
    Migration,
    Growth,
    LongRunGrowth,
}

#[derive(Debug, Clone)]
#[cfg_attr(feature = "python", derive(pyo3::FromPyObject))]
pub struct Formula {
    pub measure: Measure,
    /// For `Entry`, which.
    pub entry: usize,
    /// The size at which crowding and immigrants count. At zero they do not.
    pub size: f64,
    /// A generation's value for each term, and the size at which density counts.
    /// Without them the laws are those that the point holds.
    pub columns: Vec<f64>,
    pub density_at: f64,
    pub logarithm: bool,
}

/// A formula under a model.
pub struct Derived<'a> {
    pub formula: &'a Formula,
    pub model: &'a Model,
    pub conditions: &'a Conditions,
    pub geometry: &'a Geometry,
    pub bounds: &'a [Bound],
}

impl Quantity for Derived<'_> {
    fn jet(&self, point: &[f64], order: Order) -> Jet {
        let laws = &Laws::new(self.model, &point[..self.model.entries()]);
        let at = At { of: self, laws, point, order };
        let [brood, share] = [Phase::Reproduction, Phase::Breeding].map(|phase| at.shift(phase));
        let mean = |shift: &Shift| at.mean(&laws.offspring, shift);
        let jet = match self.formula.measure {
            Measure::Entry => at.entry(self.formula.entry),
            Measure::Probability => {
                at.moment(&laws.offspring, |k| f64::from(k == self.formula.entry), &brood)
            }
            Measure::Mean => mean(&brood),
            Measure::Variance => at.variance(&brood),
            Measure::Migration => at.progenitors(&share),
            Measure::Growth => mean(&brood).times(&at.progenitors(&share)),
            Measure::LongRunGrowth => at
                .geometric_mean(Phase::Reproduction, &brood, mean)
                .times(&at.geometric_mean(Phase::Breeding, &share, |shift| at.progenitors(shift))),
        };
        if self.formula.logarithm { ln(jet) } else { jet }
    }

    fn entry(&self) -> Option<usize> {
        (self.formula.measure == Measure::Entry).then_some(self.formula.entry)
    }

    /// Far beyond the scale of crowding nobody breeds, whatever the parameters.
    fn leave_plateau(&self, point: &mut [f64]) {
        if let (Measure::Growth, Control::Katz(_, Some(_))) =
            (self.formula.measure, &self.model.control)
        {
            let (migration, crowding) = (self.model.law_entries(), self.model.law_entries() + 1);
            let growth = (self.geometry.mean(point) * point[migration]).max(LEAST_GROWTH);
            let balanced = growth.ln() / self.formula.size;
            point[crowding] = point[crowding].min(balanced).max(self.bounds[crowding].lower);
        }
    }
}

/// The size at which growth is one: zero if the population shrinks at every size, and infinite if
/// it grows at every size. Growth must fall with the size.
pub fn capacity(growth: &Derived, point: &[f64]) -> f64 {
    let growth = |log_size: f64| {
        let size = log_size.exp();
        let formula =
            &Formula { size, density_at: size, logarithm: false, ..growth.formula.clone() };
        Derived { formula, ..*growth }.value(point)
    };
    let (mut low, mut high) = (-FURTHEST, FURTHEST);
    if growth(low) <= 1.0 || growth(high) >= 1.0 {
        return if growth(low) <= 1.0 { 0.0 } else { f64::INFINITY };
    }
    for _ in 0..f64::MANTISSA_DIGITS + 8 {
        let middle = 0.5 * (low + high);
        *(if growth(middle) > 1.0 { &mut low } else { &mut high }) = middle;
    }
    high.exp()
}

/// f(x), given the value and first two derivatives of f there.
fn chain(mut x: Jet, [value, first, second]: [f64; 3]) -> Jet {
    x.hessian.iter_mut().for_each(|entry| *entry *= first);
    x.add_outer(second);
    x.gradient.iter_mut().for_each(|entry| *entry *= first);
    Jet { value, ..x }
}

fn ln(x: Jet) -> Jet {
    let value = x.value.max(f64::MIN_POSITIVE.sqrt());
    chain(x, [value.ln(), 1.0 / value, -1.0 / (value * value)])
}

fn ratio(above: &Jet, below: Jet) -> Jet {
    let x = below.value.recip();
    above.times(&chain(below, [x, -x * x, 2.0 * x * x * x]))
}

struct At<'a> {
    of: &'a Derived<'a>,
    laws: &'a Laws<'a>,
    point: &'a [f64],
    order: Order,
}

/// The shift of one phase; `None` where it is zero whatever the point.
type Shift = Option<Jet>;

impl At<'_> {
    fn constant(&self, value: f64) -> Jet {
        Jet::constant(value, self.of.geometry.dimension(), self.order)
    }

    fn entry(&self, entry: usize) -> Jet {
        let mut jet = self.constant(self.point[entry]);
        if self.order > Order::Value {
            jet.gradient = self.of.geometry.gradient(entry).collect();
        }
        jet
    }

    fn shift(&self, phase: Phase) -> Shift {
        let (first, formula) = (self.of.model.entries(), self.of.formula);
        let entries = &self.point[first..];
        let loadings =
            self.of.conditions.loadings(phase, entries, &formula.columns, formula.density_at);
        let mut shift = None;
        for (term, loading) in loadings.enumerate().filter(|(_, loading)| *loading != 0.0) {
            shift.get_or_insert_with(|| self.constant(0.0)).add(&self.entry(first + term), loading);
        }
        shift
    }

    /// Over the random part of a shift, by the trapezoid rule in standard deviations.
    fn geometric_mean(&self, phase: Phase, shift: &Shift, f: impl Fn(&Shift) -> Jet) -> Jet {
        let Some(term) = self.of.conditions.random(phase) else { return f(shift) };
        let variance = self.entry(self.of.model.entries() + term);
        let root = (variance.value + LEAST_VARIANCE).sqrt();
        let spread = chain(variance, [root, 0.5 / root, -0.25 / root.powi(3)]);
        let mut mean = self.constant(0.0);
        for node in (-NODES..=NODES).map(|index| STEP * f64::from(index)) {
            let mut own = shift.clone().unwrap_or_else(|| self.constant(0.0));
            own.add(&spread, node);
            let weight = STEP * (-0.5 * node * node).exp() / std::f64::consts::TAU.sqrt();
            mean.add(&ln(f(&Some(own))), weight);
        }
        let value = mean.value.exp();
        chain(mean, [value; 3])
    }

    /// The mean of g under the shift of a table or a power series.
    fn moment(&self, law: &Stage, g: impl Fn(usize) -> f64, shift: &Shift) -> Jet {
        let dimension = self.of.geometry.dimension();
        let value = shift.as_ref().map_or(0.0, |x| x.value);
        let mut whole = Jet::constant(value, dimension, Order::Hessian);
        shift.iter().for_each(|shift| whole.add(shift, 1.0));
        let (slot, shift) = (self.of.model.law_dimension(), (value, &Input::Jet(whole)));
        let sum = |g: &dyn Fn(usize) -> f64| {
            let mut jet = self.constant(0.0);
            jet.add(&tilted_sum(law, slot, g, shift, dimension), 1.0);
            jet
        };
        ratio(&sum(&g), sum(&|_| 1.0))
    }

    /// The mean of the offspring law, or of one individual's control.
    fn mean(&self, law: &Stage, shift: &Shift) -> Jet {
        match law {
            Stage::Katz(stage) => self.katz_mean(stage, shift),
            _ if shift.is_some() => self.moment(law, |k| k as f64, shift),
            Stage::Series(_) => self.entry(self.of.model.law_entries()),
            Stage::Table(_) => {
                let mut mean = self.constant(self.of.geometry.mean(self.point));
                add_scaled(&mut mean.gradient, &[1.0], 1.0);
                mean
            }
        }
    }

    fn katz_mean(&self, stage: &KatzStage, shift: &Shift) -> Jet {
        let by = shift.as_ref().map_or(0.0, |x| x.value);
        let (law, local) = match stage.width {
            0 => return self.constant(stage.law.mean),
            1 => shifted(stage.law, by),
            _ => shifted_then_crowded(stage, self.point[self.of.model.law_entries()], by),
        };
        let shift = shift.clone().map_or(Input::Fixed, Input::Jet);
        let inputs = [Input::Coordinate(stage.slot), shift, Input::Coordinate(stage.slot + 1)];
        let (inputs, mut jet) = (&inputs[..=stage.width], self.constant(law.mean));
        local.add_to(inputs, &mut jet);
        jet
    }

    fn variance(&self, shift: &Shift) -> Jet {
        let mean = self.mean(&self.laws.offspring, shift);
        let excess = match self.of.model.offspring {
            Offspring::Table(max) => return self.table_variance(max, mean, shift),
            Offspring::Katz(shape) => self.constant(Katz { mean: 1.0, shape }.excess()),
            Offspring::NegativeBinomial => self.entry(1),
        };
        let mut per_mean = excess.times(&mean);
        per_mean.value = (per_mean.value + 1.0).max(0.0);
        mean.times(&per_mean)
    }

    fn table_variance(&self, max: usize, mut mean: Jet, shift: &Shift) -> Jet {
        let square = mean.times(&mean);
        if shift.is_some() {
            let mut variance = self.moment(&self.laws.offspring, |k| (k * k) as f64, shift);
            variance.add(&square, -1.0);
            return variance;
        }
        // Summed about the mean, as mean + Σ k(k - 1) p_k - mean² would lose a small variance.
        let value = (0..=max).map(|k| (k as f64 - mean.value).powi(2) * self.point[k]).sum();
        mean.gradient.iter_mut().enumerate().for_each(|(i, x)| {
            *x += if i < max { (i * (i + 1)) as f64 } else { 0.0 };
        });
        mean.add(&square, -1.0);
        Jet { value, ..mean }
    }

    /// Progenitors per individual in a population of the formula's size.
    fn progenitors(&self, shift: &Shift) -> Jet {
        let (model, size) = (self.of.model, self.of.formula.size);
        let mut share = self.mean(&self.laws.control(size), shift);
        if size > 0.0 && self.laws.immigration(1).is_some() {
            share.add(&self.entry(model.entries() - 1), 1.0 / size);
        }
        share
    }
}
