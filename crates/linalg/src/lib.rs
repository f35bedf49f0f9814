//! The floating-point linear algebra that Verhulst needs.
//!
//! These are plain functions over faer, so that its generic code is compiled once, here.

mod dense;
mod shifted;

pub use dense::{Eigen, Matrix, Svd};
pub use shifted::{Pattern, Shifted};

pub type Complex = faer::c64;
