//! `discretize`, `ultradiscretize`, `continuize`, `compare` and `invariants`.
