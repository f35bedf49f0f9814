//! Integrodifference models and their spread.
