//! Decision models, solved by dynamic programming.
