//! Running the core without the GIL, and turning its errors into exceptions.

use std::sync::{Arc, Mutex};

use pyo3::exceptions::{PyKeyboardInterrupt, PyValueError};
use pyo3::prelude::*;

use crate::error::{Error, Result};
use crate::run::Run;

pyo3::import_exception!(branchfit._errors, DataError);
pyo3::import_exception!(branchfit._errors, StepError);

/// Holds an exception that Python raised while the core was running.
#[derive(Clone, Default)]
pub struct Caller(Arc<Mutex<Option<PyErr>>>);

impl Caller {
    pub fn hold(&self, error: PyErr) {
        if let Ok(mut held) = self.0.lock() {
            held.get_or_insert(error);
        }
    }

    pub fn raise(&self, error: Error) -> PyErr {
        let held = self.0.lock().ok().and_then(|mut held| held.take());
        held.unwrap_or_else(|| match error {
            Error::Interrupted => PyKeyboardInterrupt::new_err(()),
            Error::Impossible => DataError::new_err(error.to_string()),
            Error::Step { count, next, reason, forced } => {
                StepError::new_err((count, next, reason, forced))
            }
            _ => PyValueError::new_err(error.to_string()),
        })
    }

    pub fn run<T: Send>(
        &self,
        threads: usize,
        task: impl FnOnce(&Run) -> Result<T> + Send,
    ) -> PyResult<T> {
        let interrupted =
            || Python::attach(|py| py.check_signals()).map_err(|error| self.hold(error)).is_err();
        let work = || {
            let run = Run::new(threads, &interrupted);
            // A signal caught just as the task ended must not be lost.
            task(&run).and_then(|value| run.check().map(|()| value))
        };
        Python::attach(|py| py.detach(work)).map_err(|error| self.raise(error))
    }
}
