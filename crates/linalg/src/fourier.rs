//! Plans for fast Fourier transforms.

use std::sync::Arc;

use realfft::RealFftPlanner;
pub use realfft::{ComplexToReal, RealToComplex};
pub use rustfft::Fft;
use rustfft::{FftDirection, FftPlanner};

/// It keeps the plans that it has made.
pub struct Planner(RealFftPlanner<f64>);

impl Default for Planner {
    #[inline(never)]
    fn default() -> Self {
        Self(RealFftPlanner::new())
    }
}

impl Planner {
    #[inline(never)]
    pub fn forward(&mut self, length: usize) -> Arc<dyn RealToComplex<f64>> {
        self.0.plan_fft_forward(length)
    }

    #[inline(never)]
    pub fn inverse(&mut self, length: usize) -> Arc<dyn ComplexToReal<f64>> {
        self.0.plan_fft_inverse(length)
    }
}

/// The forward and the inverse transform of complex values.
pub fn complex_pair(length: usize) -> [Arc<dyn Fft<f64>>; 2] {
    let mut planner = FftPlanner::new();
    [FftDirection::Forward, FftDirection::Inverse].map(|direction| planner.plan_fft(length, direction))
}
