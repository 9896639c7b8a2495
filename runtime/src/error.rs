//! The one error type of the API.

use std::fmt;

use sbvm_base::envelope::EnvelopeError;
use sbvm_base::text::{Plain, nearest};
use sbvm_base::{Limit, LimitExceeded};
use sbvm_bytecode::LoadError;

/// What went wrong, for programs to match on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file could not be read.
    Io,
    /// A file is damaged, of another format, too new, or not valid.
    InvalidFile,
    /// The sources have errors.
    InvalidSource,
    /// A limit would be exceeded.
    Limit(Limit),
    /// The program or the entity has nothing of this name.
    UnknownName,
    /// The handle's entity has been despawned.
    StaleEntity,
    /// A field or an argument has another type.
    WrongType,
    /// The value cannot be stored or used: a NaN, a name outside its enum, a wrong count.
    InvalidValue,
    /// The field is derived.
    ReadOnly,
    /// The calendar is not sound, or does not know a name that a schedule uses.
    Calendar,
    /// [`Engine::Jit`](crate::Engine::Jit) was asked for, and cannot run here.
    JitUnavailable,
    /// A fault in sbvm itself cut a tick short, and the world has not been restored since.
    Interrupted,
}

/// An error with a message for people. Unless a method says otherwise, a call that fails changes
/// nothing.
#[derive(Clone, PartialEq, Eq)]
pub struct Error(Box<(ErrorKind, String)>);

impl Error {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Error(Box::new((kind, message.to_string())))
    }

    #[cold]
    pub(crate) fn unknown<'a>(
        what: &str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let hint = nearest(name, known).map(|near| format!("; did you mean `{}`?", Plain(near)));
        let message = format!("there is no {what} `{}`{}", Plain(name), hint.unwrap_or_default());
        Error::new(ErrorKind::UnknownName, message)
    }

    #[cold]
    pub(crate) fn stale(entity: crate::Entity) -> Self {
        let message = format!("{entity:?} has been despawned, or is not of this world");
        Error::new(ErrorKind::StaleEntity, message)
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.0
    }

    pub(crate) fn of_envelope(error: EnvelopeError) -> Self {
        match error {
            EnvelopeError::Limit(limit) => limit.into(),
            _ => Error::new(ErrorKind::InvalidFile, error),
        }
    }

    pub(crate) fn of_load(error: LoadError) -> Self {
        match error {
            LoadError::Envelope(error) => Error::of_envelope(error),
            LoadError::Limit(limit) => limit.into(),
            LoadError::Invalid(error) => Error::new(ErrorKind::InvalidFile, error),
        }
    }
}

#[doc(hidden)]
impl From<LimitExceeded> for Error {
    fn from(exceeded: LimitExceeded) -> Self {
        Error::new(ErrorKind::Limit(exceeded.limit()), exceeded)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.1)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.kind())
    }
}

impl std::error::Error for Error {}

pub(crate) type Result<T = (), E = Error> = std::result::Result<T, E>;
