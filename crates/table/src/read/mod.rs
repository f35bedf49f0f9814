//! Tables in: bytes → a grid of cells → its header and body → named columns, or a matrix.

mod across;
mod assemble;
mod calendar;
mod codes;
mod column;
mod data;
mod date;
mod delimited;
mod encoding;
mod file;
mod grid;
mod header;
mod layout;
mod matrix;
mod names;
mod number;
mod options;
mod reshape;
mod source;
mod time;
mod time_column;
mod weeks;
mod workbook;
mod years;

pub use calendar::Calendar;
pub use column::Column;
pub use data::Data;
pub use date::is_date;
pub use encoding::{Decoded, decode};
pub use file::{MAX_BYTES, read_bytes};
pub use matrix::NumberGrid;
pub use options::{DateOrder, Decimal, ReadOptions, TimeUnit, WeekRule};
pub use source::DataSource;
pub use time::Time;
