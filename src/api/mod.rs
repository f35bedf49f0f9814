//! The studies, as methods of [`Model`](crate::Model).

mod aggregate;
mod convert;
mod decision;
mod dynamics;
mod fit;
mod forms;
mod patterns;
mod simulate;
mod space;

pub use aggregate::*;
pub use convert::*;
pub use decision::*;
pub use dynamics::*;
pub use fit::*;
pub use forms::*;
pub use patterns::*;
pub use simulate::*;
pub use space::*;
