//! The colony's Storybook sources.

use sbvm::Program;

use crate::{Result, common};

const FILES: [(&str, &str); 6] = [
    ("common.sb", include_str!("world/common.sb")),
    ("game.sb", include_str!("world/game.sb")),
    ("jobs.sb", include_str!("world/jobs.sb")),
    ("people.sb", include_str!("world/people.sb")),
    ("places.sb", include_str!("world/places.sb")),
    ("schedules.sb", include_str!("world/schedules.sb")),
];

pub fn original() -> Result<Program> {
    compile(str::to_owned)
}

/// The program after a writer has changed one line of dialogue.
pub fn edited() -> Result<Program> {
    compile(|text| text.replace("La la la", "Tra la la"))
}

fn compile(edit: fn(&str) -> String) -> Result<Program> {
    common::compile(FILES.map(|(path, text)| (path, edit(text))))
}
