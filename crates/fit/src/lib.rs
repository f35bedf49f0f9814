//! Fitting models to tables, and growth rates.
