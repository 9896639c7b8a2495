//! The Godot 4 addon of sbvm. The comments on its classes are their help in the editor.
//!
//! One rule keeps scripts from harming the engine: no object is bound, and no cell borrowed, while a script runs.
//! A tick only gathers what happened, and scripts hear of it afterwards. Checks alone are answered within the
//! tick, and are refused the world.

mod action;
#[expect(unsafe_code)]
mod addon;
mod batch;
mod columns;
mod editor;
mod error;
mod inspection;
mod npc;
mod project;
mod sources;
mod stage;
mod values;
mod world;
