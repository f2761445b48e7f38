//! A series cut at its exact counts into stretches, each a chain of stages.

use std::sync::Arc;

use crate::model::conditions::{Conditions, Phase};
use crate::model::katz::Shape;
use crate::model::observed::{link, links};
use crate::model::{Control, Immigration, Model, Offspring, Step};

/// One population as it was counted.
#[derive(Debug, Clone, Default)]
pub struct Series {
    /// Individuals and progenitors in turn, where they were counted.
    pub counts: Vec<Option<f64>>,
    /// For each generation, a value for every term of the environment.
    pub columns: Vec<Arc<[f64]>>,
    /// Whether each brood of a generation was seen. Missing entries count as false.
    pub in_tree: Vec<bool>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Kind {
    /// The first true size, with weight 1/max(size, 1).
    #[default]
    First,
    /// The random shift of the draw that follows.
    Shift(Phase),
    /// Progenitors from individuals, or offspring from progenitors.
    Draw(Phase),
    Immigrants,
}

/// One random step, and what is known of its outcome.
#[derive(Debug, Clone, Default)]
pub struct Stage {
    pub kind: Kind,
    pub generation: usize,
    pub columns: Arc<[f64]>,
    /// The size of the generation, if it was counted exactly.
    pub size: Option<f64>,
    /// The outcome, if it was counted exactly.
    pub known: Option<f64>,
    /// A count of the outcome under the observation law.
    pub seen: Option<f64>,
    /// For a shift and its draw: the draw is Poisson, so the shift can carry the logarithm of its
    /// whole mean, and nothing else need be remembered.
    pub pooled: bool,
    /// Whether what follows depends on this outcome alone, and is asked for often enough to be
    /// worth a curve.
    pub curved: bool,
    pub in_tree: bool,
}

impl Stage {
    pub fn gives_size(&self) -> bool {
        matches!(self.kind, Kind::First | Kind::Draw(Phase::Reproduction))
    }

    pub fn is_shift(&self) -> bool {
        matches!(self.kind, Kind::Shift(_))
    }
}

#[derive(Debug, Clone, Default)]
pub struct Stretch {
    /// The number of its series in the sample.
    pub series: usize,
    /// The index in `Series::counts` at which it starts, and the exact count there.
    pub place: usize,
    pub from: f64,
    pub stages: Vec<Stage>,
    /// The same stretch as a step, if it has exact counts at both ends and none between.
    pub step: Option<Step>,
}

impl Stretch {
    /// Whether any count is summed over.
    pub fn hides_counts(&self) -> bool {
        self.stages.iter().any(|stage| stage.known.is_none() && !stage.is_shift())
    }

    /// The stretch of one step in constant conditions.
    pub fn of_step(model: &Model, step: &Step) -> Self {
        let place = usize::from(!step.controlled);
        let mut counts = vec![None; place + step.stages as usize + 1];
        counts[place] = Some(step.count as f64);
        counts[place + step.stages as usize] = Some(step.next as f64);
        Series { counts, ..Series::default() }.cut(model, &Conditions::default(), place).remove(0)
    }
}

impl Series {
    /// The steps between successive counts, as if those were exact.
    pub fn links(&self) -> Vec<Step> {
        links(self.counts.iter().copied()).into_iter().map(|(_, step)| step).collect()
    }

    /// The stretches from the count at `first` on.
    pub fn cut(&self, model: &Model, conditions: &Conditions, first: usize) -> Vec<Stretch> {
        let exact = |place: usize| {
            self.counts[place].filter(|_| place % 2 == 1 || conditions.observation.is_none())
        };
        let begin =
            |place| Stretch { place, from: exact(place).unwrap_or(0.0), ..Stretch::default() };
        let (mut stretches, mut open) = (Vec::new(), begin(first));
        if exact(first).is_none() {
            let seen = self.counts[0];
            open.stages.push(Stage { kind: Kind::First, seen, curved: true, ..Stage::default() });
        }
        for place in first + 1..self.counts.len() {
            let (generation, known) = ((place - 1) / 2, exact(place));
            let size = exact(2 * generation);
            // Density ties reproduction to a hidden size, so nothing between them stands alone.
            let tied = place % 2 == 1 && size.is_none() && conditions.has_density();
            let phase = if place % 2 == 1 { Phase::Breeding } else { Phase::Reproduction };
            let columns = self.columns.get(generation).cloned().unwrap_or_default();
            let in_tree = place % 2 == 0 && self.in_tree.get(generation) == Some(&true);
            let base = Stage { generation, columns, size, known, in_tree, ..Stage::default() };
            let mut stages = stages(model, conditions, phase, &base);
            if let Some(last) = stages.last_mut().filter(|_| known.is_none()) {
                last.seen = self.counts[place];
            }
            // The progenitors of a known size are asked for once each.
            let once = phase == Phase::Breeding && size.is_some() && stages.len() == 1;
            stages.iter_mut().for_each(|stage| stage.curved &= !(tied || once));
            open.stages.extend(stages);
            if let Some(next) = known.filter(|_| !tied) {
                let plain =
                    (open.place..place).all(|at| self.counts[at].is_none() || at == open.place);
                let start = exact(open.place).filter(|_| plain);
                open.step = start.map(|count| link((open.place, count), (place, next)));
                stretches.push(std::mem::replace(&mut open, begin(place)));
            }
        }
        stretches.extend(Some(open).filter(|open| !open.stages.is_empty()));
        stretches
    }
}

/// The stages of one phase of a generation. `base` says which, and what is known of its outcome.
fn stages(model: &Model, conditions: &Conditions, phase: Phase, base: &Stage) -> Vec<Stage> {
    let (known, breeding) = (base.known, phase == Phase::Breeding);
    let stage = |kind| Stage { kind, known: None, in_tree: false, ..base.clone() };
    let immigration = model.immigration.filter(|_| breeding);
    let random = conditions.random(phase).is_some();
    let poisson = match phase {
        Phase::Breeding => matches!(model.control, Control::Katz(Shape::Excess(0.0), None)),
        Phase::Reproduction => matches!(model.offspring, Offspring::Katz(Shape::Excess(0.0))),
    };
    let (mut stages, pooled) = (Vec::new(), random && poisson);
    let idle = breeding && matches!(model.control, Control::Identity);
    if !idle || (known.is_some() && immigration.is_none()) {
        let known = known.filter(|_| immigration.is_none());
        // Whether immigrants come may depend on the size, which a count of residents forgets.
        let curved = known.is_none() && immigration != Some(Immigration::AtZero);
        if random {
            stages.push(Stage { pooled, curved: pooled && curved, ..stage(Kind::Shift(phase)) });
        }
        stages.push(Stage { kind: Kind::Draw(phase), known, pooled, curved, ..base.clone() });
    }
    if immigration.is_some() {
        stages.push(Stage { known, curved: known.is_none(), ..stage(Kind::Immigrants) });
    }
    stages
}
