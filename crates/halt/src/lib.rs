//! Stops work that is no longer wanted: after Ctrl-C in Python, past a report's time limit, behind a moved slider.
//!
//! The inner loops of the engine and the algebra call [`check`], so a study needs no code of its own for this. Once
//! a thread's [`Halt`] is raised, its stack unwinds (silently: no panic hook runs) to [`Halt::catch`].

use std::cell::OnceCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Spares the loops a look at their thread until some halt has been raised.
static ANY_RAISED: AtomicBool = AtomicBool::new(false);

thread_local! {
    static OBEYED: OnceCell<Halt> = const { OnceCell::new() };
}

struct Halted;

#[derive(Clone, Debug, Default)]
pub struct Halt(Arc<AtomicBool>);

impl Halt {
    /// Makes this thread obey this halt, for as long as it lives.
    pub fn attach(&self) {
        OBEYED.with(|obeyed| _ = obeyed.set(self.clone()));
    }

    pub fn raise(&self) {
        self.0.store(true, Relaxed);
        ANY_RAISED.store(true, Relaxed);
    }

    /// What the work gives, or nothing if it was halted.
    pub fn catch<T>(work: impl FnOnce() -> T) -> Option<T> {
        match catch_unwind(AssertUnwindSafe(work)) {
            Ok(value) => Some(value),
            Err(cause) if cause.is::<Halted>() => None,
            Err(cause) => resume_unwind(cause),
        }
    }
}

/// Leaves the work here if it has been halted.
#[inline]
pub fn check() {
    if ANY_RAISED.load(Relaxed) && OBEYED.with(|obeyed| obeyed.get().is_some_and(|halt| halt.0.load(Relaxed)))
    {
        resume_unwind(Box::new(Halted));
    }
}

#[test]
fn only_attached_threads_stop() {
    let halt = Halt::default();
    halt.raise();
    assert_eq!(Halt::catch(check), Some(()));
    halt.attach();
    assert_eq!(Halt::catch(check), None);
}
