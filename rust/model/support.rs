//! The totals that sums of draws from one law can reach.

use super::laws::Stage;
use crate::special::gcd;

/// The values that one draw can take.
pub struct Support {
    pub least: f64,
    pub greatest: f64,
    /// Each value's distance from the least; empty if the support has no hole.
    offsets: Vec<u64>,
    pub spacing: u64,
}

impl Stage<'_> {
    pub fn support(&self) -> Support {
        let (least, greatest) = self.range();
        let mut offsets = Vec::new();
        if let Some(law) = self.table().map(|law| &law[least as usize..=greatest as usize])
            && law.contains(&0.0)
        {
            offsets.extend((1..law.len()).filter(|&k| law[k] > 0.0).map(|k| k as u64));
        }
        let spacing = offsets.iter().fold(0, |common, &offset| gcd(common, offset)).max(1);
        Support { least, greatest, offsets, spacing }
    }
}

impl Support {
    /// Whether `count` draws can sum to `total`.
    pub fn reaches(&self, count: u64, total: u64) -> bool {
        if count == 0 {
            return total == 0;
        }
        let above = total as f64 - count as f64 * self.least;
        let below = count as f64 * self.greatest - total as f64;
        if above < 0.0 || below < 0.0 || !(above as u64).is_multiple_of(self.spacing) {
            return false;
        }
        let Some(&width) = self.offsets.last() else { return true };
        // Holes occur only within width² of an edge; there, count the draws needed.
        let distance = above.min(below) as u64;
        if distance >= width * width {
            return true;
        }
        let mirrored = |offset: u64| if offset == width { width } else { width - offset };
        let mut fewest = vec![0_u64; distance as usize + 1];
        for value in 1..=distance {
            let strides =
                self.offsets.iter().map(|&o| if above <= below { o } else { mirrored(o) });
            fewest[value as usize] = strides
                .filter(|&stride| stride <= value)
                .map(|stride| fewest[(value - stride) as usize].saturating_add(1))
                .min()
                .unwrap_or(u64::MAX);
        }
        fewest[distance as usize] <= count
    }

    /// Residues repeat and holes close within this many successive numbers of draws.
    pub fn period(&self) -> u64 {
        self.offsets.last().map_or(1, |width| 2 * width + 2)
    }

    /// The least and greatest number of draws whose range includes `total`.
    pub fn counts_for(&self, total: u64) -> (f64, f64) {
        let fewest = if total == 0 { 0.0 } else { (total as f64 / self.greatest).ceil().max(1.0) };
        let most = if self.least == 0.0 { f64::INFINITY } else { total as f64 / self.least };
        (fewest, most.floor())
    }
}

#[cfg(test)]
mod tests {
    use crate::model::laws::Stage;
    use crate::poly::{Poly, Products};
    use crate::run::Run;

    #[test]
    fn agrees_with_polynomial_powers_for_every_small_support() {
        let run = Run::serial();
        for mask in 1..64 {
            let law: Vec<f64> = (0..6).map(|k| f64::from(mask >> k & 1)).collect();
            let support = Stage::Table(&law).support();
            for count in 0..14 {
                let power =
                    Products::new(99, 0.0, &run).power(&Poly::new(law.clone()), count).unwrap();
                assert!(
                    (0..70).all(|n| support.reaches(count, n) == (power.at(n) > 0.0)),
                    "{law:?}"
                );
            }
        }
    }
}
