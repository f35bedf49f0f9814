//! Time series: the rhythm of a run or of observations, and Lyapunov exponents. Each is also a measure for a sweep.

mod conserved;
mod course;
mod ending;
mod equilibrium;
mod grid_point;
mod heteroclinic;
mod horizon;
mod logarithms;
mod long_run;
pub mod lyapunov;
pub mod rhythm;
mod window;
