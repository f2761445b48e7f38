//! Cauchy's integral by the trapezoid rule, on a circle through the saddle point.
//!
//! P(n) = (1/N) Σ_j G(s_j)·s_j^(-n), where s_j = exp(t + 2πi·j/N). With a further factor
//! 1/(1 - s_j) the sum is P(≤ n) for t < 0, and -P(> n) for t > 0. At the saddle point the terms
//! hardly cancel, and in a large population only a few dozen of them matter.
//!
//! Bornemann, F. (2011). Accuracy and stability of computing high-order derivatives of analytic
//! functions by Cauchy integrals. Foundations of Computational Mathematics 11(1), 1-63.

use std::f64::consts::TAU;

use num_complex::Complex64 as C;

use super::Evaluator;
use super::circle::{Circle, DEPTH, OUT_OF_RANGE, ROOT_TAU};
use super::generating::{Argument, Logarithm};
use crate::error::{Error, Result};
use crate::jet::{Jet, Order, dot};
use crate::model::Step;

/// The count beyond which rounding in powers of the argument would show at a side peak.
const EXACT_POWERS_ABOVE: u64 = 20_000;
/// About a second's work, at `NODE_COST` multiplications each.
const MOST_NODES: u64 = 3_000_000;
const NODE_COST: u64 = 300;
/// Derivatives need five digits fewer than the value.
const SPARED_DEPTH: f64 = 12.0;
/// Turning the last argument is cheaper than a new one, but drifts; so every so many are new.
const FRESH_EVERY: u64 = 8;
/// A tail that asks for more nodes than this for each unit of the outcome is heavy...
const HEAVY_TAIL: u64 = 32;
/// ...and is damped by a smaller circle, on which terms exceed the result by e to this: one digit.
const DAMPING: f64 = 2.5;
/// The error allowed in a logarithm: outright, for each individual, and as a share of itself.
const TOLERANCE: [f64; 3] = [2e-10, 1.5e-15, 5e-13];
/// Where the tilt across the support exceeds this, broods beyond its edge may swamp the gradient...
const EDGE_TILT: f64 = 8.0;
/// ...whose error for each individual must stay below this.
const GRADIENT_TOLERANCE: f64 = 1e-10;
/// An outcome this many standard deviations above its mean has a saddle well clear of the pole at
/// one, so its upper tail is summed.
const UPPER_FROM: f64 = 2.0;

const CANCELS: Error = Error::Refused("the contour integral cancels to rounding error");
const TOO_MANY_NODES: Error = Error::Refused("the contour integral needs too many nodes");

/// The trapezoid sum, relative to the integrand on the real axis.
struct Integral {
    log_scale: f64,
    sum: f64,
    error: f64,
    /// Rounding error in the worst entry of the gradient.
    gradient_error: f64,
}

/// A walk over the nodes of the upper half of a circle that matter.
///
/// Other peaks may stand anywhere on the circle. The root of `decay` changes no faster than the
/// standard deviation allows, so from a negligible node it is safe to leap that far.
struct Walk<'a> {
    evaluator: &'a Evaluator<'a>,
    step: &'a Step,
    circle: &'a Circle,
    /// The current node, and the integrand there and on the real axis.
    index: u64,
    argument: Argument,
    log: Logarithm,
    centre: Logarithm,
    turn: Argument,
    beyond_centre: bool,
    /// The factors of the integrand that every derivative keeps.
    spare: f64,
    /// The decay beyond which a node is negligible.
    depth: f64,
    nodes_per_root: f64,
    visits_left: u64,
}

impl<'a> Walk<'a> {
    fn new(evaluator: &'a Evaluator<'a>, step: &'a Step, circle: &'a Circle) -> Result<Self> {
        let Evaluator { laws, order, .. } = *evaluator;
        let argument = Argument::exp(circle.tilt.into());
        let centre = evaluator.generating.borrow_mut().evaluate(laws, step, argument, None, order);
        if centre.floored || !centre.total().is_finite() {
            return Err(OUT_OF_RANGE);
        }
        let (count, order) = ((step.count as f64).max(1.0), order as usize as f64);
        let (spare, open) = ((count - order).max(0.0), laws.model.immigration.is_some());
        // Away from the centre, each derivative can be `count` times the integrand.
        let mut depth = DEPTH + (order * count.ln() - SPARED_DEPTH).max(0.0);
        // Without immigrants the integrand is a power, and so negligible at a smaller decay.
        if !open && spare > 0.0 {
            depth = -0.5 * spare * (-2.0 * depth / spare).exp_m1();
        }
        let nodes = circle.nodes as f64;
        let nodes_per_root = nodes / (TAU * (0.5 * circle.law.variance).sqrt());
        // Few nodes matter only if the integrand can decay, and then about this many.
        let decays = open || spare > 2.0 * depth + 1e-3;
        let central = if decays { depth.sqrt() * nodes_per_root } else { f64::INFINITY };
        let visits_left = MOST_NODES.min(evaluator.most_work as u64 / NODE_COST);
        if central.min(0.5 * nodes) > visits_left as f64 {
            return Err(TOO_MANY_NODES);
        }
        let (turn, log) = (Argument::exp(C::new(0.0, TAU / nodes)), centre);
        Ok(Self {
            evaluator,
            step,
            circle,
            index: 0,
            argument,
            log,
            centre,
            turn,
            beyond_centre: false,
            spare,
            depth,
            nodes_per_root,
            visits_left,
        })
    }

    fn decay(&self) -> f64 {
        let Self { log, centre, .. } = self;
        if centre.total().re - log.total().re < DEPTH {
            return 0.0;
        }
        let each = (log.residents.re - centre.residents.re) / (self.step.count as f64).max(1.0);
        -0.5 * self.spare * (2.0 * each).exp_m1() + centre.immigrants.re - log.immigrants.re
    }

    /// Evaluates the current node. A `probe` only asks whether it matters.
    fn visit(&mut self, probe: bool) {
        let Self { evaluator, step, circle, index, .. } = *self;
        self.argument = match self.beyond_centre || index.is_multiple_of(FRESH_EVERY) {
            true => Argument::exp(C::new(circle.tilt, TAU * index as f64 / circle.nodes as f64)),
            false => self.argument.times(self.turn),
        };
        let power =
            |k: usize| Argument::exp(C::new(circle.tilt * k as f64, circle.angle(index, k as u64)));
        let exact = !probe && self.beyond_centre && step.count > EXACT_POWERS_ABOVE;
        let power = exact.then_some(&power as &dyn Fn(usize) -> Argument);
        let order = if probe { Order::Value } else { evaluator.order };
        let mut generating = evaluator.generating.borrow_mut();
        self.log = generating.evaluate(evaluator.laws, step, self.argument, power, order);
    }

    /// Moves to the next node that matters, if there is one.
    fn advance(&mut self) -> Result<bool> {
        self.index += 1;
        let mut leapt = false;
        while 2 * self.index < self.circle.nodes {
            self.visits_left = self.visits_left.checked_sub(1).ok_or(TOO_MANY_NODES)?;
            if self.visits_left.is_multiple_of(256) {
                self.evaluator.run.spend(100)?;
            }
            self.visit(leapt);
            let decay = self.decay();
            if decay > self.depth {
                let leap = (decay.sqrt() - self.depth.sqrt()) * self.nodes_per_root;
                self.index += 1 + (leap as u64).min(self.circle.nodes);
                (leapt, self.beyond_centre) = (true, true);
            } else if !std::mem::take(&mut leapt) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Evaluator<'_> {
    /// Sums the nodes that matter, for the outcome or for its `tail`, with derivatives into `out`.
    fn integrate(
        &self,
        step: &Step,
        circle: &Circle,
        tail: bool,
        out: &mut Jet,
    ) -> Result<Integral> {
        let mut walk = Walk::new(self, step, circle)?;
        let (centre, nodes) = (walk.centre.total(), circle.nodes as f64);
        out.reset(0.0);
        let (mut sum, mut error, mut steepest) = (0.0, 0.0, 0.0_f64);
        loop {
            let relative = walk.log.total() - centre;
            let size = relative.re.exp() * if walk.index == 0 { 1.0 } else { 2.0 };
            let mut term = C::from_polar(size, relative.im - circle.angle(walk.index, step.next));
            if tail {
                term /= -walk.argument.less_one;
            }
            sum += term.re;
            let rough = walk.beyond_centre && step.count <= EXACT_POWERS_ABOVE;
            let powers = if rough { 2.0 * (step.count + step.next) as f64 } else { 0.0 };
            error += size * (4.0 + walk.log.total().l1_norm() + centre.re.abs() + powers);
            steepest = steepest.max(self.generating.borrow().accumulate(term, out));
            if !walk.advance()? {
                break;
            }
        }
        unpack(out);
        if !(sum.is_finite() && out.is_finite()) {
            return Err(OUT_OF_RANGE);
        }
        let truncation =
            (-DEPTH).exp() * (4.0 + nodes / (1.0 + ROOT_TAU * circle.law.variance.sqrt()));
        Ok(Integral {
            log_scale: centre.re - circle.tilt * step.next as f64 - nodes.ln(),
            sum,
            error: 0.5 * f64::EPSILON * error + truncation,
            gradient_error: f64::EPSILON * steepest,
        })
    }

    /// The log-probability of a possible step.
    pub(super) fn contour(&self, step: &Step, out: &mut Jet) -> Result<()> {
        if step.next == 0 {
            return self.at_zero(step, out);
        }
        let (tilt, law) = self.laws.saddle(step)?;
        let mut circle = self.circle(step, tilt, law, false)?;
        if circle.nodes > HEAVY_TAIL * (step.next + 4) {
            let tilt = tilt - DAMPING / step.next as f64;
            circle =
                self.circle(step, tilt, self.laws.tilt(step, tilt)?.ok_or(OUT_OF_RANGE)?, false)?;
        }
        let integral = self.integrate(step, &circle, false, out)?;
        out.value = integral.sum;
        out.take_logarithm(integral.log_scale);
        out.noise = integral.error / integral.sum;
        let allowed = dot(&TOLERANCE, &[1.0, step.count.max(step.next) as f64, out.value.abs()]);
        let at_edge = circle.tilt.abs() * self.laws.model.law_dimension() as f64 > EDGE_TILT;
        let tolerable = GRADIENT_TOLERANCE * integral.sum * (1.0 + step.count as f64);
        let swamped = at_edge && integral.gradient_error > tolerable;
        if integral.sum <= 0.0 || out.noise > allowed || swamped {
            return Err(CANCELS);
        }
        out.noise += f64::EPSILON * (tilt * step.next as f64).abs();
        Ok(())
    }

    /// The constant term needs no integral.
    fn at_zero(&self, step: &Step, out: &mut Jet) -> Result<()> {
        let generating = &mut *self.generating.borrow_mut();
        let log = generating.evaluate(self.laws, step, Argument::ZERO, None, self.order);
        out.reset(log.total().re);
        generating.accumulate(C::ONE, out);
        unpack(out);
        out.add_outer(-1.0);
        if log.floored || !out.is_finite() { Err(OUT_OF_RANGE) } else { Ok(()) }
    }

    /// The logarithm of the smaller tail, and whether that is the one strictly above the outcome.
    /// The other tail includes the outcome, which must be within the range of the law.
    pub(super) fn contour_tail(&self, step: &Step) -> Result<(f64, bool)> {
        let (mut tilt, mut law) = self.laws.saddle(step)?;
        let spread = law.variance.sqrt().min(step.next as f64).max(1.0);
        let upper = tilt * spread > UPPER_FROM;
        if !upper && tilt > -1.0 / spread {
            tilt = -1.0 / spread;
            law = self.laws.tilt(step, tilt)?.ok_or(OUT_OF_RANGE)?;
        }
        let circle = self.circle(step, tilt, law, true)?;
        let integral =
            self.integrate(step, &circle, true, &mut Jet::constant(0.0, 0, Order::Value))?;
        let tail = if upper { -integral.sum } else { integral.sum };
        Ok(((integral.log_scale + tail.max(0.0).ln()).min(0.0), upper))
    }
}

/// Spreads a lower triangle, packed at the front of the Hessian, over the whole of it.
fn unpack(jet: &mut Jet) {
    if jet.hessian.is_empty() {
        return;
    }
    let dimension = jet.gradient.len();
    for i in (0..dimension).rev() {
        jet.hessian.copy_within(i * (i + 1) / 2..=i * (i + 1) / 2 + i, i * dimension);
    }
    for i in 0..dimension {
        (0..i).for_each(|j| jet.hessian[j * dimension + i] = jet.hessian[i * dimension + j]);
    }
}
