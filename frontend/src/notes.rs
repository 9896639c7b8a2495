//! What the passes jot down for an editor, so that it reads each name as they do.
#![cfg_attr(not(feature = "index"), expect(dead_code))]

use std::cell::RefCell;

use crate::context::{Context, Span};
use crate::resolve::{DeclId, OwnerId};
use crate::syntax::ast::{Category, Name};
use crate::types::Ty;
use crate::typing::{Access, Route};

/// What a name has turned out to mean.
#[derive(Clone, Copy)]
pub(crate) enum Note {
    Declaration(DeclId),
    /// A field that this owner reaches by this route.
    Field(OwnerId, Route),
    /// A field of a value of this type.
    Member(Ty),
}

/// What was looked for at the cursor.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Hint {
    Keyword(&'static str),
    /// A keyword that a colon follows.
    Key(&'static str),
    OneOf(&'static [&'static str]),
    Declaration(Category),
    /// The name of a field that is being declared.
    NewField,
    /// The name of an argument of the action or behavior that is named there.
    Argument(Span),
    Field(OwnerId, Access),
    Member(Ty),
    Value(Ty),
}

#[derive(Default)]
pub(crate) struct Notebook {
    /// One byte of a word.
    pub cursor: Option<Span>,
    /// With the length of the name that each is about, which may be a part of its span.
    pub notes: RefCell<Vec<(Span, usize, Note)>>,
    pub hints: RefCell<Vec<Hint>>,
}

impl Notebook {
    pub fn is_at(&self, span: Span) -> bool {
        self.cursor
            .is_some_and(|it| it.file == span.file && span.range().contains(&(it.start as usize)))
    }
}

impl Context<'_> {
    /// Whether all that is wanted is what could stand at the cursor.
    pub fn is_completing(&self) -> bool {
        self.notebook.as_ref().is_some_and(|it| it.cursor.is_some())
    }

    #[inline]
    pub fn note(&self, name: Name<'_>, note: Note) {
        if let Some(notebook) = &self.notebook
            && notebook.cursor.is_none_or(|cursor| cursor.file == name.span.file)
        {
            notebook.notes.borrow_mut().push((name.span, name.text.len(), note));
        }
    }

    #[inline]
    pub fn hint(&self, span: Span, hint: Hint) {
        if let Some(notebook) = self.notebook.as_ref().filter(|it| it.is_at(span)) {
            notebook.hints.borrow_mut().push(hint);
        }
    }
}
