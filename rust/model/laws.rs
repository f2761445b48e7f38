//! A model at one point: the law of each stage of a step.
//!
//! With offspring generating function f and control g, z individuals have g(f(s))^z as that of the
//! next size, times exp(rate·(f(s) - 1)) for immigrants. *Tilting* by t multiplies the probability
//! of each outcome n by exp(t·n). The logarithm of the new total is K(t) = ln G(e^t), and the tilted
//! mean and variance are K' and K''. Stages compose: K = K_control ∘ K_offspring.
//!
//! González, M., Minuesa, C. and del Puerto, I. (2016). Maximum likelihood estimation and
//! expectation-maximization algorithm for controlled branching processes. Computational Statistics
//! & Data Analysis 93, 209-227. arXiv:1407.5341.

use std::sync::Arc;

use super::katz::{Katz, Shape, Tilted};
use super::series::{SeriesLaw, table_range, tilt_table};
use super::support::Support;
use super::weights::Weights;
use super::{Control, Immigration, Model, Offspring, Step};
use crate::error::{Error, Result};
use crate::jet::{Jet, Order};

/// A guard against an endless search for a saddle.
const MOST_STEPS: usize = 300;
/// At an edge of the support no tilt gives the mean exactly, but one comes this close.
const NEAR_ENOUGH: f64 = 0.25;
/// The mean aimed at for an outcome of zero, which has no logarithm. It is near enough.
const LEAST_AIM: f64 = 0.2;
/// Newton's step is unbounded where the variance vanishes, so it is cut to a reach. That grows
/// with each cut, to find a distant saddle, but stays far from overflowing an exponential.
const FIRST_REACH: f64 = 2.0;
const REACH_GROWTH: f64 = 1.5;
const LONGEST_REACH: f64 = 100.0;

/// A Katz law, and how it depends on the coordinates from `slot` on.
#[derive(Debug, Clone, Copy)]
pub struct KatzStage {
    pub law: Katz,
    pub slot: usize,
    /// How many coordinates the mean depends on, with its derivatives in them.
    pub width: usize,
    pub first: [f64; 2],
    pub second: [[f64; 2]; 2],
    /// Whether the coordinate after `slot` is the excess.
    pub free_excess: bool,
}

impl KatzStage {
    pub const IDENTITY: Self = Self { width: 0, ..Self::plain(Katz::ONE, 0) };

    /// A law whose mean is itself a coordinate.
    pub const fn plain(law: Katz, slot: usize) -> Self {
        Self { law, slot, width: 1, first: [1.0, 0.0], second: [[0.0; 2]; 2], free_excess: false }
    }

    /// Sets derivatives in this stage's coordinates, given the first two in its mean.
    #[inline]
    pub fn set_derivatives(&self, first: f64, second: f64, out: &mut Jet) {
        for i in 0..self.width {
            out.gradient[self.slot + i] = first * self.first[i];
            for j in 0..=i {
                let entry = second * self.first[i] * self.first[j] + first * self.second[i][j];
                out.set_hessian(self.slot + i, self.slot + j, entry);
            }
        }
    }
}

/// What one individual, or one progenitor, gives rise to.
#[derive(Clone, Copy)]
pub enum Stage<'a> {
    Table(&'a [f64]),
    Series(&'a SeriesLaw),
    Katz(KatzStage),
}

impl Stage<'_> {
    pub fn tilt(&self, tilt: f64) -> Option<Tilted> {
        match self {
            Self::Katz(stage) => stage.law.tilt(tilt),
            _ => self.table().map(|law| tilt_table(law, 0, tilt)),
        }
    }

    pub fn table(&self) -> Option<&[f64]> {
        match self {
            Self::Table(law) => Some(law),
            Self::Series(series) => Some(&series.law),
            Self::Katz(_) => None,
        }
    }

    pub fn range(&self) -> (f64, f64) {
        if let Self::Katz(stage) = self {
            return stage.law.range();
        }
        let (least, greatest) = table_range(self.table().unwrap_or_default());
        (least as f64, greatest as f64)
    }
}

pub struct Laws<'a> {
    pub model: &'a Model,
    pub offspring: Stage<'a>,
    pub support: Support,
    pub point: &'a [f64],
    parameters: &'a [f64],
    series: Option<SeriesLaw>,
}

impl<'a> Laws<'a> {
    pub fn new(model: &'a Model, point: &'a [f64]) -> Self {
        let (law, parameters) = point.split_at(model.law_entries());
        let katz = |shape| KatzStage::plain(Katz { mean: law[0], shape }, 0);
        let offspring = match model.offspring {
            Offspring::Table(_) => Stage::Table(law),
            Offspring::Katz(shape) => Stage::Katz(katz(shape)),
            Offspring::NegativeBinomial => {
                Stage::Katz(KatzStage { free_excess: true, ..katz(Shape::Excess(law[1])) })
            }
        };
        let series = match &model.control {
            Control::Series(coefficients) => Some(SeriesLaw::new(coefficients, parameters[0])),
            _ => None,
        };
        Self { model, offspring, support: offspring.support(), point, parameters, series }
    }

    /// The control of each of `size` individuals, apart from immigration.
    /// A tabulated control has none, and stands here as the identity.
    pub fn control(&self, size: f64) -> Stage<'_> {
        let Control::Katz(shape, crowding) = self.model.control else {
            return self.series.as_ref().map_or(Stage::Katz(KatzStage::IDENTITY), Stage::Series);
        };
        let migration = self.parameters[0];
        let mut stage =
            KatzStage::plain(Katz { mean: migration, shape }, self.model.law_dimension());
        if let Some(crowding) = crowding {
            let [share, first, second] = crowding.share(size * self.parameters[1]);
            stage.law.mean = migration * share;
            stage.width = 2;
            stage.first = [share, migration * size * first];
            stage.second = [[0.0, size * first], [size * first, migration * size * size * second]];
        }
        Stage::Katz(stage)
    }

    /// The control at the start of a step. That of nobody must not limit the immigrants' tilt.
    pub fn first_control(&self, size: u64) -> Stage<'_> {
        if size == 0 { Stage::Katz(KatzStage::IDENTITY) } else { self.control(size as f64) }
    }

    pub fn tabulated(&self, size: u64, order: Order) -> Result<Option<Arc<Weights>>> {
        let Control::Tabulated(rule, own) = &self.model.control else { return Ok(None) };
        rule(size, &self.parameters[..*own], order).map(Some)
    }

    /// The mean number of immigrants that join `size` individuals, where any can.
    pub fn immigration(&self, size: u64) -> Option<f64> {
        let arrive = self.model.immigration? == Immigration::Always || size == 0;
        self.parameters.last().copied().filter(|_| arrive)
    }

    /// The stages of a step from the last to the first, as generating functions compose,
    /// each with the immigration that joins it.
    pub fn stages(&self, step: &Step) -> impl DoubleEndedIterator<Item = (Stage<'_>, Option<f64>)> {
        let (step, control) = (*step, self.control(step.count as f64));
        (0..step.stages).rev().map(move |stage| {
            if step.is_control(stage) {
                let empty = stage == 0 && step.count == 0;
                (if empty { self.first_control(0) } else { control }, self.immigration(step.count))
            } else {
                (self.offspring, None)
            }
        })
    }

    /// The tilted law of a step's outcome.
    pub fn tilt(&self, step: &Step, tilt: f64) -> Result<Option<Tilted>> {
        let rule = if step.controlled { self.tabulated(step.count, Order::Value)? } else { None };
        let compose = |outer: Tilted, inner: Tilted| Tilted {
            log_total: outer.log_total,
            mean: outer.mean * inner.mean,
            variance: outer.mean * inner.variance + outer.variance * inner.mean * inner.mean,
        };
        let sum = |base: Tilted, part: Tilted, copies: f64| Tilted {
            log_total: base.log_total + copies * part.log_total,
            mean: base.mean + copies * part.mean,
            variance: base.variance + copies * part.variance,
        };
        let tilted = || {
            let mut line = Tilted { log_total: tilt, mean: 1.0, variance: 0.0 };
            let mut arrivals = Tilted { log_total: 0.0, mean: 0.0, variance: 0.0 };
            for (stage, immigration) in self.stages(step) {
                if let Some(rate) = immigration {
                    let immigrants = Katz::poisson(rate).tilt(line.log_total)?;
                    arrivals = sum(arrivals, compose(immigrants, line), 1.0);
                }
                line = compose(stage.tilt(line.log_total)?, line);
            }
            let Some(rule) = &rule else { return Some(sum(arrivals, line, step.count as f64)) };
            let law = &rule.channels[0];
            let progenitors = tilt_table(&law.values, law.first, line.log_total);
            Some(sum(arrivals, compose(progenitors, line), 1.0))
        };
        Ok(tilted().filter(|law| law.log_total.is_finite() && law.variance.is_finite()))
    }

    /// A tilt under which the observed outcome is typical, so that nothing underflows or cancels.
    /// Newton's method on the logarithm of the tilted mean, within a bracket and a growing reach.
    pub fn saddle(&self, step: &Step) -> Result<(f64, Tilted)> {
        let target = step.next as f64;
        let (mut low, mut high) = (f64::NEG_INFINITY, f64::INFINITY);
        let (mut tilt, mut reach) = (0.0, FIRST_REACH);
        for _ in 0..MOST_STEPS {
            let Some(law) = self.tilt(step, tilt)? else {
                if tilt <= 0.0 {
                    break;
                }
                high = tilt;
                tilt = 0.5 * (low + high);
                continue;
            };
            let miss = target - law.mean;
            if miss.abs() <= NEAR_ENOUGH || miss * miss <= law.variance.min(target * target) {
                return Ok((tilt, law));
            }
            *(if miss > 0.0 { &mut low } else { &mut high }) = tilt;
            let newton = (target.max(LEAST_AIM) / law.mean).ln() * law.mean / law.variance;
            if newton.abs() < reach {
                tilt += newton;
            } else {
                tilt += reach.copysign(miss);
                reach = (REACH_GROWTH * reach).min(LONGEST_REACH);
            }
            if tilt <= low || tilt >= high {
                tilt = 0.5 * (low + high);
            }
        }
        Err(Error::Refused("it lies too far in the tail of its law"))
    }
}
