//! Laws with a finite table of probabilities, and the power-series control built on them.
//!
//! A power series has p_k ∝ a_k·θ^k: a tilt of its coefficients. In terms of its mean m and
//! variance v, dp_k/dm = p_k·(k - m)/v.

use super::katz::Tilted;

/// How far inside its range a series' mean is held for derivatives, which are 0/0 at the ends.
const INSIDE: f64 = 1e-7;
/// The exponential of more than this overflows, or nearly.
const GREATEST_EXPONENT: f64 = 700.0;
/// The longest change of tilt; Newton's step is unbounded where the variance vanishes.
const LONGEST_STEP: f64 = 4.0;
/// Enough such steps to cross the whole range of floating point, and then to bisect.
const MOST_STEPS: usize = 500;
/// A mean that misses by this share of itself is met to rounding error.
const ROUNDING: f64 = 2e-15;

/// Tilts non-negative weights of the values `first, first + 1, ...`.
pub fn tilt_table(weights: &[f64], first: u64, tilt: f64) -> Tilted {
    let positive =
        || weights.iter().enumerate().filter(|(_, w)| **w > 0.0).map(|(k, w)| (k as f64, *w));
    let gentle = (tilt * weights.len() as f64).abs() < 1.0;
    // Measuring from the heaviest value avoids overflow, and keeps a tiny variance accurate.
    let height = |&(k, w): &(f64, f64)| if gentle { w } else { w.ln() + tilt * k };
    let (centre, top) = positive()
        .map(|entry| (entry.0, height(&entry)))
        .fold((0.0, f64::NEG_INFINITY), |best, entry| if entry.1 > best.1 { entry } else { best });
    let (mut total, mut change, mut sum, mut squares) = (0.0, 0.0, 0.0, 0.0);
    for (k, weight) in positive() {
        let tilted = if gentle {
            let extra = if tilt == 0.0 { 0.0 } else { weight * (tilt * k).exp_m1() };
            change += extra;
            weight + extra
        } else {
            (height(&(k, weight)) - top).exp()
        };
        total += tilted;
        sum += tilted * (k - centre);
        squares += tilted * (k - centre) * (k - centre);
    }
    let log_total = if gentle { change.ln_1p() } else { top + total.ln() };
    Tilted {
        log_total: log_total + tilt * first as f64,
        mean: first as f64 + centre + sum / total,
        variance: (squares / total - (sum / total).powi(2)).max(0.0),
    }
}

/// Multiplies entry k by exp(tilt·k - shift).
pub fn reweighted(values: &[f64], tilt: f64, shift: f64) -> Vec<f64> {
    let scale = |(k, &value): (usize, &f64)| match tilt * k as f64 - shift {
        _ if value == 0.0 => 0.0,
        exponent if exponent < GREATEST_EXPONENT => value * exponent.exp(),
        exponent => value.signum() * (value.abs().ln() + exponent).exp(),
    };
    values.iter().enumerate().map(scale).collect()
}

/// The least and greatest value of positive weight.
pub fn table_range(weights: &[f64]) -> (usize, usize) {
    let positive = |w: &f64| *w > 0.0;
    let least = weights.iter().position(positive).unwrap_or(0);
    (least, weights.iter().rposition(positive).unwrap_or(0))
}

/// The tilt of a law that has the given mean, or the nearest end of its support.
pub fn with_mean(law: &[f64], mean: f64) -> Vec<f64> {
    let (least, greatest) = table_range(law);
    if mean <= least as f64 || mean >= greatest as f64 {
        let mut certain = vec![0.0; law.len()];
        certain[if mean <= least as f64 { least } else { greatest }] = 1.0;
        return certain;
    }
    let (mut tilt, mut low, mut high) = (0.0, f64::NEG_INFINITY, f64::INFINITY);
    let mut tilted = tilt_table(law, 0, tilt);
    for _ in 0..MOST_STEPS {
        let miss = mean - tilted.mean;
        if miss.abs() <= ROUNDING * mean {
            break;
        }
        *(if miss > 0.0 { &mut low } else { &mut high }) = tilt;
        tilt += (miss / tilted.variance).clamp(-LONGEST_STEP, LONGEST_STEP);
        if tilt <= low || tilt >= high {
            if !(high - low).is_finite() {
                break;
            }
            tilt = 0.5 * (low + high);
        }
        tilted = tilt_table(law, 0, tilt);
    }
    normalised(reweighted(law, tilt, tilted.log_total))
}

pub fn normalised(mut weights: Vec<f64>) -> Vec<f64> {
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
    weights
}

/// One individual's law of progenitors under a power series, with derivatives in migration.
pub struct SeriesLaw {
    pub law: Vec<f64>,
    pub first: Vec<f64>,
    pub second: Vec<f64>,
}

impl SeriesLaw {
    pub fn new(coefficients: &[f64], migration: f64) -> Self {
        let base = normalised(coefficients.to_vec());
        let (least, greatest) = table_range(&base);
        let mean = migration.clamp(least as f64 + INSIDE, greatest as f64 - INSIDE);
        let inside = with_mean(&base, mean);
        let terms = || inside.iter().enumerate().map(|(k, p)| (k as f64 - mean, p));
        let shift: f64 = terms().map(|(gap, p)| p * gap).sum();
        let terms = || terms().map(|(gap, p)| (gap - shift, p));
        let moment = |power| terms().map(|(gap, p)| p * gap.powi(power)).sum::<f64>();
        let (variance, skew) = (moment(2), moment(3));
        let second = |gap: f64| gap * gap - variance - gap * skew / variance;
        Self {
            first: terms().map(|(gap, p)| p * gap / variance).collect(),
            second: terms().map(|(gap, p)| p * second(gap) / variance.powi(2)).collect(),
            law: if mean == migration { inside } else { with_mean(&base, migration) },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_plus_theta_is_the_bernoulli_law_even_at_its_ends() {
        for migration in [0.0, 0.3, 1.0] {
            let series = SeriesLaw::new(&[1.0, 1.0], migration);
            assert!((series.law[1] - migration).abs() < 1e-14);
            assert!((series.first[1] - 1.0).abs() < 1e-8 && series.second[1].abs() < 1e-6);
        }
    }
}
