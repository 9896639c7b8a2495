//! A decoded file, and positions in it.

use std::iter;
use std::ops::Range;

use super::{Diagnostic, Severity, encoding};

/// Bytes between two entries of [`SourceFile::chars_before_stride`].
const STRIDE: usize = 256;

/// Offsets are 32 bits, and decoding UTF-16 can grow a file by half.
const MOST_BYTES: usize = 1 << 31;

/// A file's text, with `\n` between its lines.
#[derive(Clone, Debug)]
pub struct SourceFile {
    path: String,
    text: String,
    line_starts: Vec<usize>,
    /// Keeps the cost of a column constant, even where a whole world is on one line.
    chars_before_stride: Vec<usize>,
}

impl SourceFile {
    /// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and any line ending.
    pub fn decode(path: &str, bytes: &[u8]) -> Result<SourceFile, Diagnostic> {
        let (file, error) = SourceFile::salvage(path, bytes);
        error.map_or(Ok(file), Err)
    }

    /// As much of a file as can be decoded, and what is wrong with the rest.
    pub(crate) fn salvage(path: &str, bytes: &[u8]) -> (SourceFile, Option<Diagnostic>) {
        if bytes.len() > MOST_BYTES {
            let empty = SourceFile::new(path, String::new());
            let error = empty.error(0..0, "the file is larger than 2 GiB", None);
            return (empty, Some(error));
        }
        match encoding::decode(bytes) {
            Ok(text) => (SourceFile::new(path, text), None),
            Err(failure) => {
                let help = "save the file again with the encoding UTF-8".to_owned();
                let file = SourceFile::new(path, failure.lossy_text);
                let error = file.error(failure.at..failure.at + 1, failure.cause, Some(help));
                (file, Some(error))
            }
        }
    }

    pub(crate) fn new(path: &str, text: String) -> Self {
        let line_starts = iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1));
        let totals = text.as_bytes().chunks(STRIDE).scan(0, |total, chunk| {
            *total += count_chars(chunk);
            Some(*total)
        });
        SourceFile {
            path: path.to_owned(),
            line_starts: line_starts.collect(),
            chars_before_stride: iter::once(0).chain(totals).collect(),
            text,
        }
    }

    /// The decoded text. Spans count its bytes.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// An error about `span`.
    pub fn error(
        &self,
        span: Range<usize>,
        message: impl AsRef<str>,
        help: Option<String>,
    ) -> Diagnostic {
        self.diagnostic(Severity::Error, span, message.as_ref(), help)
    }

    /// A warning about `span`.
    pub fn warning(
        &self,
        span: Range<usize>,
        message: impl AsRef<str>,
        help: Option<String>,
    ) -> Diagnostic {
        self.diagnostic(Severity::Warning, span, message.as_ref(), help)
    }

    fn diagnostic(
        &self,
        severity: Severity,
        span: Range<usize>,
        message: &str,
        help: Option<String>,
    ) -> Diagnostic {
        let mut diagnostic = Diagnostic::new(severity, self, span, message);
        if let Some(help) = help {
            diagnostic.set_help(&help);
        }
        diagnostic
    }

    /// Its path, as it was given.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// Both count from 1.
    pub(crate) fn line_and_column(&self, offset: usize) -> (u32, u32) {
        let line = self.line_starts.partition_point(|&start| start <= offset);
        let column = self.chars_before(offset) - self.chars_before(self.line_starts[line - 1]) + 1;
        (line as u32, column as u32)
    }

    /// The bytes of a line, without its ending.
    pub(crate) fn line_range(&self, line: u32) -> Range<usize> {
        let end = self.line_starts.get(line as usize).map_or(self.text.len(), |next| next - 1);
        self.line_starts[line as usize - 1]..end
    }

    fn chars_before(&self, offset: usize) -> usize {
        let stride = offset / STRIDE;
        self.chars_before_stride[stride]
            + count_chars(&self.text.as_bytes()[stride * STRIDE..offset])
    }
}

fn count_chars(utf8: &[u8]) -> usize {
    utf8.iter().filter(|&&byte| byte & 0xc0 != 0x80).count()
}
