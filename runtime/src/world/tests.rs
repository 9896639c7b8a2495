//! What the public API cannot show of a world.

use std::time::Duration;

use sbvm_compiler::Passes;
use sbvm_frontend::{Options, Sources};

use crate::{Outbox, Program, World};

fn world(source: &str) -> World {
    let mut sources = Sources::default();
    sources.add("world.sb", source.as_bytes());
    let sbir = sbvm_frontend::compile(&sources, &Options::default()).world.unwrap();
    let image = sbvm_compiler::compile(sbir, Passes::All, &Default::default()).unwrap();
    World::new(&Program::load(image).unwrap()).unwrap()
}

#[test]
fn a_block_whose_entities_all_wait_is_not_visited() {
    for test in ["coins > 0", "Ida.coins > 0", "friend.coins > 0"] {
        let mut world = world(&format!(
            "template Folk {{ coins: 1, friend: Ida, uses behaviors: [{{ tree: Main }}] }}
             character Ida from Folk {{}}
             behavior Main {{ if({test}) {{ Wait }} }}"
        ));
        world.spawn_many("Folk", 600, &[]).unwrap();
        world.tick(Duration::from_secs(1), &mut Outbox::new()).unwrap();
        assert_eq!(world.store().population.seating.due.blocks.iter().count(), 0, "{test}");
    }
}
