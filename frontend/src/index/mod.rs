//! What an editor needs to know of a project: its mistakes, its outline, what each name means, and
//! what could stand at the cursor. It comes from the passes that compile, and outlives them.

mod atlas;
mod fields;
mod mentions;
mod offers;
mod outline;

use std::ops::Range;

use bumpalo::Bump;

pub use self::atlas::{Atlas, Spot};
use crate::context::{Context, Span};
use crate::notes::Notebook;
use crate::sources::FileId;
pub use crate::syntax::lexer::{Flaw, KEYWORDS, Kind, tokens};
pub use crate::text::{Encoding, Fix};
use crate::{Diagnostic, Options, SourceFile, Sources, run_passes};

/// Bytes of one of [`Index::files`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Place {
    /// Its file's position.
    pub file: usize,
    /// Its first byte.
    pub start: usize,
    /// The byte after its last.
    pub end: usize,
}

impl Place {
    fn of(span: Span) -> Place {
        Place { file: span.file.index(), start: span.start as usize, end: span.end as usize }
    }

    /// Its bytes.
    pub fn range(self) -> Range<usize> {
        self.start..self.end
    }
}

/// What a name means. Those without a place are one thing wherever their name is the same, as they
/// are to a running world.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Meaning {
    /// The declaration, state, parameter or variable whose name is at this place.
    Declared(Place),
    /// A field, an input or a member.
    Field,
    /// A variant of an enum.
    Variant,
    /// An action of the host.
    Action,
    /// An argument of the action with this name.
    Argument(String),
    /// The module in the file at this position.
    Module(usize),
}

/// A name in the sources.
#[derive(Clone, Debug)]
pub struct Mention {
    /// One word.
    pub place: Place,
    /// What it means.
    pub meaning: Meaning,
    /// Whether it declares that.
    pub is_definition: bool,
    /// What is known of a field, for one of those who run the code.
    pub field: Option<FieldFacts>,
}

/// One owner's field.
#[derive(Clone, Debug)]
pub struct FieldFacts {
    /// Its type, in words.
    pub ty: String,
    /// Who declares it first, or else who has it as an input.
    pub owner: String,
    /// Where, unless it is an input.
    pub declared_at: Option<Place>,
    /// Whether it is computed.
    pub is_derived: bool,
}

/// What sort of thing an [`Item`] or an [`Offer`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[expect(missing_docs, reason = "they are the language's own terms")]
pub enum Sort {
    Variable,
    Argument,
    Field,
    Variant,
    State,
    Block,
    Event,
    Const,
    Function,
    Action,
    Behavior,
    Entity,
    Template,
    Enum,
    Schedule,
    LifeArc,
    Module,
    Keyword,
}

/// A line of a file's outline.
#[derive(Clone, Debug)]
pub struct Item {
    /// What it is.
    pub sort: Sort,
    /// Its name.
    pub name: Place,
    /// All of it.
    pub extent: Place,
    /// The tags and texts of its own prose.
    pub prose: Vec<(String, String)>,
    /// In source order.
    pub children: Vec<Item>,
}

/// A word that could stand at the cursor.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Offer {
    /// What it is.
    pub sort: Sort,
    /// The word.
    pub word: String,
    /// Whether a colon follows it.
    pub is_key: bool,
    /// A type, a signature or a path.
    pub detail: String,
}

/// A diagnostic, with what an editor adds to it.
#[derive(Clone, Debug)]
pub struct Problem {
    /// What it is about.
    pub place: Place,
    /// As `check` gives it.
    pub diagnostic: Diagnostic,
    /// The edit that its help describes.
    pub fix: Option<Fix>,
}

/// All that is known of a project.
#[derive(Default)]
pub struct Index {
    /// Its modules by path, and then any `sbvm.toml`.
    pub files: Vec<SourceFile>,
    /// In source order, as are the rest.
    pub problems: Vec<Problem>,
    /// The declarations.
    pub items: Vec<Item>,
    /// Every name whose meaning is known.
    pub mentions: Vec<Mention>,
    /// For the cursor, the likeliest sorts first.
    pub offers: Vec<Offer>,
}

impl Index {
    /// Reads a project. The `cursor` is a file's path, and a byte of a word there.
    pub fn new(sources: &Sources, cursor: Option<(&str, usize)>) -> Index {
        let (options, mut index) = (Options::default(), Index::default());
        let mut files = match sources.decode(&options) {
            Ok(files) => files,
            Err(diagnostic) => {
                index.files.push(SourceFile::new(diagnostic.file(), String::new()));
                index.problems.push(Problem::new((FileId(0), diagnostic)));
                return index;
            }
        };
        let cursor = cursor.and_then(|(path, at)| {
            Some(Span::new(files.modules().find(|&it| files[it].path() == path)?, at..at + 1))
        });
        let arena = Bump::new();
        let mut cx = Context::new(&files, &options, &arena);
        cx.notebook = Some(Notebook { cursor, ..Notebook::default() });
        run_passes(&cx, |project, parsed| {
            index.items = outline::items(project.names);
            index.mentions = mentions::collect(project, parsed);
            index.offers = offers::collect(project, parsed.0, (&index.mentions, &index.items));
        });
        index.problems = cx.take_diagnostics().into_iter().map(Problem::new).collect();
        files.files.pop();
        index.files = files.files;
        index
    }

    /// The text at a place.
    pub fn text(&self, place: Place) -> &str {
        &self.files[place.file].text()[place.range()]
    }
}

impl Problem {
    fn new((file, diagnostic): (FileId, Diagnostic)) -> Problem {
        let (range, fix) = diagnostic.span_and_fix();
        Problem { place: Place::of(Span::new(file, range)), diagnostic, fix }
    }
}

/// What the syntax of one file says on its own.
pub struct Shape {
    /// The file.
    pub file: SourceFile,
    /// Its errors.
    pub errors: Vec<Diagnostic>,
    /// Where each declaration begins.
    pub declarations: Vec<usize>,
    /// The path in each import.
    pub imports: Vec<String>,
}

impl Shape {
    /// Parses a file.
    pub fn new(path: &str, bytes: &[u8]) -> Result<Shape, Diagnostic> {
        let (mut sources, options, arena) = (Sources::default(), Options::default(), Bump::new());
        sources.add(path, bytes);
        let mut files = sources.decode(&options)?;
        let cx = Context::new(&files, &options, &arena);
        let module = crate::syntax::parse(&cx, FileId(0));
        Ok(Shape {
            errors: cx.take_diagnostics().into_iter().map(|it| it.1).collect(),
            declarations: module.declarations.iter().map(|it| it.extent.start as usize).collect(),
            imports: module.imports.iter().map(|it| it.parts().0.to_string()).collect(),
            file: files.files.swap_remove(0),
        })
    }
}
