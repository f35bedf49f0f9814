//! Where a table comes from: a file, or memory.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use verhulst_study::Result;
use verhulst_table::{Data, ReadOptions, Style, Table, read_bytes};

/// A table to be read. A path (`-` is standard input) or a [`Table`] converts into one.
#[derive(Clone, Debug)]
pub struct DataSource(Origin);

#[derive(Clone, Debug)]
enum Origin {
    File(PathBuf),
    Memory { name: String, bytes: Arc<[u8]> },
}

impl DataSource {
    /// The content of a file, be it text or a workbook. `name` is what messages call it.
    pub fn from_bytes(name: impl Into<String>, bytes: impl AsRef<[u8]>) -> Self {
        Self(Origin::Memory { name: name.into(), bytes: bytes.as_ref().into() })
    }

    /// Standard input can be read only once, so several fits share a copy.
    pub(crate) fn in_memory(&self) -> Result<Self> {
        let Origin::File(path) = &self.0 else { return Ok(self.clone()) };
        let name = if path == Path::new("-") { "standard input".into() } else { path.to_string_lossy() };
        Ok(Self::from_bytes(name, read_bytes(path)?))
    }

    pub(crate) fn read(&self, options: &ReadOptions) -> Result<Data> {
        match &self.0 {
            Origin::File(_) => self.in_memory()?.read(options),
            Origin::Memory { name, bytes } => Ok(Data::from_bytes(name, bytes, options)?),
        }
    }
}

macro_rules! from_path {
    ($($path:ty),+) => {$(
        impl From<$path> for DataSource {
            fn from(path: $path) -> Self {
                Self(Origin::File(path.into()))
            }
        }
    )+};
}
from_path!(&str, String, &String, &Path, PathBuf, &PathBuf);

impl From<&Table> for DataSource {
    /// CSV holds every digit, and the one reader then treats dates, labels and gaps as it does in a file.
    fn from(table: &Table) -> Self {
        Self::from_bytes("the table", table.to_text(Style::Csv))
    }
}

impl From<&Self> for DataSource {
    fn from(source: &Self) -> Self {
        source.clone()
    }
}
