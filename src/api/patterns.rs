//! `lyapunov`, `rhythm`, `matrix` and `cohorts`.
