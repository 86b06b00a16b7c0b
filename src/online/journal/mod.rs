//! The journal is the write-ahead log of a run: an action is on the disk before it starts. It is a history, with what
//! resuming needs in its comments. See docs/protocol.md.

mod contents;
mod entry;
mod file;

pub use contents::{Contents, Writer, as_history};
pub use entry::{Entry, entries};
pub use file::Journal;
