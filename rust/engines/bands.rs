//! Cauchy's integral (see `contour`) for many counted steps at once.
//!
//! A *band* holds steps of similar count, which share nodes on the unit circle. The offspring law
//! is evaluated there once, and each step's power follows from the one before. Nothing is tilted,
//! so a step far in a tail is lost in rounding, and is left to the other engines.

use std::cell::RefCell;
use std::f64::consts::TAU;
use std::ops::RangeInclusive;
use std::sync::OnceLock;

use num_complex::Complex64 as C;
use pulp::Simd;

use super::circle::DEPTH;
use super::counted::{Accuracy, Pass, Windows};
use crate::jet::{Jet, Order};
use crate::model::Step;
use crate::model::katz::Tilted;
use crate::model::series::tilt_table;
use crate::simd::{Block, LANES, Vector, dispatch, parts, store, total};

/// Below these counts a table is cheaper; above them, rounding in the powers would show.
const COUNTS: RangeInclusive<u64> = 28..=30_000;
/// A band with no count this large costs more than a table, for a gradient and for a Hessian.
const WORTHWHILE: [u64; 2] = [70, 200];
/// The most offspring; rounding grows with the square of a window's length.
const WIDEST: usize = 16;
/// The ratio of a band's greatest count to its least.
const SPREAD: u64 = 8;
/// An outcome more standard deviations than this from its mean would be lost in rounding anyway.
const PLAUSIBLE: f64 = 5.0;
/// The relative error allowed in a probability: outright, and for each progenitor.
const TOLERANCE: [f64; 2] = [1e-10, 2e-14];

struct Circle {
    roots: Vec<C>,
    /// The roots of the upper half, whose conjugates are the rest.
    upper: Vec<Block>,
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
            let block =
                |roots: &[C; LANES]| Block { re: roots.map(|z| z.re), im: roots.map(|z| z.im) };
            let upper = roots.as_chunks().0.iter().map(block).collect();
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
    power: Vec<Block>,
    /// The law's powers 1, 2, 4 and so on, a row each.
    squares: Vec<Block>,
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
    /// The moments of the offspring law.
    brood: Tilted,
}

impl Sweep<'_> {
    /// Chooses a circle on which no plausible step of the band is aliased (Bernstein's bound).
    #[inline(always)]
    fn choose_circle(&mut self, max: f64, band: &Band) -> &'static Circle {
        let variance = self.brood.variance * *band.counts.end() as f64;
        let skew = DEPTH / 3.0 * self.brood.mean.max(max - self.brood.mean);
        let reach = skew + (skew * skew + 2.0 * DEPTH * variance).sqrt() + 2.0 * max;
        let distances =
            band.steps.iter().map(|(count, next)| (next - count * self.brood.mean).abs());
        let room = distances.fold(0.0, f64::max).min(PLAUSIBLE * variance.sqrt());
        let circle = Circle::of((reach + room) as usize + 1);
        self.room = circle.roots.len() as f64 - reach;
        circle
    }

    /// Evaluates the law, and drops the nodes that are negligible from the power `first` on.
    #[inline(always)]
    fn enter<S: Simd>(&mut self, simd: S, law: &[f64], circle: &Circle, first: u64) {
        let Buffers { power, squares } = self.buffers;
        let (least, zero) = ((-2.0 * DEPTH / first as f64).exp(), simd.splat_f64s(0.0));
        squares.resize(circle.upper.len(), Block::default());
        for (block, roots) in squares.iter_mut().zip(&circle.upper) {
            for part in parts::<S>() {
                let mut value = Vector::all(simd, law[law.len() - 1].into());
                for &probability in law.iter().rev().skip(1) {
                    value = value.times(simd, roots.get(part));
                    value.re = simd.add_f64s(value.re, simd.splat_f64s(probability));
                }
                // The powers of the rest would become subnormal, and slow.
                let kept = simd.greater_than_f64s(value.squared_norm(simd), simd.splat_f64s(least));
                value.re = simd.select_f64s(kept, value.re, zero);
                value.im = simd.select_f64s(kept, value.im, zero);
                block.set(part, value);
            }
        }
        trim(simd, squares, 0.0);
        (self.row, self.reached) = (squares.len(), 0);
        power.clear();
        let weight = 2.0 / circle.roots.len() as f64;
        power.resize(self.row, Block { re: [weight; LANES], im: [0.0; LANES] });
        // The real node has no conjugate.
        power[0].re[0] *= 0.5;
    }

    #[inline(always)]
    fn raise<S: Simd>(&mut self, simd: S, exponent: u64, negligible: f64) {
        let Buffers { power, squares } = self.buffers;
        let mut bits = exponent - std::mem::replace(&mut self.reached, exponent);
        while bits > 0 {
            let start = bits.trailing_zeros() as usize * self.row;
            while squares.len() < start + self.row {
                let root = &squares[squares.len() - self.row];
                let mut square = *root;
                square.multiply(simd, root);
                squares.push(square);
            }
            for (block, factor) in power.iter_mut().zip(&squares[start..]) {
                block.multiply(simd, factor);
            }
            bits &= bits - 1;
        }
        trim(simd, power, negligible);
    }

    /// The trapezoid sums for `degree`, `degree - 1` and so on.
    #[inline(always)]
    fn integrate<S: Simd>(&self, simd: S, circle: &Circle, degree: u64, window: &mut [f64]) {
        let count = circle.roots.len();
        let turn = |index: usize, by: usize| (index + by).min((index + by).wrapping_sub(count));
        let back = count - (degree as u32 % count as u32) as usize;
        let (mut first, mut stride) = (Block::default(), 0);
        for lane in 0..LANES {
            (first.re[lane], first.im[lane]) = (circle.roots[stride].re, circle.roots[stride].im);
            stride = turn(stride, back);
        }
        let totals = &mut [[0.0; LANES]; 2 * WIDEST + 1][..window.len()];
        for part in parts::<S>() {
            let sums = &mut [simd.splat_f64s(0.0); 2 * WIDEST + 1][..window.len()];
            let mut index = 0;
            for (block, roots) in self.buffers.power.iter().zip(&circle.upper) {
                let rotation = first.get(part).times(simd, Vector::all(simd, circle.roots[index]));
                let (term, root) = (block.get(part).times(simd, rotation), roots.get::<S>(part));
                index = turn(index, stride);
                // Real parts one degree apart follow Chebyshev's recurrence.
                let (mut now, mut next) = (term.re, term.times(simd, root).re);
                let twice = simd.add_f64s(root.re, root.re);
                for sum in sums.iter_mut() {
                    *sum = simd.add_f64s(*sum, now);
                    (now, next) = (next, simd.sub_f64s(simd.mul_f64s(twice, next), now));
                }
            }
            for (lanes, sum) in totals.iter_mut().zip(sums) {
                store::<S>(lanes, part, *sum);
            }
        }
        for (value, lanes) in window.iter_mut().zip(totals) {
            *value = total(lanes);
        }
    }
}

/// Drops the last blocks while no node of them exceeds `bound`. The first always stays.
#[inline(always)]
fn trim<S: Simd>(simd: S, blocks: &mut Vec<Block>, bound: f64) {
    while let [_, .., last] = &blocks[..] {
        let mut largest = simd.splat_f64s(0.0);
        for part in parts::<S>() {
            largest = simd.max_f64s(largest, last.get(part).squared_norm(simd));
        }
        if simd.reduce_max_f64s(largest) > bound * bound {
            break;
        }
        blocks.pop();
    }
}

impl Windows for Sweep<'_> {
    #[inline(always)]
    fn window<S: Simd>(
        &mut self,
        simd: S,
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
            self.enter(simd, law, circle, step.count - fewer);
            self.circle = Some(circle);
        }
        let circle = self.circle?;
        let (count, nodes) = (step.count as f64, circle.roots.len() as f64);
        if (step.next as f64 - count * self.brood.mean).abs() > self.room {
            return None;
        }
        self.raise(simd, step.count - fewer, (-DEPTH).exp() / nodes);
        self.integrate(simd, circle, step.next, window);
        let share = (2 * LANES * self.buffers.power.len()) as f64 / nodes;
        let error = 0.25 * f64::EPSILON * (count + 50.0) * share;
        Some(Accuracy { exact_above: error / (TOLERANCE[0] + TOLERANCE[1] * count), error })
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
    let brood = tilt_table(law, 0, 0.0);
    BUFFERS.with_borrow_mut(|buffers| {
        let mut sweep =
            Sweep { bands, buffers, circle: None, room: 0.0, reached: 0, row: 0, brood };
        dispatch(Pass { source: &mut sweep, law, steps, order, total });
    });
}
