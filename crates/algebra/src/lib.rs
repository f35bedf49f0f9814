//! Exact mathematics. This crate knows no models: a variable is a number, [`Var`].
//!
//! - [`Rational`], [`Poly`] and [`Fraction`] are exact and canonical, so `==` decides equality.
//! - [`Poly::gcd`], [`Poly::factor`] and [`Poly::resultant`] take polynomials apart.
//! - [`Echelon`] does sparse linear algebra over any [`Field`]: [`Rational`], [`Modular`] or [`Fraction`].
//! - [`Ranges`] proves signs; [`feasible`] decides linear inequalities; [`maxplus`] holds max-plus forms.
//! - [`Budget`] bounds the work of all of them.
//!
//! ```
//! use verhulst_algebra::{Budget, Fraction, Poly};
//!
//! let (x, y) = (Poly::var(0), Poly::var(1));
//! let ratio = Budget::default().run("cancelling", || Fraction::new(x.pow(2) - y.pow(2), &x - &y));
//! assert_eq!(ratio.unwrap(), Some(Fraction::from(x + y)));
//! ```

/// Derives the by-value forms of an operator from the one on two references.
macro_rules! by_value {
    ($type:ty: $($trait:ident $method:ident),*) => {$(
        impl std::ops::$trait<$type> for $type {
            type Output = $type;
            fn $method(self, other: $type) -> $type { std::ops::$trait::$method(&self, &other) }
        }
        impl std::ops::$trait<&$type> for $type {
            type Output = $type;
            fn $method(self, other: &$type) -> $type { std::ops::$trait::$method(&self, other) }
        }
        impl std::ops::$trait<$type> for &$type {
            type Output = $type;
            fn $method(self, other: $type) -> $type { std::ops::$trait::$method(self, &other) }
        }
    )*};
}

mod budget;
mod determinant;
mod echelon;
mod factor;
mod field;
mod fraction;
mod gcd;
mod inequalities;
pub mod maxplus;
mod modular;
mod monomial;
mod number;
mod poly;
mod sign;

pub use budget::{Budget, Exhausted, spend};
pub use determinant::determinant;
pub use echelon::{Echelon, Row};
pub use factor::Factors;
pub use field::Field;
pub use fraction::Fraction;
pub use inequalities::{Inequality, feasible};
pub use modular::Modular;
pub use monomial::{Monomial, Var};
pub use number::{
    Integer, Natural, Rational, decimal, decimal_text, exact_root, literal_text, power, ratio, to_f64,
};
pub use poly::Poly;
pub use sign::{Range, Ranges, Sign};
