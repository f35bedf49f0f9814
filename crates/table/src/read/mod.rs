//! Tables in: bytes → a grid of cells → its header and body → named columns, or a matrix.

mod column;
mod data;
mod date;
mod delimited;
mod encoding;
mod grid;
mod header;
mod layout;
mod matrix;
mod names;
mod number;
mod options;
mod reshape;
mod time;
mod workbook;

pub use column::Column;
pub use data::Data;
pub use encoding::{Decoded, decode};
pub use grid::{MAX_BYTES, read_bytes};
pub use matrix::Matrix;
pub use options::{DateOrder, Decimal, ReadOptions, TimeUnit};
pub use time::Time;
