//! The walker, against traces worked out from the semantics.

mod scripts;
mod stage;
mod trees;
mod worlds;
