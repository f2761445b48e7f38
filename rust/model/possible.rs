//! Which steps are possible, decided with whole numbers rather than by a rounded probability.

use super::Step;
use super::laws::Laws;
use crate::error::Result;
use crate::jet::Order;
use crate::special::gcd;

fn scaled(count: f64, each: f64) -> f64 {
    if count == 0.0 || each == 0.0 { 0.0 } else { count * each }
}

impl Laws<'_> {
    /// Exact, except that across a gap a hole in the support may go unnoticed.
    pub fn is_possible(&self, step: &Step) -> Result<bool> {
        if step.is_gap() {
            return Ok(self.spans(step));
        }
        if !step.controlled {
            return Ok(self.support.reaches(step.count, step.next));
        }
        let (fewest, most) = match step.stages {
            1 => (step.next as f64, step.next as f64),
            _ => self.support.counts_for(step.next),
        };
        let breeds = |count: u64| step.stages == 1 || self.support.reaches(count, step.next);
        let rule = self.tabulated(step.count, Order::Value)?;
        let table = rule.as_ref().map(|rule| &rule.channels[0]);
        let (size, control) = (step.count as f64, self.control(step.count as f64).support());
        let from = table.map_or(scaled(size, control.least), |law| law.first as f64).max(fewest);
        let any_up_to = |to: f64, tries: u64, allowed: &dyn Fn(u64) -> bool| {
            from.is_finite()
                && (from as u64..from as u64 + tries)
                    .take_while(|&count| count as f64 <= to.min(most))
                    .any(|count| allowed(count) && breeds(count))
        };
        let open = self.immigration(step.count).is_some_and(|rate| rate > 0.0);
        Ok(match table {
            _ if open => any_up_to(most, self.support.period(), &|_| true),
            Some(law) => any_up_to(most, law.values.len() as u64, &|n| law.at(n) > 0.0),
            None => {
                let tries = self.support.period() * control.period().pow(2);
                let greatest = scaled(size, control.greatest);
                any_up_to(greatest, tries, &|n| control.reaches(step.count, n))
            }
        })
    }

    fn spans(&self, step: &Step) -> bool {
        let (mut least, mut greatest) = (step.count as f64, step.count as f64);
        for (stage, immigration) in self.stages(step).rev() {
            let range = stage.range();
            (least, greatest) = (scaled(least, range.0), scaled(greatest, range.1));
            if immigration.is_some_and(|rate| rate > 0.0) {
                greatest = f64::INFINITY;
            }
        }
        let lattice = gcd(self.support.spacing, self.support.least as u64);
        (least..=greatest).contains(&(step.next as f64))
            && (!step.ends_in_size() || step.next.is_multiple_of(lattice))
    }
}
