//! Source text to syntax trees.
//!
//! Keywords are contextual: the lexer knows only words. The parser checks the shape of a file and
//! of its literals, and leaves counts and ranges to later passes. It keeps what it can of code that
//! is half typed.

mod arcs;
mod assignments;
pub(crate) mod ast;
mod declarations;
mod expressions;
pub(crate) mod lexer;
mod literals;
mod members;
mod parser;
mod schedules;
mod trees;

pub(crate) use declarations::parse;
pub(crate) use lexer::fold_white_space;
pub(crate) use trees::NODE_WORDS;
