//! A control law that Python tabulates, once for each size and value of its parameters.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;

use super::caller::Caller;
use crate::error::Error;
use crate::jet::Order;
use crate::model::Rule;
use crate::model::weights::Weights;
use crate::poly::Poly;

/// The most table entries kept.
const CACHE: usize = 10_000_000;

type Key = (u64, Vec<u64>, usize);

#[derive(FromPyObject)]
struct Tabulated<'py> {
    first: u64,
    rows: PyReadonlyArray2<'py, f64>,
}

fn call(tabulate: &Bound<PyAny>, size: u64, parameters: &[f64], order: Order) -> PyResult<Weights> {
    let Tabulated { first, rows } =
        tabulate.call1((size, parameters, order as usize))?.extract()?;
    let rows = rows.as_array();
    let channels = rows.outer_iter().map(|row| Poly { first, values: row.to_vec() }).collect();
    Ok(Weights { log_total: 0.0, dimension: parameters.len(), channels })
}

/// The rule that calls `tabulate`, and remembers its tables.
pub fn cached(tabulate: Py<PyAny>, caller: Caller) -> Rule {
    let cache: Mutex<(HashMap<Key, Arc<Weights>>, usize)> = Mutex::default();
    Arc::new(move |size, parameters, order| {
        let order = if parameters.is_empty() { Order::Value } else { order };
        let key = (size, parameters.iter().map(|x| x.to_bits()).collect(), order as usize);
        // The lock is never held across the call, which waits for the GIL.
        if let Some(weights) = cache.lock().ok().and_then(|cache| cache.0.get(&key).cloned()) {
            return Ok(weights);
        }
        let called = Python::attach(|py| call(tabulate.bind(py), size, parameters, order));
        let weights = called.map(Arc::new).map_err(|error| {
            caller.hold(error);
            Error::Rule
        })?;
        if let Ok(mut cache) = cache.lock() {
            if cache.1 > CACHE {
                *cache = Default::default();
            }
            cache.1 +=
                weights.channels.iter().map(|channel| channel.values.len() + 32).sum::<usize>();
            cache.0.insert(key, weights.clone());
        }
        Ok(weights)
    })
}
