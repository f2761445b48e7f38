//! Windows of polynomials, multiplied with SIMD chosen at run time.

use crate::error::Result;
use crate::run::Run;
use crate::simd::dispatch;

/// Outputs summed at once: eight AVX vectors, enough to hide the latency of an addition.
const LANES: usize = 32;

/// Outputs per pass of a long product, between which it can be interrupted.
const BLOCK: usize = 64 * LANES;

#[inline(always)]
pub fn convolve_lanes<const LANES: usize>(padded: &[f64], taps: &[f64], out: &mut [f64]) {
    for (chunk, target) in out.chunks_exact_mut(LANES).enumerate() {
        let source = &padded[chunk * LANES..][..taps.len() + LANES - 1];
        let mut sums = [0.0; LANES];
        for (window, &tap) in source.windows(LANES).zip(taps.iter().rev()) {
            for lane in 0..LANES {
                sums[lane] += tap * window[lane];
            }
        }
        target.copy_from_slice(&sums);
    }
}

/// The coefficients of degrees `first..first + values.len()`; all others count as zero.
#[derive(Debug, Clone, Default)]
pub struct Poly {
    pub first: u64,
    pub values: Vec<f64>,
}

impl Poly {
    pub fn new(values: Vec<f64>) -> Self {
        Self { first: 0, values }
    }

    pub fn one() -> Self {
        Self::new(vec![1.0])
    }

    /// One past the highest degree held.
    pub fn end(&self) -> u64 {
        self.first + self.values.len() as u64
    }

    #[inline]
    pub fn at(&self, degree: u64) -> f64 {
        self.values.get(degree.wrapping_sub(self.first) as usize).copied().unwrap_or(0.0)
    }

    /// Fills `out` with the coefficients of `degree`, `degree - 1` and so on.
    pub fn read_down(&self, degree: u64, out: &mut [f64]) {
        for (lag, value) in out.iter_mut().enumerate() {
            *value = self.at(degree.wrapping_sub(lag as u64));
        }
    }

    pub fn add(&mut self, other: &Self, weight: f64) {
        if self.values.is_empty() {
            self.first = other.first;
        }
        if other.values.is_empty() {
            return;
        }
        let missing = self.first.saturating_sub(other.first);
        self.values.splice(..0, std::iter::repeat_n(0.0, missing as usize));
        self.first -= missing;
        self.values.resize((self.end().max(other.end()) - self.first) as usize, 0.0);
        let offset = (other.first - self.first) as usize;
        crate::jet::add_scaled(&mut self.values[offset..], &other.values, weight);
    }
}

/// Products cut off above degree `top`, and trimmed at both ends to entries above `floor`.
pub struct Products<'a> {
    pub top: u64,
    floor: f64,
    padded: Vec<f64>,
    run: &'a Run<'a>,
}

impl<'a> Products<'a> {
    pub fn new(top: u64, floor: f64, run: &'a Run<'a>) -> Self {
        Self { top, floor, padded: Vec::with_capacity(512), run }
    }

    pub fn multiply(&mut self, target: &mut Poly, factor: &Poly) -> Result<()> {
        target.first += factor.first;
        let taps = &factor.values;
        if target.values.is_empty() || taps.is_empty() || target.first > self.top {
            target.values.clear();
            return Ok(());
        }
        let room = (self.top - target.first).saturating_add(1);
        let length = ((target.values.len() + taps.len() - 1) as u64).min(room) as usize;
        let rounded = length.next_multiple_of(LANES);
        self.padded.clear();
        self.padded.resize(taps.len() - 1, 0.0);
        self.padded.extend_from_slice(&target.values);
        self.padded.resize(rounded + taps.len() - 1, 0.0);
        target.values.resize(rounded, 0.0);
        for (block, out) in target.values.chunks_mut(BLOCK).enumerate() {
            if block > 0 || taps.len() > BLOCK / 8 {
                self.run.spend((out.len() * taps.len() / 4000) as i64)?;
            }
            dispatch(
                #[inline(always)]
                || convolve_lanes::<LANES>(&self.padded[block * BLOCK..], taps, out),
            );
        }
        let kept = |value: &f64| value.abs() > self.floor;
        let end = target.values[..length].iter().rposition(kept).map_or(0, |last| last + 1);
        target.values.truncate(end);
        let start = target.values.iter().position(kept).unwrap_or(0);
        target.values.drain(..start);
        target.first += start as u64;
        Ok(())
    }

    pub fn product(&mut self, left: &Poly, right: &Poly) -> Result<Poly> {
        let mut product = left.clone();
        self.multiply(&mut product, right)?;
        Ok(product)
    }

    pub fn power(&mut self, base: &Poly, exponent: u64) -> Result<Poly> {
        let mut power = Poly::one();
        for bit in (0..u64::BITS - exponent.leading_zeros()).rev() {
            power = self.product(&power, &power)?;
            if exponent >> bit & 1 == 1 {
                self.multiply(&mut power, base)?;
            }
        }
        Ok(power)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn powers_are_binomial_coefficients_cut_at_the_top() {
        let run = Run::serial();
        let base = Poly::new(vec![0.0, 1.0, 1.0]);
        let power = Products::new(8, 0.0, &run).power(&base, 5).unwrap();
        assert_eq!((power.first, power.values), (5, vec![1.0, 5.0, 10.0, 10.0]));
    }

    #[test]
    fn every_instruction_set_gives_the_same_bits() {
        let padded: Vec<f64> = (0..80).map(|i| 1.0 / f64::from(i + 3)).collect();
        let (mut portable, mut dispatched) = ([0.0; 64], [0.0; 64]);
        convolve_lanes::<LANES>(&padded, &padded[..17], &mut portable);
        dispatch(
            #[inline(always)]
            || convolve_lanes::<LANES>(&padded, &padded[..17], &mut dispatched),
        );
        assert_eq!(portable, dispatched);
    }
}
