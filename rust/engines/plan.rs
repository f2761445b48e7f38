//! Work done once for a sample: merging steps, and deciding which share a table of powers.

use super::Engine;
use crate::jet::dot;
use crate::model::katz::Katz;
use crate::model::{Control, Model, Step};

/// Totals stay whole numbers in floating point below this.
const EXACT_TOTALS: f64 = 9e15;
/// A table of fewer rows always pays, and weighing it would cost a share of its time...
const FEW_ROWS: u64 = 16;
/// ...and one of more rows than this would outgrow the memory that `power_table` allows it.
const MOST_ROWS: u64 = 3000;

// Rough costs in nanoseconds, by powers of the length of the offspring law's table. They steer
// only the speed, never a result beyond rounding.
/// A step on its own, by the contour and by convolution.
const CONTOUR_COST: [f64; 3] = [2500.0, 250.0, 20.0];
const CONVOLUTION_COST: f64 = 1e5;
/// Reading a counted step from the table, and one row of a step with hidden progenitors.
const COUNTED_COST: f64 = 100.0;
const READING_COST: [f64; 2] = [30.0, 4.0];
/// Building a row: outright, and for each multiplication.
const BUILDING_COST: [f64; 2] = [20.0, 0.12];

/// Fewer steps with the same likelihood, up to the constant returned.
pub fn condense(model: &Model, mut steps: Vec<Step>) -> (Vec<Step>, f64) {
    let closed = model.immigration.is_none();
    if closed && matches!(model.control, Control::Identity) {
        steps.retain(|step| !(step.is_control_only() && step.count == step.next));
        for step in steps.iter_mut().filter(|step| step.controlled && step.stages > 1) {
            (step.controlled, step.stages) = (false, step.stages - 1);
        }
    }
    let stays_empty = |step: &Step| {
        let refilled = (!closed || model.is_tabulated()) && (step.controlled || step.stages > 1);
        step.count == 0 && step.next == 0 && !refilled
    };
    steps.retain(|step| !stays_empty(step));

    let key = |step: &Step| (step.controlled, step.stages, step.count, step.next);
    steps.sort_unstable_by_key(key);
    steps.dedup_by(|step, kept| {
        let same = key(step) == key(kept);
        if same {
            kept.weight += step.weight;
        }
        same
    });

    let mut constant = 0.0;
    if let (Control::Katz(shape, None), true) = (&model.control, closed) {
        // Total individuals and total progenitors are sufficient for migration.
        let counted = || steps.iter().filter(|step| step.is_control_only());
        let individuals: f64 = counted().map(|step| step.weight * step.count as f64).sum();
        let progenitors: f64 = counted().map(|step| step.weight * step.next as f64).sum();
        if individuals > 0.0 && individuals.max(progenitors) < EXACT_TOTALS {
            let law = Katz { mean: progenitors / individuals, shape: *shape };
            let each = |step: &Step| {
                step.weight * law.log_probability(step.count as f64, step.next as f64)
            };
            constant = counted().map(each).sum();
            if constant.is_finite() {
                constant -= law.log_probability(individuals, progenitors);
            }
            steps.retain(|step| !step.is_control_only());
            steps.push(Step {
                controlled: true,
                ..Step::reproduction(individuals as u64, progenitors as u64)
            });
        }
    }
    (steps, constant)
}

/// About how many powers of the offspring law a table needs for a step.
pub fn rows(step: &Step) -> u64 {
    match step.controlled {
        _ if step.is_gap() || step.is_control_only() => u64::MAX,
        true => step.count.max(step.next),
        false => step.count / 2,
    }
}

/// For how many of the first steps one table is cheapest. They must ascend in `rows`.
pub fn share_table(model: &Model, steps: &[&Step], engine: Engine) -> usize {
    let (Some(max), Engine::Auto | Engine::Convolution) = (model.table(), engine) else { return 0 };
    let steps = &steps[..steps.partition_point(|step| rows(step) < MOST_ROWS)];
    if steps.last().is_none_or(|step| rows(step) < FEW_ROWS) {
        return steps.len();
    }
    let taps = max as f64 + 1.0;
    let alone = match engine {
        Engine::Auto if !model.is_tabulated() => dot(&CONTOUR_COST, &[1.0, taps, taps * taps]),
        _ => CONVOLUTION_COST,
    };
    let per_row = dot(&READING_COST, &[1.0, taps]) * (1 + model.control_dimension()) as f64 / 2.0;
    let saving = |step: &Step| {
        // Hidden progenitors spread over about this many rows, and double the cost of a step alone.
        let rows = rows(step) as f64;
        let read = (10.0 + rows).min(15.0 * rows.sqrt());
        if step.controlled { 2.0 * alone - read * per_row } else { alone - COUNTED_COST }
    };
    let (mut best, mut shared, mut saved, mut top) = (0.0, 0, 0.0, 0);
    for (index, step) in steps.iter().enumerate() {
        saved += saving(step);
        top = top.max(step.next);
        let rows = rows(step) as f64;
        // A row keeps some twenty standard deviations, of about a quarter of the support each.
        let width = (top as f64).min(5.0 * taps * rows.sqrt());
        let gain = saved - rows * (BUILDING_COST[0] + BUILDING_COST[1] * taps * width);
        if gain > best {
            (best, shared) = (gain, index + 1);
        }
    }
    shared
}
