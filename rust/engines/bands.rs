//! Cauchy's integral for many counted steps at once.
//!
//! A *band* holds steps of similar count, which share nodes on the unit circle. The offspring law
//! is evaluated there once, and each step's power follows from the one before. Nothing is tilted,
//! so a step far in a tail is lost in rounding, and is left to the other engines.

use std::array::from_fn;
use std::cell::RefCell;
use std::f64::consts::TAU;
use std::ops::RangeInclusive;
use std::sync::OnceLock;

use num_complex::Complex64 as C;

use super::counted::{Accuracy, Pass, Windows};
use crate::jet::{Jet, Order};
use crate::model::Step;

/// Below these counts a table is cheaper; above them, rounding in the powers would show.
const COUNTS: RangeInclusive<u64> = 28..=30_000;
/// A band with no count this large costs more than a table, for a gradient and for a Hessian.
const WORTHWHILE: [u64; 2] = [70, 200];
/// The most offspring; rounding grows with the square of a window's length.
const WIDEST: usize = 16;
/// The ratio of a band's greatest count to its least.
const SPREAD: u64 = 8;
/// Nodes below exp(-DEPTH) are dropped, and aliased terms are as small.
const DEPTH: f64 = 31.0;
const LANES: usize = 8;

/// Complex numbers at successive nodes.
#[derive(Clone, Copy)]
struct Nodes {
    re: [f64; LANES],
    im: [f64; LANES],
}

impl Nodes {
    #[inline(always)]
    fn of(values: [C; LANES]) -> Self {
        Self { re: from_fn(|lane| values[lane].re), im: from_fn(|lane| values[lane].im) }
    }

    #[inline(always)]
    fn all(value: C) -> Self {
        Self { re: [value.re; LANES], im: [value.im; LANES] }
    }

    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        let mut product = *self;
        for lane in 0..LANES {
            product.re[lane] = self.re[lane] * other.re[lane] - self.im[lane] * other.im[lane];
            product.im[lane] = self.re[lane] * other.im[lane] + self.im[lane] * other.re[lane];
        }
        product
    }

    #[inline(always)]
    fn is_below(&self, bound: f64) -> bool {
        (0..LANES).fold(true, |all, i| all & (self.re[i].abs() + self.im[i].abs() < bound))
    }
}

struct Circle {
    roots: Vec<C>,
    /// The roots of the upper half, whose conjugates are the rest.
    upper: Vec<Nodes>,
}

impl Circle {
    /// A circle of `least` roots or a few more. There are four sizes to an octave.
    fn of(least: usize) -> &'static Self {
        static CIRCLES: [OnceLock<Circle>; 64] = [const { OnceLock::new() }; 64];
        let wanted = least / (2 * LANES);
        let coarseness = wanted.max(4).ilog2() as usize - 2;
        let leading = wanted >> coarseness;
        let count = 2 * LANES * ((leading + 1) << coarseness) - 1;
        CIRCLES[4 * coarseness + leading].get_or_init(|| {
            let root = |index: usize| C::cis(TAU * index as f64 / count as f64);
            let mut roots: Vec<C> = (0..=count / 2).map(root).collect();
            let upper = roots.as_chunks().0.iter().copied().map(Nodes::of).collect();
            (1..=count / 2).rev().for_each(|index| roots.push(roots[index].conj()));
            Self { roots, upper }
        })
    }
}

#[derive(Clone)]
pub struct Band {
    /// The count and the outcome of each step, ascending.
    steps: Vec<(f64, f64)>,
    counts: RangeInclusive<u64>,
}

/// The bands for steps whose counted ones ascend, the highest band first.
pub fn plan(max: usize, steps: &[Step]) -> Vec<Band> {
    let suits = |step: &&Step| step.is_counted() && max <= WIDEST && COUNTS.contains(&step.count);
    let mut steps: Vec<&Step> = steps.iter().filter(suits).collect();
    let mut bands = Vec::new();
    // A table costs less once there are more steps than rows.
    while let Some(&last) = steps.last().filter(|last| steps.len() < last.count as usize) {
        let own = steps.split_off(steps.partition_point(|step| step.count * SPREAD < last.count));
        bands.push(Band {
            steps: own.iter().map(|step| (step.count as f64, step.next as f64)).collect(),
            counts: own[0].count..=last.count,
        });
    }
    bands
}

#[derive(Default)]
struct Buffers {
    /// The current power of the law, as far round the circle as it matters.
    power: Vec<Nodes>,
    /// The law's powers 1, 2, 4 and so on, a row each.
    squares: Vec<Nodes>,
}

thread_local! {
    static BUFFERS: RefCell<Buffers> = RefCell::default();
}

struct Sweep<'a> {
    /// The bands not yet passed, the current one last.
    bands: &'a [Band],
    buffers: &'a mut Buffers,
    /// The current band's circle, once it is entered.
    circle: Option<&'static Circle>,
    /// The greatest distance of an outcome from its mean that the circle allows.
    room: f64,
    reached: u64,
    /// The length of a row of `squares`.
    row: usize,
    mean: f64,
    variance: f64,
}

impl Sweep<'_> {
    /// Chooses a circle on which no plausible step of the band is aliased (Bernstein's bound).
    #[inline(always)]
    fn choose_circle(&mut self, max: f64, band: &Band) -> &'static Circle {
        let variance = self.variance * *band.counts.end() as f64;
        let skew = DEPTH / 3.0 * self.mean.max(max - self.mean);
        let reach = skew + (skew * skew + 2.0 * DEPTH * variance).sqrt() + 2.0 * max;
        let distances = band.steps.iter().map(|(count, next)| (next - count * self.mean).abs());
        let room = distances.fold(0.0, f64::max).min(5.0 * variance.sqrt());
        let circle = Circle::of((reach + room) as usize + 1);
        self.room = circle.roots.len() as f64 - reach;
        circle
    }

    /// Evaluates the law, and drops the nodes that are negligible from the power `first` on.
    #[inline(always)]
    fn enter(&mut self, law: &[f64], circle: &Circle, first: u64) {
        let Buffers { power, squares } = self.buffers;
        let least = (-2.0 * DEPTH / first as f64).exp();
        squares.clear();
        (self.row, self.reached) = (1, 0);
        for (index, roots) in circle.upper.iter().enumerate() {
            let mut value = Nodes::all(law[law.len() - 1].into());
            for probability in law.iter().rev().skip(1) {
                value = value.times(roots);
                value.re.iter_mut().for_each(|re| *re += probability);
            }
            // Their powers would become subnormal, and slow.
            for (re, im) in value.re.iter_mut().zip(&mut value.im) {
                let kept = if *re * *re + *im * *im > least { 1.0 } else { 0.0 };
                (*re, *im) = (*re * kept, *im * kept);
            }
            if !value.is_below(f64::MIN_POSITIVE) {
                self.row = index + 1;
            }
            squares.push(value);
        }
        squares.truncate(self.row);
        power.clear();
        power.resize(self.row, Nodes::all(C::from(2.0 / circle.roots.len() as f64)));
        // The real node has no conjugate.
        power[0].re[0] *= 0.5;
    }

    #[inline(always)]
    fn raise(&mut self, exponent: u64, negligible: f64) {
        let Buffers { power, squares } = self.buffers;
        let mut bits = exponent - std::mem::replace(&mut self.reached, exponent);
        while bits > 0 {
            let start = bits.trailing_zeros() as usize * self.row;
            while squares.len() < start + self.row {
                let root = &squares[squares.len() - self.row];
                squares.push(root.times(root));
            }
            for (nodes, factor) in power.iter_mut().zip(&squares[start..]) {
                *nodes = nodes.times(factor);
            }
            bits &= bits - 1;
        }
        while power.last().is_some_and(|nodes| nodes.is_below(negligible)) {
            power.pop();
        }
    }

    /// The trapezoid sums for `degree`, `degree - 1` and so on.
    #[inline(always)]
    fn integrate(&self, circle: &Circle, degree: u64, window: &mut [f64]) {
        let count = circle.roots.len();
        let turn = |index: usize, by: usize| (index + by).min((index + by).wrapping_sub(count));
        let back = count - (degree as u32 % count as u32) as usize;
        let (mut first, mut stride) = (Nodes::all(C::ONE), 0);
        for lane in 0..LANES {
            (first.re[lane], first.im[lane]) = (circle.roots[stride].re, circle.roots[stride].im);
            stride = turn(stride, back);
        }
        // Seen as scalars, these would keep the loop below from being vectorised.
        let first = std::hint::black_box(&first);
        let mut sums = [[0.0; LANES]; 2 * WIDEST + 1];
        let (sums, mut index) = (&mut sums[..window.len()], 0);
        for (nodes, roots) in self.buffers.power.iter().zip(&circle.upper) {
            let term = nodes.times(&first.times(&Nodes::all(circle.roots[index])));
            index = turn(index, stride);
            // Real parts one degree apart follow Chebyshev's recurrence.
            let (mut now, mut next) = (term.re, term.times(roots).re);
            for sum in sums.iter_mut() {
                for lane in 0..LANES {
                    sum[lane] += now[lane];
                    (now[lane], next[lane]) =
                        (next[lane], 2.0 * roots.re[lane] * next[lane] - now[lane]);
                }
            }
        }
        for (value, sum) in window.iter_mut().zip(sums) {
            let half = |lane: usize| sum[lane] + sum[lane + 4];
            *value = (half(0) + half(2)) + (half(1) + half(3));
        }
    }
}

impl Windows for Sweep<'_> {
    #[inline(always)]
    fn window(
        &mut self,
        law: &[f64],
        step: &Step,
        fewer: u64,
        window: &mut [f64],
    ) -> Option<Accuracy> {
        while step.count > *self.bands.last()?.counts.end() {
            (self.bands, self.circle) = (&self.bands[..self.bands.len() - 1], None);
        }
        let band = self.bands.last().filter(|band| band.counts.contains(&step.count))?;
        if self.circle.is_none() {
            let circle = self.choose_circle((law.len() - 1) as f64, band);
            self.enter(law, circle, step.count - fewer);
            self.circle = Some(circle);
        }
        let circle = self.circle?;
        let (count, nodes) = (step.count as f64, circle.roots.len() as f64);
        if (step.next as f64 - count * self.mean).abs() > self.room {
            return None;
        }
        self.raise(step.count - fewer, (-DEPTH).exp() / nodes);
        self.integrate(circle, step.next, window);
        let share = (2 * LANES * self.buffers.power.len()) as f64 / nodes;
        let error = 0.25 * f64::EPSILON * (count + 50.0) * share;
        Some(Accuracy { exact_above: error / (1e-10 + 2e-14 * count), error })
    }
}

/// Adds to `total` the steps that the bands settle, and removes them from `steps`.
pub fn settle(bands: &[Band], law: &[f64], steps: &mut Vec<&Step>, order: Order, total: &mut Jet) {
    // A value on its own is wanted to more digits than a climb can use.
    let Some(least) = (order as usize).checked_sub(1).map(|order| WORTHWHILE[order]) else {
        return;
    };
    let bands = &bands[..bands.partition_point(|band| *band.counts.end() >= least)];
    if bands.is_empty() {
        return;
    }
    let mean: f64 = law.iter().enumerate().map(|(k, p)| k as f64 * p).sum();
    let variance = law.iter().enumerate().map(|(k, p)| (k as f64 - mean).powi(2) * p).sum();
    BUFFERS.with_borrow_mut(|buffers| {
        let source = &mut Sweep {
            bands,
            buffers,
            circle: None,
            room: 0.0,
            reached: 0,
            row: 0,
            mean,
            variance,
        };
        Pass { source, steps, order, total }.run(law);
    });
}
