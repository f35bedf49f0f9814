//! People's tables in; CSV, aligned text and JSON out. Knows no models.
//!
//! ```
//! use verhulst_table::{Data, NumberGrid, ReadOptions, Style, Table};
//!
//! let file = "Pelts traded\n\nYear;Hare (1000s)\n1900;30,0\n1901;n/a\n1902;70,2\n";
//! let data = Data::from_bytes("pelts.csv", file.as_bytes(), &ReadOptions::default())?;
//! let time = data.time()?;
//! let hare = data.column("hare")?.numbers()?; // NaN marks a gap
//! assert!(data.notes().iter().any(|note| note.contains("Pelts traded")));
//!
//! let mut table = Table::new(["t", "hare"]);
//! for (t, x) in time.values.iter().zip(hare) {
//!     table.push([t, x]);
//! }
//! assert_eq!(table.to_text(Style::Csv), "t,hare\n1900,30\n1901,\n1902,70.2\n");
//!
//! let matrix = NumberGrid::from_bytes("a.csv", b"0,2\n0.5,0.8\n", &ReadOptions::default())?;
//! assert_eq!((matrix.rows, matrix.columns, matrix.get(1, 0)), (2, 2, 0.5));
//! # Ok::<(), verhulst_table::Error>(())
//! ```

mod error;
mod read;
mod write;

pub use error::{Error, Result};
pub use read::{
    Calendar, Column, Data, DataSource, DateOrder, Decimal, Decoded, MAX_BYTES, NumberGrid, ReadOptions,
    Time, TimeUnit, WeekRule, decode, is_date, read_bytes,
};
pub use write::{Cell, Style, Table, Writer, csv_row, exact};
