//! A script's slip. As is usual in Godot, it is logged, and the call does nothing.

use godot::prelude::*;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    World(#[from] sbvm::Error),
    #[error("expected {wanted}, but got {given}")]
    WrongType { wanted: String, given: String },
    #[error("{0} is not an entity")]
    NoEntity(String),
    #[error("`{name}`: {cause}")]
    About { name: String, cause: Box<Error> },
    #[error("{0}")]
    Misuse(String),
}

pub type Result<T = ()> = std::result::Result<T, Error>;

impl Error {
    pub fn wrong_type(wanted: impl ToString, given: &Variant) -> Error {
        let given = godot::global::type_string(given.get_type().ord().into()).to_string();
        Error::WrongType { wanted: wanted.to_string(), given }
    }

    pub fn about(self, name: impl ToString) -> Error {
        Error::About { name: name.to_string(), cause: Box::new(self) }
    }
}

pub fn misuse<T>(message: impl Into<String>) -> Result<T> {
    Err(Error::Misuse(message.into()))
}

pub fn on_main_thread() -> Result {
    if godot::init::is_main_thread() {
        Ok(())
    } else {
        misuse("a world is used on the main thread only")
    }
}

/// What a call gives; or, once its error is logged, an empty value.
pub fn logged<T: Default>(call: impl FnOnce() -> Result<T>) -> T {
    on_main_thread().and_then(|()| call()).unwrap_or_else(|error| {
        godot_error!("sbvm: {error}");
        T::default()
    })
}
