//! The analyses. Each is declared once, in [`list`], and the library, the command, its help, the report, the live
//! page and Python all follow from that.

pub mod arguments;
pub mod declaration;
pub mod fit;
pub mod list;
pub mod remarks;
pub mod simulate;
pub mod tables;
pub mod topic;
