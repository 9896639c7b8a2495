//! What the editor layer answers.

mod completion;
mod desk;
mod formatting;
mod grammars;
mod navigation;
mod projects;
