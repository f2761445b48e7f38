//! Steps across a gap, by composing truncated power series. Gives values but no derivatives.
//!
//! A Katz number of draws from q, with mean m and excess a, has the probabilities
//! g_n = m·Σ_k (a·(n - k) + k)·q_k·g_(n-k) / (n·(1 + a·m·(1 - q_0))).
//!
//! Panjer, H. H. (1981). Recursive evaluation of a family of compound distributions. ASTIN
//! Bulletin 12(1), 22-26.

use super::Evaluator;
use super::convolution::{TILTED, UNDERFLOWS};
use crate::error::{Error, Result};
use crate::jet::{Jet, Order};
use crate::model::Step;
use crate::model::katz::{Katz, Shape};
use crate::model::laws::Stage;
use crate::model::series::reweighted;
use crate::poly::{Poly, Products};

/// The work grows with the square of the outcome, and takes seconds at this one.
const LONGEST: u64 = 20_000;
/// The greatest mean of one piece of a compound law, so that its constant term cannot underflow.
const PIECE: f64 = 100.0;

/// The series of a Poisson or negative binomial number of draws from `inner`, by Panjer's recursion.
fn compound(mean: f64, excess: f64, inner: &Poly, products: &mut Products) -> Result<Poly> {
    let pieces = (mean / PIECE).ceil().max(1.0);
    let rest = mean * (1.0 - inner.at(0));
    let log_start = if excess == 0.0 { -rest } else { -(excess * rest).ln_1p() / excess };
    let mut values = vec![(log_start / pieces).exp()];
    for n in 1..=products.top {
        let terms = (inner.first.max(1)..inner.end().min(n + 1)).map(|k| {
            (excess * (n - k) as f64 + k as f64 / pieces) * inner.at(k) * values[(n - k) as usize]
        });
        values.push(terms.sum::<f64>() * mean / (n as f64 * (1.0 + excess * rest)));
    }
    products.power(&Poly::new(values), pieces as u64)
}

impl Evaluator<'_> {
    pub(super) fn composition(&self, step: &Step, out: &mut Jet) -> Result<()> {
        if self.order != Order::Value {
            return Err(Error::Refused("across a gap only the contour engine gives derivatives"));
        }
        if step.next > LONGEST {
            return Err(Error::Refused("the population is too large for convolution across a gap"));
        }
        let (tilt, whole) = self.laws.saddle(step)?;
        let mut products = Products::new(step.next, 0.0, self.run);
        let (mut line, mut arrivals) = (Poly { first: 1, values: vec![1.0] }, Poly::one());
        let mut log_total = tilt;
        for (stage, immigration) in self.laws.stages(step) {
            self.run.check()?;
            if let Some(rate) = immigration {
                let mean = Katz::poisson(rate).tilt(log_total).ok_or(UNDERFLOWS)?.mean;
                let immigrants = compound(mean, 0.0, &line, &mut products)?;
                products.multiply(&mut arrivals, &immigrants)?;
            }
            let tilted = stage.tilt(log_total).ok_or(UNDERFLOWS)?;
            let mut horner = |law: &[f64]| -> Result<Poly> {
                let mut sum = Poly::default();
                for &probability in law.iter().rev() {
                    products.multiply(&mut sum, &line)?;
                    sum.add(&Poly::one(), probability);
                }
                Ok(sum)
            };
            line = match stage {
                Stage::Katz(katz) => match katz.law.shape {
                    Shape::Trials(trials) => {
                        let failure =
                            if tilted.mean == 0.0 { 1.0 } else { tilted.variance / tilted.mean };
                        let trial = horner(&[failure, tilted.mean / trials])?;
                        products.power(&trial, trials as u64)?
                    }
                    Shape::Excess(excess) => compound(tilted.mean, excess, &line, &mut products)?,
                },
                _ => {
                    let law = stage.table().unwrap_or_default();
                    horner(&reweighted(law, log_total, tilted.log_total))?
                }
            };
            log_total = tilted.log_total;
        }
        let residents = products.power(&line, step.count)?;
        let probability = products.product(&residents, &arrivals)?.at(step.next);
        if probability > 0.0 && probability < TILTED[2].1 {
            return Err(UNDERFLOWS);
        }
        out.reset(probability.ln() + whole.log_total - tilt * step.next as f64);
        Ok(())
    }
}
