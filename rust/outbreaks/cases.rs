//! Cases of whose offspring only a share e could be seen, each independently.
//!
//! Such thinning multiplies a Katz law's mean by e and keeps its shape. For a table,
//! P(j seen) = Σ_k p_k·C(k, j)·e^j·(1 - e)^(k - j), so the likelihood is concave.

use crate::engines::{Budget, Engine, Likelihood, closed_form};
use crate::error::Result;
use crate::fit::Problem;
use crate::fit::objective::{Geometry, Objective};
use crate::fit::starts::Start;
use crate::jet::{Jet, Order, dot};
use crate::model::katz::{Katz, Shape};
use crate::model::laws::{KatzStage, Laws, Stage};
use crate::model::shift::along;
use crate::model::{Model, Step};
use crate::run::Run;

/// Cases with the same offspring seen and the same share, and how many they are.
#[derive(Debug, Clone, Copy)]
pub struct Case {
    pub offspring: u64,
    pub share: f64,
    pub weight: f64,
}

pub struct Cases {
    /// All that was seen in full.
    steps: Likelihood,
    /// Each with the chance of what was seen, for every true number that a table allows.
    cases: Vec<(Case, Vec<f64>)>,
    /// How many fixed entries end a point; the shares allow for them already.
    extras: usize,
}

impl Cases {
    pub fn new(model: &Model, steps: Vec<Step>, cases: Vec<Case>, extras: usize) -> Result<Self> {
        let with_chances = |case: Case| {
            let each = Katz { mean: case.share, shape: Shape::Trials(1.0) };
            let chance = |k: usize| each.log_probability(k as f64, case.offspring as f64).exp();
            (case, (0..model.table().map_or(0, |max| max + 1)).map(chance).collect())
        };
        let steps = Likelihood::new(model.clone(), steps, Engine::Auto)?;
        Ok(Self { steps, cases: cases.into_iter().map(with_chances).collect(), extras })
    }
}

impl Objective for Cases {
    fn geometry(&self) -> Geometry {
        Geometry::new(&self.steps.model, self.extras, true)
    }

    fn evaluate(&self, point: &[f64], order: Order, budget: Budget, run: &Run) -> Result<Jet> {
        let model = &self.steps.model;
        let point = &point[..model.entries()];
        let offspring = Laws::new(model, point).offspring;
        let mut total = Jet::constant(0.0, model.dimension() + self.extras, order);
        total.add(&self.steps.evaluate(point, order, budget, run)?, 1.0);
        let mut own = Jet::constant(0.0, model.law_dimension(), order);
        for (case, chances) in &self.cases {
            if let Stage::Katz(stage) = offspring {
                let law = Katz { mean: case.share * stage.law.mean, ..stage.law };
                let thinned = KatzStage { law, first: [case.share, 0.0], ..stage };
                closed_form(&thinned, &Step::reproduction(1, case.offspring), &mut own);
            } else {
                let probability = dot(point, chances);
                own.reset(probability.ln());
                for (i, entry) in own.gradient.iter_mut().enumerate() {
                    *entry = along(i, |k| chances[k]) / probability;
                }
                own.add_outer(-1.0);
            }
            total.add(&own, case.weight);
        }
        total.noise += 8.0 * f64::EPSILON * total.value.abs();
        Ok(total)
    }

    /// The offspring seen over the shares seen, which is the estimate of a Poisson mean.
    fn start(&self, problem: &Problem, hint: &[f64], shape: &[f64]) -> Result<Start> {
        let whole = self.steps.steps().iter().filter(|step| step.is_counted());
        let whole = whole.map(|x| (x.weight * x.next as f64, x.weight * x.count as f64));
        let partial =
            self.cases.iter().map(|(x, _)| (x.weight * x.offspring as f64, x.weight * x.share));
        let (seen, exposed) = whole.chain(partial).fold((0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
        let mut start = problem.shaped(hint, shape);
        problem.set_law(&mut start.point, shape, Some(seen / exposed));
        Ok(start)
    }
}
