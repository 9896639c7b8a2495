//! What a reader should know before a story or an explanation: who plays the game's part, and what
//! that leaves undone.

use std::collections::BTreeMap;

use sbvm::{Field, Value, World};
use sbvm_scenario::Script;

use crate::session::Game;
use crate::words::listed;

const MOST_INPUTS: usize = 12;

pub fn notes(game: Game<'_>, world: &World, script: &Script) -> Vec<String> {
    let is_improvised = game == Game::Improvised;
    let mut notes = Vec::new();
    if is_improvised {
        notes.push(
            "No scenario is played, so the game is improvised: actions take a made-up time, and \
             fields that conditions test change at random."
                .to_owned(),
        );
    }
    // An input that a life arc sets for any of its owners is the world's own business.
    let mut inputs = BTreeMap::<_, bool>::new();
    for input in world.program().inputs() {
        *inputs.entry(input.name).or_default() |= input.is_set_by_arc;
    }
    let written = script.written_fields();
    let is_written = |name: &&str| {
        let field: Option<Field<Value>> = world.program().field(name).ok();
        field.is_some_and(|field| written.contains(&field.to_bits()))
    };
    let (driven, unset): (Vec<_>, Vec<_>) =
        inputs.into_iter().filter(|it| !it.1).map(|it| it.0).partition(is_written);
    if is_improvised && !driven.is_empty() {
        let names = listed(driven, MOST_INPUTS);
        notes.push(format!("Nothing ever sets these inputs, so they are improvised: {names}."));
    }
    if !unset.is_empty() {
        let names = listed(unset, MOST_INPUTS);
        notes.push(format!("Nothing ever sets these inputs, so they stay zero or empty: {names}."));
    }
    notes
}
