//! A step's generating function at a complex argument, with derivatives in the coordinates.
//!
//! Stages compose from the last to the first. If u(θ) is the argument so far and h the next stage,
//! the gradient of h(u, θ) is h_u·∇u + h_θ, and its Hessian is
//! h_u·∇²u + h_uu·∇u∇uᵀ + h_uθ∇uᵀ + ∇u·h_uθᵀ + h_θθ.

use num_complex::Complex64 as C;

use crate::jet::{Jet, Order};
use crate::model::Step;
use crate::model::katz::{POISSON_BELOW, Shape};
use crate::model::laws::{KatzStage, Laws, Stage};
use crate::special::{complex_exp_m1, complex_ln_1p};

/// Stands in for a root of the generating function, where logarithmic derivatives have a pole.
const NEARLY_ZERO: f64 = 1e-100;
/// Nearer to the Poisson limit than this, derivatives in the excess cancel; 14 terms replace them.
const SERIES_WITHIN: f64 = 0.05;

/// A number beside its difference from one; each is accurate where the other would cancel.
#[derive(Debug, Clone, Copy)]
pub struct Argument {
    pub value: C,
    pub less_one: C,
}

impl Argument {
    pub const ZERO: Self = Self { value: C::ZERO, less_one: C::new(-1.0, 0.0) };

    pub fn exp(exponent: C) -> Self {
        let (value, less_one) = complex_exp_m1(exponent);
        Self { value, less_one }
    }

    pub fn times(self, other: Self) -> Self {
        Self {
            value: self.value * other.value,
            less_one: self.less_one + self.value * other.less_one,
        }
    }
}

/// Derivatives in the coordinates; the Hessian's lower triangle is packed by rows.
#[derive(Default)]
struct Derivatives {
    gradient: Vec<C>,
    hessian: Vec<C>,
}

impl Derivatives {
    fn reset(&mut self, dimension: usize, order: Order) {
        let pairs = if order == Order::Hessian { dimension * (dimension + 1) / 2 } else { 0 };
        self.gradient.clear();
        self.gradient.resize(order.lengths(dimension).0, C::ZERO);
        self.hessian.clear();
        self.hessian.resize(pairs, C::ZERO);
    }

    /// Adds to the Hessian at (row, column) and at (column, row).
    fn add_both(&mut self, row: usize, column: usize, value: C) {
        let (high, low) = (row.max(column), row.min(column));
        self.hessian[high * (high + 1) / 2 + low] +=
            if row == column { 2.0 * value } else { value };
    }
}

/// One stage's derivatives in its argument and in its own coordinates.
#[derive(Default)]
struct Local {
    first: C,
    second: C,
    slot: usize,
    own: Vec<C>,
    mixed: Vec<C>,
    /// Among the first two of its own coordinates; a table is linear in all of them.
    own_own: [[C; 2]; 2],
}

/// The logarithm of a step's generating function, in its two factors.
#[derive(Debug, Clone, Copy)]
pub struct Logarithm {
    pub residents: C,
    pub immigrants: C,
    /// Whether a value underflowed, which matters only on the positive real axis.
    pub floored: bool,
}

impl Logarithm {
    pub fn total(&self) -> C {
        self.residents + self.immigrants
    }
}

/// Reusable storage for evaluations.
#[derive(Default)]
pub struct Generating {
    /// The function's derivatives, divided by its value.
    relative: Derivatives,
    arrivals: Derivatives,
    local: Local,
    floored: bool,
    /// Set in place of `relative` for the commonest step, a table under one outer stage: the
    /// table's gradient. The outer stage is still in `local`.
    table_gradient: Vec<C>,
}

impl Generating {
    /// Adds the real part of `term` times the last derivatives to a gradient and a packed Hessian.
    /// Returns the size of the largest entry of the gradient added.
    pub fn accumulate(&self, term: C, Jet { gradient, hessian, .. }: &mut Jet) -> f64 {
        let real = |a: C, b: &C| a.re * b.re - a.im * b.im;
        let mut largest = 0.0_f64;
        let mut add = |totals: &mut [f64], factor: C, partials: &[C]| {
            for (total, partial) in totals.iter_mut().zip(partials) {
                *total += real(factor, partial);
                largest = largest.max(factor.l1_norm() * partial.l1_norm());
            }
        };
        let (table, outer) = (&self.table_gradient, &self.local);
        if table.is_empty() {
            add(gradient, term, &self.relative.gradient);
            for (sum, partial) in hessian.iter_mut().zip(&self.relative.hessian) {
                *sum += real(term, partial);
            }
            return largest;
        }
        add(gradient, term * outer.first, table);
        add(&mut gradient[table.len()..], term, &outer.own);
        if !hessian.is_empty() {
            let second = term * outer.second;
            let mixed = outer.mixed.iter().map(|partial| term * partial);
            let factors = table.iter().map(|partial| second * partial).chain(mixed);
            for (i, factor) in factors.enumerate() {
                let row = &mut hessian[i * (i + 1) / 2..][..=i];
                row.iter_mut().zip(table).for_each(|(sum, partial)| *sum += real(factor, partial));
                for (j, sum) in row.iter_mut().skip(table.len()).enumerate() {
                    *sum += real(term, &outer.own_own[i - table.len()][j]);
                }
            }
        }
        largest
    }

    /// `power`, if given, returns powers of the argument more accurately than multiplying would.
    pub fn evaluate(
        &mut self,
        laws: &Laws,
        step: &Step,
        mut argument: Argument,
        mut power: Option<&dyn Fn(usize) -> Argument>,
        order: Order,
    ) -> Logarithm {
        let dimension = laws.model.dimension();
        let open = laws.model.immigration.is_some();
        let count = step.count as f64;
        self.floored = false;
        self.table_gradient.clear();
        if let (Stage::Table(_), false) = (laws.offspring, open)
            && step.stages == 1 + u32::from(step.controlled)
            && let Stage::Katz(outer) =
                if step.controlled { laws.control(count) } else { Stage::Katz(KatzStage::IDENTITY) }
        {
            let broods = self.polynomial::<true>(laws, &laws.offspring, argument, power, order);
            std::mem::swap(&mut self.table_gradient, &mut self.local.own);
            let residents = self.katz(&outer, count, broods, order);
            return Logarithm { residents, immigrants: C::ZERO, floored: self.floored };
        }
        self.relative.reset(dimension, order);
        self.arrivals.reset(dimension, if open { order } else { Order::Value });
        let (mut residents, mut immigrants) = (None, C::ZERO);
        for (index, (stage, immigration)) in laws.stages(step).enumerate() {
            if let Some(rate) = immigration {
                immigrants += rate * argument.less_one;
                self.add_arrivals(rate, argument.less_one);
            }
            match stage {
                Stage::Katz(katz) if index + 1 == step.stages as usize => {
                    residents = Some(self.katz(&katz, count, argument, order));
                }
                Stage::Katz(katz) if katz.width == 0 => continue,
                Stage::Katz(katz) => {
                    argument = Argument::exp(self.katz(&katz, 1.0, argument, order));
                    self.local.scale(argument.value);
                }
                _ => argument = self.polynomial::<false>(laws, &stage, argument, power, order),
            }
            self.chain(index == 0);
            power = None;
        }
        let residents = residents.unwrap_or_else(|| {
            let log = self.katz(&KatzStage::IDENTITY, count, argument, order);
            self.chain(false);
            log
        });
        self.join_arrivals();
        Logarithm { residents, immigrants, floored: self.floored }
    }

    /// The chain rule, from the derivatives so far to those after the stage in `local`.
    fn chain(&mut self, innermost: bool) {
        let (total, local) = (&mut self.relative, &self.local);
        if total.gradient.is_empty() {
            return;
        }
        if !total.hessian.is_empty() {
            if !innermost {
                let mut entries = total.hessian.iter_mut();
                for (i, partial) in total.gradient.iter().enumerate() {
                    let scaled = local.second * partial;
                    for (other, entry) in total.gradient[..=i].iter().zip(&mut entries) {
                        *entry = local.first * *entry + scaled * other;
                    }
                }
                for (i, mixed) in local.mixed.iter().enumerate() {
                    for j in 0..total.gradient.len() {
                        total.add_both(local.slot + i, j, mixed * total.gradient[j]);
                    }
                }
            }
            let width = local.own.len().min(2);
            for (i, j) in [(0, 0), (1, 0), (1, 1)].into_iter().filter(|pair| pair.0 < width) {
                let row = local.slot + i;
                total.hessian[row * (row + 1) / 2 + local.slot + j] += local.own_own[i][j];
            }
        }
        total.gradient.iter_mut().for_each(|partial| *partial *= local.first);
        total.gradient[local.slot..].iter_mut().zip(&local.own).for_each(|(sum, own)| *sum += own);
    }

    /// `INNERMOST` leaves out the derivatives in the argument.
    #[inline]
    fn polynomial<const INNERMOST: bool>(
        &mut self,
        laws: &Laws,
        stage: &Stage,
        argument: Argument,
        exact: Option<&dyn Fn(usize) -> Argument>,
        order: Order,
    ) -> Argument {
        let local = &mut self.local;
        let series = if let Stage::Series(series) = stage { Some(series) } else { None };
        local.begin(series.map_or(0, |_| laws.model.law_dimension()));
        let law = stage.table().unwrap_or_default();
        let mut sum = Argument { value: law[0].into(), less_one: C::ZERO };
        let mut power = Argument { value: C::ONE, less_one: C::ZERO };
        // `curved` is the power less its tangent at one: the derivative in p_k at a fixed mean.
        let (mut earlier, mut curved) = (C::ZERO, C::ZERO);
        let (mut own, mut mixed) = (C::ZERO, C::ZERO);
        for (k, &probability) in law.iter().enumerate().skip(1) {
            let previous = power;
            let cross = previous.less_one * argument.less_one;
            power = match exact {
                Some(exact) => exact(k),
                None => Argument {
                    value: previous.value * argument.value,
                    less_one: previous.less_one + argument.less_one + cross,
                },
            };
            sum.value += probability * power.value;
            sum.less_one += probability * power.less_one;
            if order == Order::Value {
                continue;
            }
            curved += cross;
            if INNERMOST {
                local.own.push(if k == 1 { argument.less_one } else { curved });
                continue;
            }
            let degree = k as f64;
            local.first += degree * probability * previous.value;
            local.second += degree * (degree - 1.0) * probability * earlier;
            earlier = previous.value;
            if let Some(series) = series {
                own += series.first[k] * power.less_one;
                mixed += degree * series.first[k] * previous.value;
                local.own_own[0][0] += series.second[k] * power.less_one;
            } else if k == 1 {
                local.push(argument.less_one, C::ONE);
            } else {
                local.push(curved, degree * previous.less_one);
            }
        }
        if series.is_some() {
            local.push(own, mixed);
        }
        sum
    }

    /// The logarithm for `count` draws; leaves derivatives divided by the value in `local`.
    fn katz(&mut self, stage: &KatzStage, count: f64, argument: Argument, order: Order) -> C {
        let (mean, excess) = (stage.law.mean, stage.law.excess());
        let less_one = argument.less_one;
        let shift = mean * less_one;
        let reduced = excess * shift;
        let mut base = 1.0 - reduced;
        let log = match stage.law.shape {
            _ if excess.abs() < POISSON_BELOW => shift,
            Shape::Trials(trials) if reduced.norm_sqr() > 0.25 => {
                base = ((trials - mean) + mean * argument.value) / trials;
                if base.l1_norm() < NEARLY_ZERO {
                    (base, self.floored) = (NEARLY_ZERO.into(), true);
                }
                trials * C::new(0.5 * base.norm_sqr().ln(), base.arg())
            }
            _ => -complex_ln_1p(-reduced) / excess,
        };
        if order == Order::Value {
            return count * log;
        }
        let inverse = base.inv();
        let (by_shift, by_shift_twice) =
            (count * inverse, count * (count + excess) * inverse * inverse);
        let local = &mut self.local;
        local.begin(stage.slot);
        (local.first, local.second) = (mean * by_shift, mean * mean * by_shift_twice);
        for i in 0..stage.width {
            local.push(
                stage.first[i] * less_one * by_shift,
                stage.first[i] * (by_shift + shift * by_shift_twice),
            );
            for j in 0..=i {
                local.own_own[i][j] = less_one
                    * (stage.first[i] * stage.first[j] * less_one * by_shift_twice
                        + stage.second[i][j] * by_shift);
            }
        }
        if stage.free_excess {
            let (first, second) = if reduced.norm_sqr() < SERIES_WITHIN.powi(2) {
                (1..15).rev().fold((C::ZERO, C::ZERO), |(first, second), j| {
                    (first * reduced + f64::from(j) / f64::from(j + 1), second * reduced + first)
                })
            } else {
                let first = (inverse - log / shift) / reduced;
                (first, (inverse * inverse - 2.0 * first) / reduced)
            };
            let own = count * shift * shift * first;
            let mixed = by_shift * (shift * inverse + own);
            local.push(own, mean * mixed);
            local.own_own[1] = [less_one * mixed, count * shift.powu(3) * second + own * own];
        }
        count * log
    }

    /// Adds the derivatives of rate·(argument - 1), the logarithm of the immigrants' factor.
    fn add_arrivals(&mut self, rate: f64, less_one: C) {
        let (arrivals, inner) = (&mut self.arrivals, &self.relative);
        let Some(last) = arrivals.gradient.len().checked_sub(1) else { return };
        arrivals.gradient.iter_mut().zip(&inner.gradient).for_each(|(a, b)| *a += rate * b);
        arrivals.gradient[last] += less_one;
        if !arrivals.hessian.is_empty() {
            arrivals.hessian.iter_mut().zip(&inner.hessian).for_each(|(a, b)| *a += rate * b);
            (0..=last).for_each(|j| arrivals.add_both(last, j, inner.gradient[j]));
        }
    }

    fn join_arrivals(&mut self) {
        let (total, arrivals) = (&mut self.relative, &self.arrivals);
        let mut entries = total.hessian.iter_mut().zip(&arrivals.hessian);
        for (i, partial) in arrivals.gradient.iter().enumerate() {
            for (j, (entry, own)) in (0..=i).zip(&mut entries) {
                *entry += own
                    + partial * total.gradient[j]
                    + (partial + total.gradient[i]) * arrivals.gradient[j];
            }
        }
        total.gradient.iter_mut().zip(&arrivals.gradient).for_each(|(a, b)| *a += b);
    }
}

impl Local {
    fn begin(&mut self, slot: usize) {
        (self.first, self.second, self.slot, self.own_own) =
            (C::ZERO, C::ZERO, slot, [[C::ZERO; 2]; 2]);
        self.own.clear();
        self.mixed.clear();
    }

    fn push(&mut self, own: C, mixed: C) {
        self.own.push(own);
        self.mixed.push(mixed);
    }

    fn scale(&mut self, factor: C) {
        (self.first, self.second) = (self.first * factor, self.second * factor);
        let own = self.own.iter_mut().chain(&mut self.mixed).chain(self.own_own.as_flattened_mut());
        own.for_each(|derivative| *derivative *= factor);
    }
}
