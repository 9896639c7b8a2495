//! Files as people save them, and messages about places in them.

mod diagnostic;
mod encoding;
mod file;
mod time;
mod toml;

pub use diagnostic::{Diagnostic, Fix, Severity};
#[cfg(feature = "index")]
pub use encoding::Encoding;
pub use file::SourceFile;
pub(crate) use time::{DAY, is_meridiem, parse_end_time};
pub use time::{TimeError, parse_duration, parse_time};

/// What word processors put in place of `"` and `'`.
pub(crate) const CURLY_QUOTES: [char; 7] = ['“', '”', '„', '‘', '’', '«', '»'];

pub(crate) fn nearest<'n>(
    name: &str,
    candidates: impl IntoIterator<Item = &'n str>,
) -> Option<&'n str> {
    // With the bound on diagnostics, this keeps a huge project full of mistakes quick to refuse.
    const MOST_COMPARED: usize = 10_000;
    sbvm_base::text::nearest(name, candidates.into_iter().take(MOST_COMPARED))
}
