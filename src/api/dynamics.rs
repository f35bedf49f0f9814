//! `equilibria`, `cycles`, `phase` and `bifurcate`.
