//! What every pass shares: the files, the options, the arena, and the diagnostics so far.

use std::cell::{Cell, RefCell};
use std::fmt::Display;
use std::ops::Range;

use bumpalo::Bump;
use rustc_hash::FxHashSet;
use sbvm_base::Limit;

use crate::notes::Notebook;
use crate::sources::{FileId, Files};
use crate::tables::Extent;
use crate::text::{Fix, Speller};
use crate::{Diagnostic, Options, Severity};

/// Diagnostics of one severity that are kept.
const MOST_SHOWN: usize = 200;

/// Bytes of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(file: FileId, range: Range<usize>) -> Self {
        Span { file, start: range.start as u32, end: range.end as u32 }
    }

    pub fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

pub(crate) struct Context<'a> {
    pub files: &'a Files,
    pub options: &'a Options,
    pub arena: &'a Bump,
    /// For an editor.
    pub notebook: Option<Notebook>,
    pub speller: Speller,
    log: RefCell<Log>,
    spent: Cell<u64>,
}

#[derive(Default)]
struct Log {
    diagnostics: Vec<(FileId, Diagnostic)>,
    /// Code is typed once per owner, but each place is reported once.
    places: FxHashSet<(Span, Severity)>,
    topics: FxHashSet<String>,
    errors: usize,
    warnings: usize,
    /// How often [`Context::error`] was called.
    mistakes: usize,
    /// Code that could not be read whole, of which nothing more is said.
    broken: Vec<Span>,
    /// The words that were skipped there. What seems wrong with their uses may be right.
    lost: FxHashSet<String>,
}

impl<'a> Context<'a> {
    pub fn new(files: &'a Files, options: &'a Options, arena: &'a Bump) -> Self {
        let (speller, log, spent) = Default::default();
        let cx = Context { files, options, arena, notebook: None, speller, log, spent };
        files.damaged.iter().for_each(|(file, error)| cx.refuse_file(*file, error.clone()));
        cx
    }

    pub fn text(&self, span: Span) -> &'a str {
        &self.files[span.file].text()[span.range()]
    }

    pub fn follows_dot(&self, span: Span) -> bool {
        self.files[span.file].text()[..span.start as usize].ends_with('.')
    }

    /// `file:line`, for a message that points to a second place.
    pub fn place(&self, span: Span) -> String {
        let file = &self.files[span.file];
        format!("{}:{}", file.path(), file.line_and_column(span.start as usize).0)
    }

    pub fn error(&self, span: Span, message: impl Display) -> Reported<'_> {
        self.log.borrow_mut().mistakes += 1;
        self.report(Severity::Error, span, &message)
    }

    pub fn warning(&self, span: Span, message: impl Display) -> Reported<'_> {
        self.report(Severity::Warning, span, &message)
    }

    /// A warning that is an error in strict mode.
    pub fn lenient(&self, span: Span, message: impl Display) -> Reported<'_> {
        let severity = if self.options.strict { Severity::Error } else { Severity::Warning };
        self.report(severity, span, &message)
    }

    /// Notes a use of what Storybook 0.2 lacks, if the sources are to be portable.
    pub fn extension(&self, span: Span, what: impl Display) {
        if self.options.portable {
            self.lenient(span, format_args!("{what} is not part of Storybook 0.2"));
        }
    }

    /// Reports a second `what` of the same name.
    pub fn duplicate(&self, what: &str, name: &str, span: Span, first: Span) {
        self.error(span, format_args!("duplicate {what} `{name}`"))
            .help(format_args!("the first is at {}; rename or remove one", self.place(first)));
    }

    /// Reports the one error that is said of a file.
    pub fn refuse_file(&self, file: FileId, error: Diagnostic) {
        let (mut log, whole) =
            (self.log.borrow_mut(), Span::new(file, 0..self.files[file].text().len()));
        if !log.broken.contains(&whole) {
            log.errors += 1;
            log.diagnostics.push((file, error));
            log.broken.push(whole);
        }
    }

    pub fn mistakes(&self) -> usize {
        self.log.borrow().mistakes
    }

    /// Whether no further error would be shown.
    pub fn is_full(&self) -> bool {
        self.log.borrow().errors > MOST_SHOWN
    }

    /// Has nothing more reported within `span`.
    pub fn give_up_on(&self, span: Span) {
        if !self.is_full() {
            self.log.borrow_mut().broken.push(span);
        }
    }

    /// Has nothing more reported of a name that is among the words of `text`.
    pub fn lose(&self, text: &str) {
        let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        self.log.borrow_mut().lost.extend(words.filter(|it| !it.is_empty()).map(str::to_owned));
    }

    fn is_excused(&self, log: &Log, span: Span) -> bool {
        let is_within =
            |it: &Span| it.file == span.file && it.start <= span.start && span.end <= it.end;
        let name = self.files[span.file].text().get(span.range()).unwrap_or_default();
        log.broken.iter().any(is_within)
            || (!log.lost.is_empty() && log.lost.contains(name.rsplit("::").next().unwrap_or(name)))
    }

    fn report(&self, severity: Severity, span: Span, message: &dyn Display) -> Reported<'_> {
        let log = &mut *self.log.borrow_mut();
        if self.is_excused(log, span) {
            return Reported::DROPPED;
        }
        let (count, plural) = match severity {
            Severity::Error => (&mut log.errors, "errors"),
            Severity::Warning => (&mut log.warnings, "warnings"),
        };
        if *count > MOST_SHOWN || !log.places.insert((span, severity)) {
            return Reported::DROPPED;
        }
        *count += 1;
        let shown = *count <= MOST_SHOWN;
        let message = match shown {
            true => message.to_string(),
            false => format!("there are more than {MOST_SHOWN} {plural}; the rest are not shown"),
        };
        let diagnostic = Diagnostic::new(severity, &self.files[span.file], span.range(), &message);
        log.diagnostics.push((span.file, diagnostic));
        Reported(shown.then_some((
            Logbook { log: &self.log, files: self.files, speller: &self.speller },
            span,
            log.diagnostics.len() - 1,
        )))
    }

    /// Whether `topic` comes up for the first time.
    pub fn is_new(&self, topic: impl Display) -> bool {
        self.log.borrow_mut().topics.insert(topic.to_string())
    }

    pub fn has_errors(&self) -> bool {
        self.log.borrow().errors > 0
    }

    /// Refuses an `amount` of `what` that is above `limit`.
    pub fn within(&self, limit: Limit, amount: u64, span: Span, what: impl Display) -> Option<()> {
        let checked = self.options.limits.check(limit, amount);
        checked.map_err(|exceeded| self.error(span, format_args!("{what}: {exceeded}"))).ok()
    }

    /// Refuses `what` if, written out, it is deeper than `depth` allows or too large.
    pub fn fits(&self, extent: Extent, depth: Limit, span: Span, what: impl Display) -> Option<()> {
        self.within(depth, extent.depth, span, format_args!("{what} nests too deeply"))?;
        self.within(Limit::ExpandedSize, extent.size, span, format_args!("{what} is too large"))
    }

    /// Counts work that grows with the program written out, not with its source.
    pub fn spend(&self, amount: usize, span: Span) -> Option<()> {
        if self.is_exhausted() {
            return None;
        }
        self.spent.set(self.spent.get().saturating_add(amount as u64));
        self.within(Limit::ProgramSize, self.spent.get(), span, "the program grows too large here")
    }

    pub fn is_exhausted(&self) -> bool {
        self.spent.get() > self.options.limits.get(Limit::ProgramSize)
    }

    /// In source order.
    pub fn take_diagnostics(&self) -> Vec<(FileId, Diagnostic)> {
        let mut all = std::mem::take(&mut self.log.borrow_mut().diagnostics);
        all.sort_by_key(|(file, diagnostic)| (*file, diagnostic.line(), diagnostic.column()));
        all
    }
}

/// A diagnostic that can still get a help. If it was dropped, working out the help costs nothing.
pub(crate) struct Reported<'c>(Option<(Logbook<'c>, Span, usize)>);

#[derive(Clone, Copy)]
struct Logbook<'c> {
    log: &'c RefCell<Log>,
    files: &'c Files,
    speller: &'c Speller,
}

impl Reported<'_> {
    pub const DROPPED: Self = Reported(None);

    pub fn is_shown(&self) -> bool {
        self.0.is_some()
    }

    pub fn help(self, help: impl Display) -> Self {
        if let Some((book, _, at)) = self.0 {
            book.log.borrow_mut().diagnostics[at].1.set_help(&help.to_string());
        }
        self
    }

    pub fn maybe_help(self, help: Option<impl Display>) -> Self {
        match help {
            Some(help) => self.help(help),
            None => self,
        }
    }

    /// Adds the edit that the help describes: `text` in place of `span`.
    pub fn fix(self, span: Span, text: impl Display) -> Self {
        if let Some((book, _, at)) = self.0.filter(|(_, own, _)| own.file == span.file) {
            let fix = Fix { range: span.range(), text: text.to_string() };
            book.log.borrow_mut().diagnostics[at].1.set_fix(fix);
        }
        self
    }

    /// Replaces the help with the advice to write `text` in place of `span`.
    pub fn write(self, span: Span, text: impl Display) -> Self {
        self.help(format_args!("write `{text}`")).fix(span, text)
    }

    /// Replaces the help with the advice to write `meant` in place of `name`.
    pub fn meant(self, name: &str, meant: impl Display) -> Self {
        let Some((book, span, _)) = self.0 else { return self };
        let helped = self.help(format_args!("did you mean `{meant}`?"));
        match book.files[span.file].text()[span.range()]
            .to_ascii_lowercase()
            .rfind(&name.to_ascii_lowercase())
        {
            Some(at) => {
                let start = span.start as usize + at;
                helped.fix(Span::new(span.file, start..start + name.len()), meant)
            }
            None => helped,
        }
    }

    /// Replaces the help if `name` is near one of `candidates`.
    pub fn suggest<'n>(self, name: &str, candidates: impl IntoIterator<Item = &'n str>) -> Self {
        match self.0.and_then(|(book, ..)| book.speller.nearest(name, candidates)) {
            Some(near) => self.meant(name, near),
            None => self,
        }
    }

    /// Replaces the help if a literal can be written as the type that is wanted.
    pub fn convert(self, conversion: Option<(Span, String)>) -> Self {
        let Some((span, fixed)) = conversion else { return self };
        self.help(format_args!("no value is converted to another type; write `{fixed}`"))
            .fix(span, fixed)
    }
}
