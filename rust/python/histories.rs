//! Whole series as Python holds them.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use super::data::{Sample, Table};
use super::invalid;
use crate::engines::histories::Data;
use crate::engines::recursion::stretch::Series;

/// A batch of samples that were counted in the same generations. Those of one sample are a row of
/// `counts`, two cells each; a series has those between two successive offsets.
#[derive(FromPyObject)]
pub struct Batch<'py> {
    counts: Table<'py, f64>,
    broods: Table<'py, f64>,
    columns: Table<'py, f64>,
    in_tree: PyReadonlyArray1<'py, bool>,
    offsets: Vec<usize>,
    without_control: bool,
}

impl Batch<'_> {
    pub fn samples(&self) -> PyResult<Vec<Sample>> {
        let (counts, broods) = (self.counts.as_array(), self.broods.as_array());
        let (columns, in_tree) = (self.columns.as_array(), self.in_tree.as_array());
        let rows = in_tree.len();
        if counts.dim() != (broods.nrows(), 2 * rows)
            || columns.nrows() != rows
            || self.offsets.windows(2).any(|ends| ends[0] >= ends[1] || ends[1] > rows)
        {
            return Err(invalid("malformed series"));
        }
        let count = |sample, place| Some(counts[[sample, place]]).filter(|x| !x.is_nan());
        let series = |sample: usize, ends: &[usize]| Series {
            counts: (2 * ends[0]..2 * ends[1] - 1).map(|place| count(sample, place)).collect(),
            columns: (ends[0]..ends[1])
                .map(|row| columns.row(row).iter().copied().collect())
                .collect(),
            in_tree: (ends[0]..ends[1]).map(|row| in_tree[row]).collect(),
        };
        let data = |sample: usize| Data {
            series: self.offsets.windows(2).map(|ends| series(sample, ends)).collect(),
            broods: broods.row(sample).to_vec(),
            without_control: self.without_control,
        };
        Ok((0..counts.nrows()).map(data).map(Sample::Histories).collect())
    }
}
