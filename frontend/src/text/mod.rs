//! Files as people save them, and messages about places in them.

mod diagnostic;
mod encoding;
mod file;
mod speller;
mod time;
mod toml;

pub use diagnostic::{Diagnostic, Fix, Severity};
#[cfg(feature = "index")]
pub use encoding::Encoding;
pub use file::SourceFile;
pub(crate) use speller::Speller;
pub(crate) use time::{DAY, is_meridiem, parse_end_time};
pub use time::{TimeError, parse_duration, parse_time};

/// What word processors put in place of `"` and `'`.
pub(crate) const CURLY_QUOTES: [char; 7] = ['“', '”', '„', '‘', '’', '«', '»'];
