//! Vector arithmetic, with the instruction set chosen at run time.
//!
//! Sums always run in `LANES` parts, and multiplications are never fused with additions, so every
//! instruction set gives the same bits.

use std::sync::LazyLock;

use num_complex::Complex64;
use pulp::{Arch, Scalar, Simd, WithSimd};

pub const LANES: usize = 8;
pub type Lanes = [f64; LANES];

/// All that `task` calls must be inlined always, to be compiled for its instruction set.
pub fn dispatch<T: WithSimd>(task: T) -> T::Output {
    // The benchmark turns the choice off, to measure what it gains.
    static CHOICE: LazyLock<Option<Arch>> =
        LazyLock::new(|| std::env::var_os("BRANCHFIT_NO_SIMD").is_none().then(Arch::new));
    match *CHOICE {
        Some(arch) => arch.dispatch(task),
        None => Scalar.vectorize(task),
    }
}

/// The indices of the vectors that make up `Lanes`.
#[inline(always)]
pub fn parts<S: Simd>() -> std::ops::Range<usize> {
    0..LANES / S::F64_LANES
}

#[inline(always)]
pub fn load<S: Simd>(lanes: &Lanes, part: usize) -> S::f64s {
    S::as_simd_f64s(lanes).0[part]
}

#[inline(always)]
pub fn store<S: Simd>(lanes: &mut Lanes, part: usize, value: S::f64s) {
    S::as_mut_simd_f64s(lanes).0[part] = value;
}

/// Folds in pairs, which vector instructions can do.
#[inline(always)]
pub fn fold(x: Lanes, join: impl Fn(f64, f64) -> f64) -> f64 {
    let half = |i: usize| join(join(x[i], x[i + 4]), join(x[i + 2], x[i + 6]));
    join(half(0), half(1))
}

#[inline(always)]
pub fn total(lanes: &Lanes) -> f64 {
    fold(*lanes, |a, b| a + b)
}

/// The dot product, as far as the shorter slice goes.
#[inline(always)]
pub fn wide_dot<S: Simd>(simd: S, left: &[f64], right: &[f64]) -> f64 {
    let length = left.len().min(right.len());
    let (left, left_rest) = left[..length].as_chunks();
    let (right, right_rest) = right[..length].as_chunks();
    let mut sums = [0.0; LANES];
    for (a, b) in left.iter().zip(right) {
        for part in parts::<S>() {
            let term = simd.mul_f64s(load::<S>(a, part), load::<S>(b, part));
            let sum = simd.add_f64s(load::<S>(&sums, part), term);
            store::<S>(&mut sums, part, sum);
        }
    }
    total(&sums) + crate::jet::dot(left_rest, right_rest)
}

/// `LANES` complex numbers in memory.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Block {
    pub re: Lanes,
    pub im: Lanes,
}

/// One vector of them.
#[derive(Clone, Copy)]
pub struct Vector<S: Simd> {
    pub re: S::f64s,
    pub im: S::f64s,
}

impl Block {
    #[inline(always)]
    pub fn get<S: Simd>(&self, part: usize) -> Vector<S> {
        Vector { re: load::<S>(&self.re, part), im: load::<S>(&self.im, part) }
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, part: usize, value: Vector<S>) {
        store::<S>(&mut self.re, part, value.re);
        store::<S>(&mut self.im, part, value.im);
    }

    #[inline(always)]
    pub fn multiply<S: Simd>(&mut self, simd: S, factor: &Self) {
        for part in parts::<S>() {
            self.set(part, self.get(part).times(simd, factor.get(part)));
        }
    }
}

impl<S: Simd> Vector<S> {
    #[inline(always)]
    pub fn all(simd: S, value: Complex64) -> Self {
        Self { re: simd.splat_f64s(value.re), im: simd.splat_f64s(value.im) }
    }

    #[inline(always)]
    pub fn times(self, simd: S, other: Self) -> Self {
        Self {
            re: simd.sub_f64s(simd.mul_f64s(self.re, other.re), simd.mul_f64s(self.im, other.im)),
            im: simd.add_f64s(simd.mul_f64s(self.re, other.im), simd.mul_f64s(self.im, other.re)),
        }
    }

    #[inline(always)]
    pub fn squared_norm(self, simd: S) -> S::f64s {
        simd.add_f64s(simd.mul_f64s(self.re, self.re), simd.mul_f64s(self.im, self.im))
    }
}
