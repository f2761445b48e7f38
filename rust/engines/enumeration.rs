//! The paper's configurations: how many progenitors had 0, 1, 2, ... offspring.
//!
//! P(n | j progenitors) = Σ j!·Π_k p_k^(c_k)/c_k!, over the c with Σ c_k = j and Σ k·c_k = n.
//! The paper is cited in `model::laws`.

use std::ops::{Range, RangeInclusive};

use super::Evaluator;
use super::convolution::UNDERFLOWS;
use crate::error::{Error, Result};
use crate::jet::Jet;
use crate::model::Step;
use crate::model::katz::Katz;
use crate::poly::Poly;
use crate::run::Run;

/// The most configurations summed for one step.
const MOST_SUMMED: u128 = 200_000_000;
/// The most entries in a matrix of configurations.
const MOST_LISTED: u128 = 50_000_000;
/// The longest series of counts (32 MB), and the most additions spent on it (about a second).
const LONGEST: u64 = 2_000_000;
const MOST_ADDITIONS: u64 = 500_000_000;

/// The number of configurations for each total of offspring up to `top`, added over the numbers
/// of progenitors. These are the coefficients of Gaussian binomials.
pub fn count(progenitors: RangeInclusive<u64>, top: u64, max: u64, run: &Run) -> Result<Vec<u128>> {
    const TOO_MANY: Error = Error::Refused("there are too many configurations to count");
    let (first, last) = progenitors.into_inner();
    let passes = first.min(max).saturating_add(last.saturating_sub(first));
    if top > LONGEST || passes.saturating_mul(top + 1) > MOST_ADDITIONS {
        return Err(TOO_MANY);
    }
    let length = top as usize + 1;
    // Multiplies by (1 - x^up) / (1 - x^down).
    let advance = |series: &mut [i128], up: u64, down: u64| {
        let (up, down) = (up.min(top + 1) as usize, down.min(top + 1) as usize);
        (up..length).rev().for_each(|n| series[n] -= series[n - up]);
        for n in down..length {
            series[n] = series[n].checked_add(series[n - down]).ok_or(TOO_MANY)?;
        }
        run.check()
    };
    let mut series = vec![0; length];
    series[0] = 1;
    for part in 1..=first.min(max) {
        advance(&mut series, first.max(max) + part, part)?;
    }
    let mut totals = vec![0_u128; length];
    for count in first..=last {
        if count > first {
            advance(&mut series, count + max, count)?;
        }
        for (total, &ways) in totals.iter_mut().zip(&series) {
            *total = total.checked_add(ways as u128).ok_or(TOO_MANY)?;
        }
    }
    Ok(totals)
}

/// The numbers of progenitors with `largest` offspring that leave a possible remainder.
fn choices(progenitors: u64, offspring: u64, largest: u64) -> Range<u64> {
    offspring.saturating_sub(progenitors * (largest - 1))..progenitors.min(offspring / largest) + 1
}

fn extend(progenitors: u64, offspring: u64, largest: usize, row: &mut [i64], rows: &mut Vec<i64>) {
    if largest == 0 {
        row[0] = progenitors as i64;
        rows.extend_from_slice(row);
        return;
    }
    for taken in choices(progenitors, offspring, largest as u64) {
        row[largest] = taken as i64;
        extend(progenitors - taken, offspring - taken * largest as u64, largest - 1, row, rows);
    }
}

/// Every configuration, as the rows of a matrix with `max + 1` columns. `max` is at least one.
pub fn list(
    progenitors: RangeInclusive<u64>,
    offspring: u64,
    max: usize,
    run: &Run,
) -> Result<Vec<i64>> {
    let ways = count(progenitors.clone(), offspring, max as u64, run)?[offspring as usize];
    if ways > MOST_LISTED / (max as u128 + 1) {
        return Err(Error::Invalid(format!(
            "{ways} configurations are too many to hold in memory; count_configurations counts them"
        )));
    }
    let mut rows = Vec::with_capacity(ways as usize * (max + 1));
    for count in progenitors {
        run.check()?;
        extend(count, offspring, max, &mut vec![0; max + 1], &mut rows);
    }
    Ok(rows)
}

/// The sum over configurations c of a product: entry c_k of factor k, for each k.
fn sum(factors: &[Poly], progenitors: u64, offspring: u64) -> f64 {
    let largest = factors.len() - 1;
    let taken = choices(progenitors, offspring, largest as u64);
    let rest = |taken: u64| (progenitors - taken, offspring - taken * largest as u64);
    let last_two = |(progenitors, offspring): (u64, u64)| {
        factors[1].at(offspring) * factors[0].at(progenitors.wrapping_sub(offspring))
    };
    match largest {
        1 => last_two((progenitors, offspring)),
        2 => taken.map(|n| factors[2].at(n) * last_two(rest(n))).sum(),
        _ => taken
            .filter(|&n| factors[largest].at(n) > 0.0)
            .map(|n| factors[largest].at(n) * sum(&factors[..largest], rest(n).0, rest(n).1))
            .sum(),
    }
}

impl Evaluator<'_> {
    /// Sums multinomial probabilities, each as a product of Poisson ones so that none overflows.
    pub(super) fn enumeration(&self, law: &[f64], step: &Step, out: &mut Jet) -> Result<()> {
        self.tilted(law, step, out, |mixture, law, floor| {
            let (rows, max) = (mixture.rows(), law.len() as u64 - 1);
            let ways = count(rows.start..=rows.end.saturating_sub(1), step.next, max, self.run)?;
            if ways[step.next as usize] > MOST_SUMMED {
                return Err(Error::Refused("there are too many configurations to enumerate"));
            }
            mixture.sum(law, rows, |power, window| {
                window.fill(0.0);
                if step.next > power * max + window.len() as u64 {
                    return Ok(());
                }
                let factor = |&probability: &f64| {
                    let law = Katz::poisson(probability);
                    law.tilted_table(&law.tilt(0.0).ok_or(UNDERFLOWS)?, power as f64, floor)
                };
                let factors = law.iter().map(factor).collect::<Result<Vec<_>>>()?;
                let scale = (-Katz::poisson(1.0).log_probability(power as f64, power as f64)).exp();
                for (value, offspring) in window.iter_mut().zip((0..=step.next).rev()) {
                    self.run.check()?;
                    *value = scale * sum(&factors, power, offspring);
                }
                Ok(())
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_as_many_as_it_counts() {
        let run = Run::serial();
        assert_eq!(list(2..=2, 2, 2, &run).unwrap(), [0, 2, 0, 1, 0, 1]);
        let counts = count(1..=9, 40, 4, &run).unwrap();
        assert_eq!(counts.iter().max(), Some(&117));
        for offspring in 0..=40 {
            assert_eq!(
                list(1..=9, offspring, 4, &run).unwrap().len() as u128,
                5 * counts[offspring as usize]
            );
        }
    }
}
