//! Lyapunov spectra, rhythms, projection matrices and cohorts.
