//! Exact and approximate aggregation of models.
