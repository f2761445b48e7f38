//! The recursion itself, from the last count to the first, with its derivatives.
//!
//! For a sum S = Σ exp(t), the shares w = exp(t)/S give ∇ ln S = Σ w ∇t and
//! ∇² ln S = Σ w (∇²t + ∇t ∇tᵀ) - ∇ ln S ∇ ln Sᵀ.

use std::cell::{Cell, OnceCell};

use super::Demand;
use super::curve::{Curve, LARGEST, Layout};
use super::guide::Guide;
use super::kernel::{Form, Kernel, State};
use super::quadrature::{Axis, NOTHING, Node, Peak, Plan, Sum, Value, total};
use super::ranges::{Ranges, ranges};
use super::setting::Setting;
use super::shared::Shared;
use super::stretch::{Kind, Stage};
use crate::error::{Error, Result};
use crate::jet::{Jet, Order, add_scaled};
use crate::model::Immigration;
use crate::model::conditions::{Observation, Phase};
use crate::model::shift::{Input, Local};

/// A sum of n draws keeps exp(-n mixing) of its lattice. Beyond these exponents a sum may skip
/// counts, and a curve may try to.
const SMOOTH_SUMS: f64 = 40.0;
const SMOOTH_CURVES: f64 = 5.0;
/// From this many expected progenitors on, the chance that they leave nobody is not sought apart.
const SAFE_FROM: f64 = 100.0;
/// Below that, progenitors are tried one by one up to so many standard deviations above their mean,
/// and so many more for the long tail of a small mean.
const VALLEY_REACH: (f64, f64) = (8.0, 12.0);
/// How much further than a sum a curve reaches, since its guide is rough.
const EXTRA_DEPTH: f64 = 2.0;
/// The resolution that says where a peak is, and below which no sum goes.
const COARSEST: f64 = 7.0;
/// What a sum costs at the least, in terms.
const FEWEST_TERMS: usize = 4;
/// A longer sum would be refused anyway. One that skips counts of a curve needs far fewer, unless
/// it has strayed from the curve's nodes.
const MOST_TERMS: usize = 4_000_000;
const MOST_SMOOTH_TERMS: usize = 50_000;

/// How finely a pass works, each as minus the logarithm of a relative error.
#[derive(Debug, Clone, Copy)]
pub struct Precision {
    pub resolution: f64,
    pub depth: f64,
}

/// Holds the first error of a function that a sum calls, which from then on is impossible.
#[derive(Default)]
struct Failure(OnceCell<Error>);

impl Failure {
    fn guard(&self, f: impl FnOnce() -> Result<Value>) -> Value {
        if self.0.get().is_some() {
            return Value::IMPOSSIBLE;
        }
        f().map_err(|error| self.0.set(error)).unwrap_or(Value::IMPOSSIBLE)
    }

    fn check(self) -> Result<()> {
        self.0.into_inner().map_or(Ok(()), Err)
    }
}

/// A stage as it is entered: the state before it, and the law of its outcome.
#[derive(Clone, Copy)]
pub struct Visit<'a> {
    pub index: usize,
    pub state: &'a State,
    pub kernel: &'a Kernel,
}

pub struct Pass<'a> {
    pub setting: &'a Setting<'a>,
    pub stages: &'a [Stage],
    pub precision: Precision,
    /// By how much less the sums at hand need, as their node is unlikely.
    relief: Cell<f64>,
    derivatives: bool,
    /// For each stage: the outcomes that the later counts allow, and their log-probability.
    ranges: Vec<Ranges>,
    pub curves: Vec<Option<Curve>>,
    /// For the sums against each curve, while the curves are being made.
    shared: Vec<OnceCell<Option<Shared>>>,
    /// The stage being worked on, which is to blame for a failure.
    pub reached: usize,
}

impl<'a> Pass<'a> {
    pub fn new(setting: &'a Setting<'a>, stages: &'a [Stage], demand: Demand) -> Self {
        Self {
            setting,
            stages,
            precision: demand.precision,
            relief: Cell::new(0.0),
            derivatives: demand.derivatives,
            ranges: ranges(setting, stages),
            curves: stages.iter().map(|_| None).collect(),
            shared: Vec::new(),
            reached: 0,
        }
    }

    /// The log-probability of the stretch's counts, with its estimated error as the noise.
    pub fn run(&mut self, from: f64, guides: &[Guide]) -> Result<Jet> {
        let mut jet = self.setting.jet(NOTHING, self.derivatives);
        if self.ranges.iter().any(|range| range.all.0 > range.all.1) {
            return Ok(jet);
        }
        for index in (0..self.stages.len()).rev().filter(|index| self.stages[*index].curved) {
            self.reached = index;
            self.shared.resize_with(self.stages.len(), OnceCell::new);
            self.curves[index] = Some(self.curve(index, &guides[index])?);
        }
        self.shared.clear();
        self.reached = 0;
        self.leave(0, &State::of(from), &mut jet)?;
        Ok(jet)
    }

    /// Whether an outcome of zero stands apart from the others, as immigrants come only then.
    fn splits_zero(&self, index: usize) -> bool {
        self.setting.laws.model.immigration == Some(Immigration::AtZero)
            && self.stages[index].gives_size()
            && self.ranges[index].all.0 == 0.0
    }

    /// Immigrants may follow if the progenitors leave nobody, so that few of them explain the later
    /// counts better than some more do. Returns the count up to which each must therefore be tried,
    /// or zero if there is no such valley or so many are expected that they will not die out.
    fn valley(&self, index: usize, mean: f64, spread: f64) -> f64 {
        let stage = &self.stages[index];
        let size = (index..self.stages.len()).find(|later| self.stages[*later].gives_size());
        let breeders = !stage.gives_size() && !stage.is_shift();
        let reach = (mean + VALLEY_REACH.0 * spread + VALLEY_REACH.1).ceil();
        let open = breeders && mean < SAFE_FROM && size.is_some_and(|x| self.splits_zero(x));
        if open { reach.min(4.0 * SAFE_FROM) } else { 0.0 }
    }

    /// The outcomes that the later counts allow, without a zero that stands apart.
    fn joined_range(&self, index: usize) -> (f64, f64) {
        let Ranges { all, occupied } = self.ranges[index];
        if self.splits_zero(index) { (occupied.0.max(1.0), occupied.1) } else { all }
    }

    /// The precision for a sum. The Hessian is what is left of it when terms as large as
    /// `cancelling` have cancelled.
    pub fn eased(&self, cancelling: f64) -> Precision {
        let needed =
            if self.derivatives && cancelling > 1.0 { 13.0 + cancelling.ln() } else { 0.0 };
        let eased = |full: f64| (full.max(needed) - self.relief.get()).max(COARSEST);
        Precision {
            depth: eased(self.precision.depth),
            resolution: eased(self.precision.resolution),
        }
    }

    pub fn plan(&self, axis: Axis, range: (f64, f64), guess: (f64, f64), cancelling: f64) -> Plan {
        let Precision { depth, resolution } = self.eased(cancelling);
        let (centre, spread) = guess;
        Plan { axis, range, centre, spread, depth, resolution, most_nodes: MOST_TERMS }
    }

    /// Where a stage's outcome most likely lies, if any is possible.
    fn peak(
        &self,
        index: usize,
        guide: &Guide,
        exact: impl Fn(f64) -> Result<Jet>,
    ) -> Result<Option<Peak>> {
        let (low, high) = self.joined_range(index);
        if low > high {
            return Ok(None);
        }
        let axis = if self.stages[index].is_shift() { Axis::Real(1.0) } else { Axis::Counts };
        let range = (low, high.min(LARGEST.max(low)));
        let mut plan = self.plan(axis, range, (guide.start, guide.width), 0.0);
        // A peak is only needed roughly.
        plan.resolution = 10.0;
        let weight = |at| Ok(Value { log: guide.weight(at, exact(at)?.value), error: 0.0 });
        let failure = Failure::default();
        let f = |at| failure.guard(|| weight(at));
        let mut peak = plan.locate(&f, 0.5..2.0);
        if peak.is_none() && axis == Axis::Counts {
            let scan = Plan { axis: Axis::Every(1), depth: 1.0, ..plan }.sum(f).nodes;
            let best = scan.iter().max_by(|a, b| a.share.total_cmp(&b.share));
            peak = best.map(|node| Peak::at(node.at, 1.0));
        }
        failure.check().map(|()| peak)
    }

    fn curve(&self, index: usize, guide: &Guide) -> Result<Curve> {
        // Each node costs more than the last, as it moves the others to find its place.
        let (stage, nodes) = (&self.stages[index], Cell::new(0.0));
        let exact = |at: f64, derivatives: bool, relief: f64| {
            nodes.set(nodes.get() + 1.0);
            self.setting.spend(nodes.get())?;
            let mut jet = self.setting.jet(0.0, derivatives);
            self.relief.set(relief);
            let outcome = self.exact(index, &State::of(at).after(stage, at), &mut jet);
            self.relief.set(0.0);
            outcome.map(|()| jet)
        };
        let mut curve = Curve::default();
        if let Some(peak) = self.peak(index, guide, |at| exact(at, false, f64::INFINITY))? {
            let layout = Layout {
                counts: (!stage.is_shift()).then(|| self.joined_range(index)),
                peak,
                dense_below: SMOOTH_CURVES / self.setting.mixing,
                whole_below: self.valley(index, guide.start, guide.width),
                guide,
                exact: &|at, below| exact(at, self.derivatives, (0.6 * below - 1.0).max(0.0)),
                depth: self.precision.depth + EXTRA_DEPTH,
                tolerance: 8.0 * (-self.precision.resolution).exp(),
                shared_error: self.curves[index..].iter().flatten().next().map_or(0.0, |x| x.error),
            };
            curve = Curve::build(&layout)?;
        }
        if self.splits_zero(index) {
            curve.zero = Some(exact(0.0, self.derivatives, 0.0)?);
        }
        Ok(curve)
    }

    /// The log-probability of the counts from a stage's outcome on, given the state before it.
    #[inline(always)]
    pub fn later(&self, Visit { index, state, .. }: Visit, outcome: f64) -> Result<Value> {
        if let Some(curve) = &self.curves[index] {
            return Ok(curve.value(outcome));
        }
        let mut jet = Jet::constant(0.0, 0, Order::Value);
        self.exact(index, &state.after(&self.stages[index], outcome), &mut jet)?;
        Ok(Value { log: jet.value, error: jet.noise })
    }

    /// The same with derivatives.
    pub fn later_jet(&self, visit: Visit, outcome: f64, out: &mut Jet) -> Result<()> {
        let Visit { index, state, .. } = visit;
        let Some(curve) = &self.curves[index] else {
            return self.exact(index, &state.after(&self.stages[index], outcome), out);
        };
        let (value, mut tally) = (curve.value(outcome), vec![0.0; curve.len()]);
        out.reset(value.log);
        out.noise = value.error;
        let node = Node { at: outcome, width: 0.0, value, share: 1.0 };
        curve.gradient(&node, &mut out.gradient, &mut tally);
        curve.add_hessians(&tally, &mut out.hessian);
        Ok(())
    }

    /// The same given the state after the stage, and never from the stage's own curve.
    fn exact(&self, index: usize, state: &State, out: &mut Jet) -> Result<()> {
        self.leave(index + 1, state, out)?;
        match self.stages[index].seen {
            Some(count) => self.setting.count(state.count).add(self.setting, count, out),
            None => Ok(()),
        }
    }

    /// The log-probability of the counts from a stage on, given the state before it.
    pub fn leave(&self, index: usize, state: &State, out: &mut Jet) -> Result<()> {
        let Some(stage) = self.stages.get(index) else {
            out.reset(0.0);
            return Ok(());
        };
        let kernel = &self.setting.kernel(stage, state, !out.gradient.is_empty())?;
        let visit = Visit { index, state, kernel };
        if stage.is_shift() {
            return self.over_shifts(visit, out);
        }
        let (low, high) = self.overlap(visit);
        if low > high {
            out.reset(NOTHING);
        } else if low == high && !stage.curved {
            self.exact(index, &state.after(stage, low), out)?;
            kernel.add(self.setting, low, out)?;
        } else {
            self.gather(visit, &self.over_counts(visit)?, out)?;
        }
        Ok(())
    }

    fn overlap(&self, Visit { index, state, kernel }: Visit) -> (f64, f64) {
        let (stage, Ranges { all, occupied }) = (&self.stages[index], self.ranges[index]);
        let breeding = stage.kind == Kind::Draw(Phase::Breeding);
        let range = if breeding && stage.size.unwrap_or(state.size) > 0.0 { occupied } else { all };
        (kernel.range.0.max(range.0), kernel.range.1.min(range.1))
    }

    /// One term of a stage's sum.
    fn term(&self, visit: Visit, outcome: f64) -> Result<Value> {
        let own = visit.kernel.log_probability(self.setting, outcome)?;
        if own == NOTHING {
            return Ok(Value::IMPOSSIBLE);
        }
        Ok(self.later(visit, outcome)?.plus(own))
    }

    /// A stage's sum. The commonest get loops of their own, which are twice as fast.
    pub fn sum(&self, visit: Visit, plan: &Plan) -> Result<Sum> {
        let failure = Failure::default();
        let sum = match (&self.curves[visit.index], &visit.kernel.form) {
            (Some(curve), Form::Normal(normal)) => {
                self.against(visit, curve, |at| normal.log_density(at), plan)
            }
            (Some(curve), Form::Katz { offset, shortcut, .. }) => {
                self.against(visit, curve, |at| shortcut.log_probability(at - offset), plan)
            }
            _ => plan.sum(|at| failure.guard(|| self.term(visit, at))),
        };
        failure.check()?;
        self.setting.spend(sum.nodes.len().max(FEWEST_TERMS) as f64)?;
        Ok(sum)
    }

    /// The sum of a law against a stage's curve.
    fn against(&self, visit: Visit, curve: &Curve, law: impl Fn(f64) -> f64, plan: &Plan) -> Sum {
        let Visit { index, kernel, .. } = visit;
        let shared = || {
            let usual = matches!(plan.axis, Axis::Counts | Axis::Real(_));
            let slot = self.shared.get(index).filter(|_| usual && plan.depth <= plan.resolution)?;
            let variance = kernel.tilted_variance(curve.extent()?[1])?;
            let finest = Plan { resolution: self.precision.resolution, ..*plan };
            let shared = slot.get_or_init(|| Shared::new(curve, &law, variance, &finest));
            shared.as_ref()?.sum(&law, plan, self.derivatives || self.splits_zero(index))
        };
        let skips = !matches!(plan.axis, Axis::Every(_));
        let plan = Plan { most_nodes: if skips { MOST_SMOOTH_TERMS } else { MOST_TERMS }, ..*plan };
        shared().unwrap_or_else(|| plan.sum(|at| curve.value(at).plus(law(at))))
    }

    pub fn over_counts(&self, visit: Visit) -> Result<Sum> {
        let Visit { index, state, kernel } = visit;
        let mut range = self.overlap(visit);
        let apart = self.splits_zero(index) && range.0 == 0.0;
        let zero = apart.then(|| self.term(visit, 0.0)).transpose()?;
        let joined = self.joined_range(index);
        range = (range.0.max(joined.0), range.1.min(joined.1));
        // Only a curve, or the law of a count, can be asked about a size that is not whole.
        let between = self.curves[index].is_some() || index + 1 == self.stages.len();
        let draws =
            if self.stages[index].pooled { kernel.mean } else { kernel.mean.min(state.count) };
        let valley = self.valley(index, kernel.mean, kernel.variance.sqrt());
        let axis = match draws.max(range.0 / self.setting.widest as f64) * self.setting.mixing {
            _ if kernel.is_rule() => Axis::Every(i64::MAX),
            _ if valley > 0.0 => Axis::Every(valley as i64),
            mixed if mixed < SMOOTH_SUMS => Axis::Every(2 * self.setting.widest as i64 + 6),
            _ if between && kernel.has_long_tail() && range.1 == f64::INFINITY => Axis::Skewed,
            _ => Axis::Counts,
        };
        let detected = self.setting.conditions.observation == Some(Observation::Detection);
        let guess = match &self.curves[index] {
            Some(curve) if axis == Axis::Counts => curve.guess(kernel.mean, kernel.variance),
            _ => (kernel.mean, kernel.variance.sqrt()),
        };
        let cancelling = if self.stages[index].pooled && !detected { 0.0 } else { kernel.mean };
        let plan = self.plan(axis, range, guess, cancelling);
        let sum = if range.0 <= range.1 { self.sum(visit, &plan)? } else { total(vec![], 0.0) };
        let Some(value) = zero else { return Ok(sum) };
        let nodes = [&[Node { at: 0.0, width: 1.0, value, share: 0.0 }], &sum.nodes[..]].concat();
        Ok(total(nodes, plan.depth))
    }

    /// Writes a sum into `out`, with derivatives if it has room for them.
    pub fn gather(&self, visit: Visit, sum: &Sum, out: &mut Jet) -> Result<()> {
        let Visit { index, state, kernel } = visit;
        if !out.gradient.is_empty() {
            out.reset(0.0);
            let (stage, curve) = (&self.stages[index], self.curves[index].as_ref());
            let (nested, moves) = (curve.is_none(), !kernel.inputs.iter().all(Input::is_fixed));
            // A Hessian that is linear in the nodes' or the inputs' is added once, not for each term.
            let (mut tally, mut average) =
                (vec![0.0; curve.map_or(0, Curve::len)], Local::default());
            let (mut term, whole) = (out.clone(), nested || kernel.is_table());
            for node in sum.nodes.iter().filter(|node| node.share > 0.0) {
                if nested {
                    self.exact(index, &state.after(stage, node.at), &mut term)?;
                } else if whole {
                    term.reset(0.0);
                }
                if let Some(curve) = curve {
                    curve.gradient(node, &mut term.gradient, &mut tally);
                }
                if whole {
                    kernel.add_unshifted(self.setting, node.at, &mut term)?;
                    add_scaled(&mut out.hessian, &term.hessian, node.share);
                }
                if moves {
                    let local = kernel.local(node.at);
                    local.add_gradient(&kernel.inputs, &mut term);
                    average.add(&local, node.share);
                }
                add_moments(&term.gradient, node.share, out);
            }
            curve.inspect(|curve| curve.add_hessians(&tally, &mut out.hessian));
            average.add_hessian(&kernel.inputs, out);
            out.add_outer(-1.0);
        }
        Value { log: out.value, error: out.noise } = sum.total;
        Ok(())
    }
}

/// Adds a share of a gradient, and of its outer product. Loops of a known length are several times
/// faster at these sizes.
#[inline(always)]
fn add_moments(gradient: &[f64], share: f64, out: &mut Jet) {
    #[inline(always)]
    fn add(gradient: &[f64], share: f64, out: &mut Jet) {
        let length = gradient.len();
        add_scaled(&mut out.gradient[..length], gradient, share);
        for (row, own) in out.hessian[..length * length].chunks_exact_mut(length).zip(gradient) {
            add_scaled(row, gradient, share * own);
        }
    }
    match gradient.len() {
        2 => add(&gradient[..2], share, out),
        3 => add(&gradient[..3], share, out),
        4 => add(&gradient[..4], share, out),
        _ => add(gradient, share, out),
    }
}
