//! Work done once for a sample: merging steps, and deciding which share a table of powers.

use super::Engine;
use crate::model::katz::Katz;
use crate::model::{Control, Model, Step};

/// Totals stay whole numbers in floating point below this.
const EXACT_TOTALS: f64 = 9e15;
/// A table of fewer rows always pays, and weighing it would cost a share of its time...
const FEW_ROWS: u64 = 16;
/// ...and one of more rows than this would outgrow the memory that `power_table` allows it.
const MOST_ROWS: u64 = 3000;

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
    // Rough costs in nanoseconds. They steer only the speed, never a result beyond rounding.
    let alone = match engine {
        Engine::Auto if !model.is_tabulated() => 2500.0 + 250.0 * taps + 20.0 * taps * taps,
        _ => 1e5,
    };
    let saving = |step: &Step| {
        let rows = rows(step) as f64;
        let per_row = (30.0 + 4.0 * taps) * (1 + model.control_dimension()) as f64 / 2.0;
        alone * if step.controlled { 2.0 } else { 1.0 }
            - if step.controlled { (10.0 + rows).min(15.0 * rows.sqrt()) * per_row } else { 100.0 }
    };
    let (mut best, mut shared, mut saved, mut top) = (0.0, 0, 0.0, 0);
    for (index, step) in steps.iter().enumerate() {
        saved += saving(step);
        top = top.max(step.next);
        let rows = rows(step) as f64;
        let width = (top as f64).min(5.0 * taps * rows.sqrt());
        let gain = saved - rows * (20.0 + 0.12 * taps * width);
        if gain > best {
            (best, shared) = (gain, index + 1);
        }
    }
    shared
}
