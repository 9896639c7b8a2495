//! Why a file or a world is refused.

use std::fmt;

use sbvm_base::LimitExceeded;
use sbvm_base::envelope::EnvelopeError;

use crate::{StrId, Type};

/// Why an SBIR file or a [`World`](crate::World) was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
pub enum Error {
    #[error(transparent)]
    Envelope(EnvelopeError),
    #[error(transparent)]
    Limit(#[from] LimitExceeded),
    #[error("the SBIR is invalid: it ends in the middle of a table")]
    Unfinished,
    #[error("the SBIR is invalid: it holds an unknown tag, an overlong number or broken UTF-8")]
    Malformed,
    #[error("the SBIR is invalid: {0} bytes follow its last table")]
    TrailingBytes(usize),
    #[error(
        "the SBIR is invalid: the `on exit` of state {0} is empty, out of order or of no state"
    )]
    StrayExits(u64),
    #[error("the SBIR is invalid: entry {index} of `{table}` {cause}")]
    Invalid { table: Table, index: usize, cause: Cause },
}

impl From<EnvelopeError> for Error {
    /// Reports every limit through one variant, wherever it was reached.
    fn from(error: EnvelopeError) -> Self {
        match error {
            EnvelopeError::Limit(exceeded) => Error::Limit(exceeded),
            other => Error::Envelope(other),
        }
    }
}

/// One of the tables of a [`World`](crate::World).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Table {
    Strings,
    Enums,
    Values,
    Exprs,
    Actions,
    Nodes,
    Schedules,
    Arcs,
    Kinds,
    Prose,
    Events,
    Signatures,
    Families,
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// What is wrong with an entry. Strings appear by index, because their text is untrusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
pub enum Cause {
    #[error("refers to entry {index} of `{table}`, which does not exist or does not precede it")]
    Dangling { table: Table, index: usize },
    #[error("repeats string {}, which must be unique there", .0.0)]
    Duplicate(StrId),
    #[error("has no variant, child or state")]
    Empty,
    #[error("holds NaN, an infinity or negative zero")]
    BadFloat,
    #[error("has a low bound above its high bound")]
    ReversedRange,
    #[error("holds a range where it needs a constant")]
    UnexpectedRange,
    #[error("draws from a value that is not a range")]
    NotARange,
    #[error("has members that are repeated or out of order")]
    UnsortedMembers,
    #[error("refers to a template as an entity")]
    TemplateAsEntity,
    #[error("has the type {found:?} where it needs {expected:?}")]
    WrongType { expected: Type, found: Type },
    #[error("orders or calculates with the type {0:?}")]
    NotNumeric(Type),
    #[error("uses an item outside its quantifier, `find` or `each`")]
    FreeItem,
    #[error("has a line, column, day, count or duration that is not positive")]
    NotPositive,
    #[error("has a block that ends when it starts")]
    EmptyBlock,
    #[error("names a day, month or season with a capital letter")]
    NotLowerCase,
    #[error("has a transition to state {0}, which does not exist")]
    MissingState(u32),
    #[error("has more than one schedule slot")]
    SecondSchedule,
    #[error("stores no field of type {ty:?} named by string {}", name.0)]
    MissingField { name: StrId, ty: Type },
    #[error("is out of order: entities come first, then each relationship with its sides")]
    Misplaced,
    #[error("is a relationship with fewer than two sides")]
    TooFewSides,
    #[error("has a participant that is not a character, an institution or a location")]
    BadParticipant,
    #[error("is a side that does not store the reference `{0}`")]
    MissingSideField(&'static str),
    #[error("uses `after` other than as the whole condition of a transition")]
    StrayAfter,
    #[error("starts a field with a name that its enum lacks")]
    NotAVariant,
    #[error("is a `find` that does not test an `exists`")]
    NotASearch,
    #[error("does not give the arguments that its action declares")]
    WrongArguments,
    #[error("gives a function or an operator what it does not take")]
    WrongOperands,
    #[error("is a `set` that writes to another entity")]
    ForeignWrite,
    #[error("is an `every` that holds a node which can run on or has a memory")]
    NotBrief,
    #[error("could run more than {} actions at once", sbvm_base::MAX_CHANNELS)]
    TooWide,
}

impl Cause {
    /// Blames an entry.
    pub(crate) fn at(self, table: Table, index: usize) -> Error {
        Error::Invalid { table, index, cause: self }
    }
}
