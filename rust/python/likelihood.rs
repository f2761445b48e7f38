//! The one class that Python uses: data of any kind under a model, within bounds.

use std::sync::atomic::Ordering;

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;

use super::caller::Caller;
use super::data::{self, Data};
use super::histories::hidden_size;
use super::invalid;
use super::records::{self, Climb, Laws, Positions, Record, Side, record};
use crate::engines::histories::Histories;
use crate::engines::{self, Budget};
use crate::error::{Error, Result};
use crate::fit::newton::Climber;
use crate::fit::pivot::End;
use crate::fit::profile::Profile;
use crate::fit::quantity::{Derived, Formula};
use crate::fit::search::{Effort, search};
use crate::fit::{self, Problem, em, information, supports};
use crate::jet::{Jet, Order};
use crate::model::Model;
use crate::model::conditions::Conditions;
use crate::outbreaks::chains::Chains;
use crate::run::Run;

#[pyclass(frozen)]
pub struct Likelihood {
    model: Model,
    conditions: Conditions,
    problem: Problem,
    caller: Caller,
}

impl Likelihood {
    /// Runs a task on some points, once they are known to fit.
    fn run<'p, T: Send>(
        &self,
        py: Python,
        points: impl IntoIterator<Item = &'p Vec<f64>>,
        threads: usize,
        task: impl FnOnce(&Run) -> Result<T> + Send,
    ) -> PyResult<T> {
        let mut points = points.into_iter().peekable();
        let fits = |point: &Vec<f64>| {
            point.len() == self.problem.bounds.len() && point.iter().all(|x| x.is_finite())
        };
        if points.peek().is_none() || !points.all(fits) {
            return Err(invalid("the parameters do not fit the model"));
        }
        self.caller.run(py, threads, task)
    }

    fn derived<'a>(&'a self, formula: &'a Formula) -> Derived<'a> {
        let Problem { geometry, bounds, .. } = &self.problem;
        Derived { formula, model: &self.model, conditions: &self.conditions, geometry, bounds }
    }
}

#[pymethods]
impl Likelihood {
    #[new]
    fn new(laws: Laws, data: Data, bounds: Vec<fit::Bound>) -> PyResult<Self> {
        let caller = Caller::default();
        let (conditions, model) = (laws.conditions.clone(), laws.model(&caller)?);
        let [build] = &data.samples()?[..] else { return Err(invalid("expected one sample")) };
        let problem = build(&model).and_then(|objective| Problem::new(objective, bounds));
        Ok(Self {
            model,
            conditions,
            problem: problem.map_err(|error| caller.raise(error))?,
            caller,
        })
    }

    fn value(&self, py: Python, point: Vec<f64>) -> PyResult<f64> {
        self.run(py, [&point], 1, |run| {
            Ok(self.problem.objective.evaluate(&point, Order::Value, Budget::Full, run)?.value)
        })
    }

    /// Rough values, for weights; -inf where a point is out of reach.
    fn values(&self, py: Python, points: Vec<Vec<f64>>, threads: usize) -> PyResult<Vec<f64>> {
        self.run(py, &points, threads, |run| {
            let jets = run.map(&points, |x| {
                self.problem.objective.evaluate(x, Order::Value, Budget::Rough, run)
            })?;
            Ok(jets.into_iter().map(|jet| jet.map_or(f64::NEG_INFINITY, |jet| jet.value)).collect())
        })
    }

    fn derivatives<'py>(&self, py: Python<'py>, point: Vec<f64>) -> Record<'py> {
        let task =
            |run: &Run| self.problem.objective.evaluate(&point, Order::Hessian, Budget::Full, run);
        let Jet { gradient, hessian, .. } = self.run(py, [&point], 1, task)?;
        record(py, "Derivatives", records::Derivatives { gradient, hessian })
    }

    /// The hidden sizes under each point.
    fn sizes<'py>(
        &self,
        py: Python<'py>,
        points: Vec<Vec<f64>>,
        last_only: bool,
        exactly: bool,
        threads: usize,
    ) -> PyResult<Vec<Vec<Bound<'py, PyAny>>>> {
        let budget = if exactly { Budget::Full } else { Budget::Rough };
        let sizes: Vec<_> = self.run(py, &points, threads, |run| {
            let histories: &Histories = self.problem.objective_as()?;
            run.map(&points, |point| histories.sizes(point, last_only, budget, run))?
                .into_iter()
                .collect()
        })?;
        sizes
            .into_iter()
            .map(|sizes| sizes.into_iter().map(|x| hidden_size(py, x)).collect())
            .collect()
    }

    fn expected_counts(&self, py: Python, point: Vec<f64>) -> PyResult<Vec<f64>> {
        self.run(py, [&point], 1, |run| {
            em::expected_counts(self.problem.objective_as()?, &point, run)
        })
    }

    fn positions<'py>(
        &self,
        py: Python<'py>,
        point: Vec<f64>,
        steps: PyReadonlyArray2<i64>,
    ) -> Record<'py> {
        let steps = data::steps(&steps)?;
        let places: Vec<_> = self.run(py, [&point], 1, |run| {
            let point = &point[..self.model.entries()];
            run.map(&steps, |x| engines::position(&self.model, point, x, run))?
                .into_iter()
                .collect()
        })?;
        let positions = Positions {
            log_probability: places.iter().map(|place| place.log_probability).collect(),
            log_tail: places.iter().map(|place| place.log_tail).collect(),
            upper: places.iter().map(|place| place.upper).collect(),
            mean: places.iter().map(|place| place.mean).collect(),
        };
        record(py, "Positions", positions)
    }

    fn final_sizes(
        &self,
        py: Python,
        point: Vec<f64>,
        chains: PyReadonlyArray2<i64>,
    ) -> PyResult<Vec<f64>> {
        let events: Vec<_> = data::chains(&chains)?.iter().map(|chain| chain.event).collect();
        self.run(py, [&point], 1, |run| {
            self.problem.objective_as::<Chains>()?.log_probabilities(&point, &events, run)
        })
    }

    fn climb<'py>(&self, py: Python<'py>, point: Vec<f64>) -> Record<'py> {
        let task = |run: &Run| Climber::new(&self.problem, run).climb(point.clone());
        records::climb(py, self.run(py, [&point], 1, task)?)
    }

    fn search<'py>(
        &self,
        py: Python<'py>,
        hints: Vec<Vec<f64>>,
        starts: Option<usize>,
        threads: usize,
    ) -> Record<'py> {
        let effort = starts.map_or(Effort::Full, Effort::Starts);
        let task = |run: &Run| search(&self.problem, &hints, effort, run);
        records::found(py, self.run(py, &hints, threads, task)?)
    }

    fn widen<'py>(
        &self,
        py: Python<'py>,
        hints: Vec<Vec<f64>>,
        below: Vec<Climb>,
        threads: usize,
    ) -> Record<'py> {
        let task = |run: &Run| supports::widen(&self.problem, &hints, &records::climbs(below), run);
        records::found(py, self.run(py, &hints, threads, task)?)
    }

    fn em<'py>(&self, py: Python<'py>, starts: Vec<Vec<f64>>, threads: usize) -> Record<'py> {
        let task = |run: &Run| em::em(&self.problem, &starts, run);
        records::found(py, self.run(py, &starts, threads, task)?)
    }

    /// The best climb for each sample of a batch, or `None` where there is none.
    fn refit<'py>(
        &self,
        py: Python<'py>,
        batch: Data,
        hints: Vec<Vec<f64>>,
        by_em: bool,
        threads: usize,
    ) -> PyResult<Vec<Option<Bound<'py, PyAny>>>> {
        let samples = batch.samples()?;
        let refits = self.run(py, &hints, threads, |run| {
            run.map(&samples, |build| {
                let problem = Problem::new(build(&self.model)?, self.problem.bounds.clone())?;
                let mut found = match by_em {
                    true => em::em(&problem, &hints, run)?,
                    false => search(&problem, &hints, Effort::Refit, run)?,
                };
                Ok(found.maxima.swap_remove(0))
            })
        })?;
        refits.into_iter().map(|x| x.ok().map(|x| records::climb(py, x)).transpose()).collect()
    }

    /// For each sample of a batch that was simulated at an end and can be refitted, its pivot;
    /// `None` if they would take more than the allowance.
    fn pivots<'py>(
        &self,
        py: Python<'py>,
        batch: Data,
        end: records::End,
        allowance: i64,
        threads: usize,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        let (samples, records::End { quantity, point, estimate }) = (batch.samples()?, &end);
        let end = End { quantity: &self.derived(quantity), point, estimate };
        let found = self.run(py, [point, estimate], threads, |run| {
            run.allowance.store(allowance, Ordering::Relaxed);
            match run
                .map(&samples, |build| end.pivot(build(&self.model)?, &self.problem.bounds, run))
            {
                Err(Error::Exhausted) => Ok(None),
                pivots => Ok(Some((pivots?, run.allowance.load(Ordering::Relaxed)))),
            }
        })?;
        let Some((pivots, allowance)) = found else { return Ok(None) };
        let pivots = pivots.into_iter().flatten().flatten();
        let rows = pivots.map(|x| [x.root, x.score, x.excess]).collect();
        record(py, "Pivots", records::Pivots { rows, allowance }).map(Some)
    }

    fn information<'py>(
        &self,
        py: Python<'py>,
        point: Vec<f64>,
        quantities: Vec<Formula>,
    ) -> Record<'py> {
        let quantities: Vec<_> = quantities.iter().map(|formula| self.derived(formula)).collect();
        let task = |run: &Run| information::information(&self.problem, &point, &quantities, run);
        record(py, "Information", self.run(py, [&point], 1, task)?)
    }

    fn limits<'py>(
        &self,
        py: Python<'py>,
        maxima: Vec<Climb>,
        sides: Vec<Side>,
        threads: usize,
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let (problem, maxima) = (&self.problem, &records::climbs(maxima));
        let limits: Vec<_> = self.run(py, maxima.iter().map(|x| &x.point), threads, |run| {
            let limit = |side: &Side| {
                let quantity = &self.derived(&side.quantity);
                let profile = Profile { problem, maxima, quantity, stride: side.stride, run };
                profile.limit(side.direction, side.end, side.drop)
            };
            run.map(&sides, limit)?.into_iter().collect()
        })?;
        limits.into_iter().map(|limit| record(py, "Limit", limit)).collect()
    }

    /// How far the log-likelihood falls with the quantity held at each target in turn.
    fn drops(
        &self,
        py: Python,
        maxima: Vec<Climb>,
        quantity: Formula,
        stride: f64,
        targets: Vec<f64>,
    ) -> PyResult<Vec<f64>> {
        let (maxima, quantity) = (&records::climbs(maxima), &self.derived(&quantity));
        self.run(py, maxima.iter().map(|climb| &climb.point), 1, |run| {
            let profile = Profile { problem: &self.problem, maxima, quantity, stride, run };
            let mut from = maxima[0].point.clone();
            targets.iter().map(|&target| profile.drop_at(target, &mut from)).collect()
        })
    }
}
