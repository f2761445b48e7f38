//! Rough laws of the hidden quantities given the earlier counts, to say where nodes are needed.
//!
//! This is an extended Kalman filter on the logarithm. Nothing in the likelihood rests on it: a poor
//! guide shows in the error estimate, and is replaced by the exact law.

use super::kernel::State;
use super::setting::Setting;
use super::stretch::{Kind, Stage, Stretch};
use crate::error::Result;
use crate::model::conditions::Phase;
use crate::model::shift::Input;

/// Widens each variance, as the filter's tails are only roughly right.
const CAUTION: f64 = 1.2;

/// A law by its centre and the two parts of its squared relative spread.
#[derive(Debug, Clone, Copy)]
struct Rough {
    mean: f64,
    chance: f64,
    years: f64,
}

impl Rough {
    fn new(mean: f64, chance: f64, years: f64) -> Self {
        Self { mean: mean.clamp(1e-3, 1e14), chance: chance.min(1e4), years: years.min(25.0) }
    }

    /// Normal in ln(x + offset). Chance among individuals has a longer lower tail than a lognormal
    /// law, which a larger offset mimics.
    fn guide(&self, least_offset: f64) -> Guide {
        let offset = least_offset + self.mean * self.chance / (self.chance + self.years + 1e-300);
        let share = self.mean / (self.mean + offset);
        let variance = (self.chance * share * share).ln_1p() + self.years * share * share;
        let spread = (CAUTION * variance).sqrt().max(0.3 / (self.mean + offset).max(1.0));
        let (centre, width) = ((self.mean + offset).ln(), spread * (self.mean + offset));
        Guide { offset, centre, spreads: [spread; 2], start: self.mean, width, ..Guide::FLAT }
    }
}

/// The logarithm of a weight for each value of a hidden quantity.
#[derive(Debug, Clone, Copy)]
pub struct Guide {
    offset: f64,
    centre: f64,
    /// Below the centre, and above it.
    spreads: [f64; 2],
    /// For the logarithm of a Poisson mean: its value for one draw, below which it lies only by its
    /// shift, and that shift's variance.
    floor: Option<(f64, f64)>,
    /// Whether the weight already allows for the later counts.
    complete: bool,
    /// Where to look for the quantity, and on what scale.
    pub start: f64,
    pub width: f64,
}

impl Guide {
    const FLAT: Self = Self {
        offset: 1.0,
        centre: 0.0,
        spreads: [f64::INFINITY; 2],
        floor: None,
        complete: false,
        start: 0.0,
        width: 1.0,
    };

    /// A weight that falls by `depth` a little beyond `low` and `high`.
    pub fn spanning(stage: &Stage, [low, start, high]: [f64; 3], depth: f64) -> Self {
        let (offset, pad) = if stage.is_shift() { (0.0, 1e-7) } else { (1.0, 2.0 / (start + 1.0)) };
        let scaled = |x: f64| if stage.is_shift() { x } else { x.ln_1p() };
        let spreads = [low, high].map(|end| {
            (1.15 * (scaled(end) - scaled(start)).abs() + pad.min(0.7)) / (2.0 * depth).sqrt()
        });
        let width = spreads[0].min(spreads[1]) * if stage.is_shift() { 1.0 } else { start + 1.0 };
        let floor = stage.is_shift().then_some((f64::NEG_INFINITY, 1.0));
        Self { offset, centre: scaled(start), spreads, floor, complete: true, start, width }
    }

    /// `later` is the log-probability of the later counts.
    pub fn weight(&self, at: f64, later: f64) -> f64 {
        let (count, below) = match self.floor {
            Some((floor, variance)) => (at.exp(), (floor - at).max(0.0).powi(2) / variance),
            None => (at, 0.0),
        };
        let distance = (count + self.offset).ln() - self.centre;
        let own = -0.5 * (below + (distance / self.spreads[usize::from(distance > 0.0)]).powi(2));
        if self.complete && later.is_finite() { own } else { own + later }
    }
}

impl Setting<'_> {
    /// A guide for the outcome of each stage.
    pub fn guides(&self, stretch: &Stretch) -> Result<Vec<Guide>> {
        let mut guides = vec![Guide::FLAT; stretch.stages.len()];
        let (mut law, mut size) = (Rough::new(stretch.from, 0.0, 0.0), stretch.from);
        for (index, stage) in stretch.stages.iter().enumerate() {
            match stage.kind {
                Kind::Shift(_) => continue,
                Kind::First => law.years = f64::INFINITY,
                Kind::Immigrants => {
                    let empty = stage.size.map_or((-size).exp(), |size| f64::from(size == 0.0));
                    let steady = self.laws.immigration(1).is_some();
                    let rate = self.immigration * if steady { 1.0 } else { empty };
                    let (mean, variance) =
                        (law.mean + rate, rate * (1.0 + self.immigration - rate));
                    let kept = (law.mean / mean).powi(2);
                    let chance = kept * law.chance + variance / mean / mean;
                    law = Rough::new(mean, chance, kept * law.years);
                }
                Kind::Draw(phase) => {
                    let (expected, variance, floor) = self.expected(stage, phase, &law, size)?;
                    if stage.pooled {
                        let guide = expected.guide(0.0);
                        guides[index - 1] = Guide {
                            floor: Some((floor, CAUTION * self.years(phase).0 + 0.01)),
                            start: expected.mean.ln(),
                            width: (guide.width / expected.mean).min(1.0),
                            ..guide
                        };
                    }
                    law = Rough::new(expected.mean, expected.chance + variance, expected.years);
                }
            }
            if stage.kind != Kind::First {
                guides[index] = law.guide(1.0);
            }
            if let Some(count) = stage.known {
                law = Rough::new(count, 0.0, 0.0);
            } else if let Some(count) = stage.seen {
                law = self.updated(&law, count);
                let Guide { start, width, .. } = law.guide(1.0);
                guides[index] = Guide { start, width, ..guides[index] };
            }
            size = if stage.gives_size() { law.mean } else { size };
        }
        Ok(guides)
    }

    /// The law of a draw's expected outcome; the relative variance that the draw adds; and the
    /// logarithm of the expected outcome of a count of one, if that is less.
    fn expected(
        &self,
        stage: &Stage,
        phase: Phase,
        law: &Rough,
        size: f64,
    ) -> Result<(Rough, f64, f64)> {
        let draw = |count: f64, size: f64, extra: f64| {
            let mut shift = self.jet(0.0, false);
            self.shift(stage, phase, &State::of(size), &mut shift);
            self.draw(phase, count, (shift.value + extra, Input::Fixed), false, false)
        };
        let log_mean = |count, size, extra| Ok(draw(count, size, extra)?.mean.max(1e-30).ln());
        let count = law.mean.round().max(1.0);
        let (kernel, more) = (draw(count, size, 0.0)?, (1.1 * count).ceil());
        let own = kernel.mean.max(1e-30).ln();
        let elasticity = (log_mean(more, size * more / count, 0.0)? - own) / (more / count).ln();
        // Where the mean levels off, its curvature still passes some spread on.
        let kept = elasticity.clamp(-5.0, 5.0).powi(2) + 0.1 * (law.chance + law.years).min(1.0);
        let mut years = kept * law.years;
        let reach = self.years(phase).0.sqrt();
        if reach > 0.0 {
            years += (log_mean(count, size, reach)? - log_mean(count, size, -reach)?).powi(2) / 4.0;
        }
        let scale = if kernel.is_rule() { 1.0 } else { law.mean / count };
        let expected = Rough::new(kernel.mean * scale, kept * law.chance, years);
        let variance = kernel.variance * scale / expected.mean.powi(2);
        let floor = if stage.pooled {
            log_mean(1.0, 1.0, 0.0)?.min(own - 7.0 * (kept * years).sqrt())
        } else {
            own
        };
        Ok((expected, variance, floor))
    }

    fn updated(&self, law: &Rough, count: f64) -> Rough {
        let (measured, variance) = self.measured(count);
        let chance = variance.min(1.0 / (count + 0.5));
        let gain = 1.0 / (1.0 + variance / (law.chance + law.years + 1e-300));
        let kept = |part: f64| if gain < 1.0 { (1.0 - gain).powi(2) * part } else { 0.0 };
        let mean = (law.mean + 0.5).powf(1.0 - gain) * (measured + 0.5).powf(gain) - 0.5;
        let years = kept(law.years) + gain * gain * (variance - chance);
        Rough::new(mean, kept(law.chance) + gain * gain * chance, years)
    }
}
