//! Equilibria, cycles, phase portraits and bifurcations.
