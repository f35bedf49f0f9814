//! Runs Rust work from Python, and turns its errors into exceptions.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use verhulst::cli::hosted::{Halt, haltable};

const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

pyo3::import_exception!(verhulst._errors, InputError);
pyo3::import_exception!(verhulst._errors, MathError);

pub fn exception(error: verhulst::Error) -> PyErr {
    match error.is_bad_input() {
        true => InputError::new_err((error.to_string(), error.position())),
        false => MathError::new_err((error.to_string(),)),
    }
}

/// Works without the interpreter's lock, while this thread looks out for Ctrl-C.
pub fn interruptible<T: Send>(
    py: Python<'_>,
    threads: Option<usize>,
    work: impl FnOnce() -> verhulst::Result<T> + Send,
) -> PyResult<T> {
    let halt = &Halt::default();
    py.detach(|| {
        std::thread::scope(|scope| {
            let (sender, receiver) = channel();
            scope.spawn(move || sender.send(haltable(halt, threads, work)).is_ok());
            loop {
                match receiver.recv_timeout(SIGNAL_INTERVAL) {
                    Ok(Ok(Some(outcome))) => return outcome.map_err(exception),
                    Ok(Ok(None)) => return Err(PyKeyboardInterrupt::new_err(())),
                    Ok(Err(error)) => return Err(exception(error)),
                    Err(RecvTimeoutError::Timeout) => {
                        Python::attach(|py| py.check_signals()).inspect_err(|_| halt.raise())?
                    }
                    // The work panicked, and the scope passes that on.
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(MathError::new_err(("internal error",)));
                    }
                }
            }
        })
    })
}
