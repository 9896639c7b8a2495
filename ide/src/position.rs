//! Places as editors count them.

use std::ops::Range;
use std::path::PathBuf;

use line_index::{LineCol, LineIndex, TextSize, WideEncoding, WideLineCol};

/// A place between two characters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Point {
    /// From 0.
    pub line: u32,
    /// From 0, in units of UTF-16.
    pub column: u32,
}

/// A stretch of a document.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Region {
    /// The document.
    pub path: PathBuf,
    /// Where it lies.
    pub range: Range<Point>,
}

/// Converts the offsets of a text whose lines end in `\n`.
pub(crate) struct Lines(LineIndex);

impl Lines {
    pub fn new(text: &str) -> Self {
        Lines(LineIndex::new(text))
    }

    pub fn point(&self, offset: usize) -> Point {
        let narrow = self.0.try_line_col(TextSize::new(offset as u32));
        let wide = narrow.and_then(|it| self.0.to_wide(WideEncoding::Utf16, it));
        wide.map_or(Point::default(), |it| Point { line: it.line, column: it.col })
    }

    /// A point past the end of its line or of `text` is taken to be at that end.
    pub fn offset(&self, text: &str, point: Point) -> usize {
        let Some(line) = self.0.line(point.line) else { return text.len() };
        let (start, length) = (usize::from(line.start()), text[line].trim_end_matches('\n').len());
        let wide = WideLineCol { line: point.line, col: point.column.min(length as u32) };
        let column = self.0.to_utf8(WideEncoding::Utf16, wide).map_or(0, |LineCol { col, .. }| col);
        text.floor_char_boundary(start + length.min(column as usize))
    }
}
