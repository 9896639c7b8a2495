//! Errors and warnings.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use sbvm_base::text::{Plain, steers_terminal};

use super::SourceFile;

/// Bytes of a line that are kept before and after the start of the place.
const KEPT_BEFORE: usize = 100;
const KEPT_AFTER: usize = 140;

/// Whether a [`Diagnostic`] stops compilation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// It does.
    Error,
    /// It does not.
    Warning,
}

/// A message about a place in a file. It displays with its source line, without colour.
#[derive(Clone, Debug)]
pub struct Diagnostic(Box<Parts>);

#[derive(Clone, Debug)]
struct Parts {
    severity: Severity,
    message: String,
    help: Option<String>,
    file: String,
    line: u32,
    column: u32,
    excerpt: String,
    highlight: Range<usize>,
    #[cfg(feature = "index")]
    span: Range<usize>,
    fix: Option<Fix>,
}

/// An edit that mends a mistake, in the file of its diagnostic.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "index"), expect(dead_code))]
pub struct Fix {
    /// The bytes to replace.
    pub range: Range<usize>,
    /// What to put there.
    pub text: String,
}

impl Diagnostic {
    pub(crate) fn new(
        severity: Severity,
        file: &SourceFile,
        span: Range<usize>,
        message: &str,
    ) -> Self {
        let text = file.text();
        let start = text.floor_char_boundary(span.start);
        let (line, column) = file.line_and_column(start);
        let (excerpt, highlight) = excerpt(text, start..span.end, file.line_range(line));
        Diagnostic(Box::new(Parts {
            severity,
            message: Plain(message).to_string(),
            help: None,
            file: file.path().to_owned(),
            line,
            column,
            excerpt,
            highlight,
            #[cfg(feature = "index")]
            span: start..text.ceil_char_boundary(span.end),
            fix: None,
        }))
    }

    pub(crate) fn set_help(&mut self, help: &str) {
        (self.0.help, self.0.fix) = (Some(Plain(help).to_string()), None);
    }

    pub(crate) fn set_fix(&mut self, fix: Fix) {
        self.0.fix = Some(fix);
    }

    #[cfg(feature = "index")]
    pub(crate) fn span_and_fix(&self) -> (Range<usize>, Option<Fix>) {
        (self.0.span.clone(), self.0.fix.clone())
    }

    /// Whether it is an error or a warning.
    pub fn severity(&self) -> Severity {
        self.0.severity
    }

    /// What is wrong, on one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The file's path, as it was given.
    pub fn file(&self) -> &str {
        &self.0.file
    }

    /// The line, from 1.
    pub fn line(&self) -> u32 {
        self.0.line
    }

    /// The column, from 1, in characters.
    pub fn column(&self) -> u32 {
        self.0.column
    }

    /// How to fix it.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The message, its place, the source line and the help, with ANSI colours if `colour`.
    pub fn render(&self, colour: bool) -> String {
        let parts = &*self.0;
        let level = match parts.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let file = Plain(&parts.file).to_string();
        let snippet = Snippet::source(&parts.excerpt)
            .path(&file)
            .line_start(parts.line as usize)
            .annotation(AnnotationKind::Primary.span(parts.highlight.clone()));
        let report = (level.primary_title(&parts.message).element(snippet))
            .elements(self.help().map(|help| Level::HELP.message(help)));
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        // The renderer counts the column in the excerpt, which may start mid-line.
        let place = |column| format!("{file}:{}:{column}", parts.line);
        let in_excerpt = parts.excerpt[..parts.highlight.start].chars().count() + 1;
        renderer.render(&[report]).replacen(&place(in_excerpt), &place(parts.column as usize), 1)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

impl std::error::Error for Diagnostic {}

/// The part of `line` around the start of `span`, safe to print, and where `span` lies in it.
fn excerpt(text: &str, span: Range<usize>, line: Range<usize>) -> (String, Range<usize>) {
    let from = text.floor_char_boundary(span.start.saturating_sub(KEPT_BEFORE)).max(line.start);
    let to = text.floor_char_boundary(span.start + KEPT_AFTER).min(line.end);
    let end = text.floor_char_boundary(span.end).clamp(span.start, to);
    let printable =
        |range: Range<usize>| text[range].replace(|c| c != '\t' && steers_terminal(c), "\u{fffd}");
    let ellipsis = |clipped| if clipped { "..." } else { "" };
    let before = format!("{}{}", ellipsis(from > line.start), printable(from..span.start));
    let marked = printable(span.start..end);
    let excerpt = format!("{before}{marked}{}{}", printable(end..to), ellipsis(to < line.end));
    (excerpt, before.len()..before.len() + marked.len())
}
