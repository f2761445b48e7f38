//! Whole series as Python holds them, and the laws of their hidden sizes.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::invalid;
use super::records::{Record, record};
use crate::engines::histories::{Data, HiddenSize};
use crate::engines::recursion::stretch::Series;
use crate::model::conditions::Conditions;

/// A batch of samples that were counted in the same generations. Those of one sample are a row of
/// `counts`, two cells each; a series has those between two successive offsets.
#[derive(FromPyObject)]
pub struct Batch<'py> {
    pub conditions: Conditions,
    counts: PyReadonlyArray2<'py, f64>,
    broods: PyReadonlyArray2<'py, f64>,
    columns: PyReadonlyArray2<'py, f64>,
    in_tree: PyReadonlyArray1<'py, bool>,
    offsets: Vec<usize>,
    without_control: bool,
}

impl Batch<'_> {
    pub fn samples(&self) -> PyResult<Vec<Data>> {
        let (counts, broods) = (self.counts.as_array(), self.broods.as_array());
        let (columns, in_tree) = (self.columns.as_array(), self.in_tree.as_array());
        let rows = in_tree.len();
        if (counts.ncols(), counts.nrows()) != (2 * rows, broods.nrows())
            || columns.dim() != (rows, self.conditions.terms.len())
            || self.offsets.windows(2).any(|ends| ends[0] >= ends[1] || ends[1] > rows)
        {
            return Err(invalid("malformed series"));
        }
        let series = |sample: usize, ends: &[usize]| Series {
            counts: (2 * ends[0]..2 * ends[1] - 1)
                .map(|at| Some(counts[[sample, at]]).filter(|x| !x.is_nan()))
                .collect(),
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
        Ok((0..counts.nrows()).map(data).collect())
    }
}

#[derive(IntoPyObject)]
struct Fields<'py> {
    series: usize,
    generation: usize,
    edges: Bound<'py, PyArray1<f64>>,
    cumulative: Bound<'py, PyArray1<f64>>,
}

pub fn hidden_size(
    py: Python<'_>,
    HiddenSize { series, generation, law }: HiddenSize,
) -> Record<'_> {
    let (edges, cumulative) = (law.edges.into_pyarray(py), law.cumulative.into_pyarray(py));
    record(py, "HiddenSize", Fields { series, generation, edges, cumulative })
}
