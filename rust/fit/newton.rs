//! One climb: Newton steps with the exact Hessian, until the optimality conditions hold.
//!
//! Each step d maximises g'd + d'Hd / 2 within the bounds, and is shortened until it meets Armijo's
//! condition. See Nocedal and Wright (2006), Numerical Optimization, 2nd edition, Springer,
//! sections 3.1 and 16.5.

use super::Problem;
use super::objective::Quantity;
use super::quadratic::{Proposal, Quadratic};
use super::space::Space;
use crate::engines::Budget;
use crate::error::{Error, Result};
use crate::jet::{Jet, Order};
use crate::run::Run;

/// A guard against endless creeping; an ordinary climb takes a small share of it.
const MOST_STEPS: usize = 300;
/// A climb that has met this many refusals is creeping along the edge of what the engines can do.
const MOST_REFUSALS: usize = 20;
/// The predicted gain below which one last step reaches the maximum to rounding error.
const TOLERANCE: f64 = 1e-9;
/// The predicted gain that may be left when no step can be seen to help.
const STALL_TOLERANCE: f64 = 1e-6;
/// The gain that a rule's derivatives, being differences, may promise where there is none.
const DIFFERENCE_NOISE: f64 = 1e-6;
/// Armijo's share of the predicted gain that a step must deliver.
const SUFFICIENT: f64 = 1e-4;
/// A climb is hopeless if this many times its predicted gain still leaves it this far below the best.
const OPTIMISM: f64 = 10.0;
const HOPELESS: f64 = 3.0;
/// Below this gain the quadratic model predicts a climb's end, to about this share of the gain.
const PREDICTABLE: f64 = 0.3;
/// A predicted end within this share of each entry of a known maximum is that maximum.
const SAME_END: f64 = 0.02;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Converged,
    Unfinished,
    /// Unfinished at the edge of what the engines can compute.
    Refused,
    /// Given up as bound for a known maximum, or for none worth having.
    Abandoned,
}

#[derive(Debug, Clone)]
#[cfg_attr(feature = "python", derive(pyo3::FromPyObject))]
pub struct Climb {
    pub point: Vec<f64>,
    /// The log-likelihood, less the penalty if there was one.
    pub value: f64,
    pub steps: usize,
    #[cfg_attr(feature = "python", pyo3(attribute("converged")))]
    pub outcome: Outcome,
}

impl Climb {
    pub fn converged(&self) -> bool {
        self.outcome == Outcome::Converged
    }
}

/// Pulls a quantity towards a target with a quadratic cost.
#[derive(Clone, Copy)]
pub struct Penalty<'a> {
    pub quantity: &'a dyn Quantity,
    pub target: f64,
    pub stiffness: f64,
}

#[derive(Clone, Copy)]
pub struct Climber<'a> {
    pub problem: &'a Problem,
    pub penalty: Option<Penalty<'a>>,
    /// Maxima already found, best first.
    pub known: &'a [Climb],
    pub run: &'a Run<'a>,
}

impl<'a> Climber<'a> {
    pub fn new(problem: &'a Problem, run: &'a Run<'a>) -> Self {
        Self { problem, penalty: None, known: &[], run }
    }

    fn evaluate(&self, point: &[f64]) -> Result<Jet> {
        let order = Order::Hessian;
        let mut jet = self.problem.objective.evaluate(point, order, Budget::Trial, self.run)?;
        if jet.value == f64::NEG_INFINITY {
            return Err(Error::Impossible);
        }
        if self.problem.is_costly() {
            jet.noise += DIFFERENCE_NOISE;
        }
        if let Some(Penalty { quantity, target, stiffness }) = self.penalty {
            let mut miss = quantity.jet(point, order);
            jet.noise +=
                4.0 * f64::EPSILON * stiffness * (miss.value * (miss.value - target)).abs();
            miss.value -= target;
            jet.add(&miss.times(&miss), -0.5 * stiffness);
        }
        Ok(jet)
    }

    /// `None` where the point is impossible, or beyond the engines, which adds to `refusals`.
    fn attempt(&self, point: &[f64], refusals: &mut usize) -> Result<Option<Jet>> {
        match self.evaluate(point) {
            Err(error) if error.is_local() => {
                *refusals += usize::from(error != Error::Impossible);
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }

    fn line_search(
        &self,
        space: &Space,
        from: &Jet,
        proposal: &Proposal,
        refusals: &mut usize,
    ) -> Result<Option<(Vec<f64>, Jet)>> {
        let mut fraction = 1.0;
        while fraction * proposal.gain > from.noise.max(1e-13) && fraction > 1e-12 {
            let point = space.advance(&proposal.step, fraction, &proposal.binding);
            let wanted = fraction * proposal.gain;
            fraction *= match self.attempt(&point, refusals)? {
                Some(jet) if jet.value - from.value > SUFFICIENT * wanted => {
                    return Ok(Some((point, jet)));
                }
                Some(jet) => (wanted / (2.0 * wanted + from.value - jet.value)).clamp(0.15, 0.5),
                // A probability has probably just reached a zero that the data forbid.
                None if fraction == 1.0 => 0.75,
                None => 0.4,
            };
        }
        Ok(None)
    }

    fn is_pointless(&self, space: &Space, value: f64, proposal: &Proposal) -> bool {
        let (expected, doubt) = (value + proposal.gain, proposal.gain);
        let is_out_of_reach = |best: &Climb| expected + OPTIMISM * doubt + HOPELESS < best.value;
        let is_the_end = |known: &Climb| {
            let end = space.advance(&proposal.step, 1.0, &proposal.binding);
            self.problem.are_near(&known.point, &end, SAME_END)
                && known.point.iter().zip(&end).all(|(a, b)| (*a == 0.0) == (*b == 0.0))
        };
        let is_close = |known: &&Climb| (known.value - expected).abs() < PREDICTABLE * doubt + 1e-7;
        self.known.first().is_some_and(is_out_of_reach)
            || doubt < PREDICTABLE && self.known.iter().filter(is_close).any(is_the_end)
    }

    /// The end of a step too short for a line search, and its value, unless that is lower.
    fn last_step(
        &self,
        space: &Space,
        jet: &Jet,
        proposal: &Proposal,
    ) -> Result<Option<(Vec<f64>, f64)>> {
        let last = space.advance(&proposal.step, 1.0, &proposal.binding);
        let same_face = last.iter().zip(space.point).all(|(a, b)| (a - b).abs() <= 1e-3 * a.abs());
        if same_face && (0.0..=TOLERANCE).contains(&proposal.gain) {
            // So short a step needs no check: the quadratic model is exact to rounding.
            return Ok(Some((last, jet.value + proposal.gain)));
        }
        let rounding = if self.problem.is_costly() { 1e-10 } else { jet.noise + 1e-12 };
        let end = self.attempt(&last, &mut 0)?.filter(|end| end.value >= jet.value - rounding);
        Ok(end.map(|end| (last, end.value)))
    }

    pub fn climb(&self, mut point: Vec<f64>) -> Result<Climb> {
        let mut jet = self.evaluate(&point)?;
        let (mut steps, mut refusals) = (0, 0);
        let held = self.penalty.and_then(|penalty| penalty.quantity.entry());
        let outcome = loop {
            let space = Space::new(self.problem, &point, held);
            space.convert(&mut jet);
            let proposals = Quadratic::new(&space, &jet).propose();
            let (whole, first_leg) = (&proposals.whole, proposals.first_leg.as_ref());
            let gain = first_leg.map_or(whole.gain, |leg| leg.gain.max(whole.gain));
            if gain <= TOLERANCE.max(2.0 * jet.noise) {
                if let Some(end) = self.last_step(&space, &jet, whole)? {
                    (point, jet.value) = end;
                }
                break Outcome::Converged;
            }
            if proposals.concave && self.is_pointless(&space, jet.value, whole) {
                break Outcome::Abandoned;
            }
            if refusals >= MOST_REFUSALS {
                break Outcome::Refused;
            }
            if steps == MOST_STEPS {
                break Outcome::Unfinished;
            }
            let mut moved = self.line_search(&space, &jet, whole, &mut refusals)?;
            if let (None, Some(leg)) = (&moved, first_leg) {
                moved = self.line_search(&space, &jet, leg, &mut refusals)?;
            }
            match moved {
                Some(next) => (point, jet) = next,
                None if gain <= STALL_TOLERANCE.max(100.0 * jet.noise) => break Outcome::Converged,
                None if self.is_stationary(&space, &jet, whole) => break Outcome::Converged,
                None if refusals >= MOST_REFUSALS => break Outcome::Refused,
                None => break Outcome::Unfinished,
            }
            steps += 1;
        };
        Ok(Climb { point, value: jet.value, steps, outcome })
    }

    /// Whether a failed step promised its gain from curvature alone, as rounding does on a ridge.
    fn is_stationary(&self, space: &Space, jet: &Jet, proposal: &Proposal) -> bool {
        let moves = proposal.step.iter().zip(space.scales()).map(|(x, scale)| x.abs() / scale);
        let stride = moves.fold(0.0, f64::max);
        crate::jet::dot(&jet.gradient, &proposal.step).abs() <= STALL_TOLERANCE * stride
    }
}
