//! An evening in a tavern, without callbacks: the game reads events, and completes actions later.
//!
//! It needs no feature of sbvm, as a shipped game would not:
//!
//!     sbvm compile examples/tavern -o tavern.sbc
//!     cargo run --example outbox --no-default-features -- tavern.sbc

use std::collections::BTreeMap;
use std::time::Duration;

use sbvm::{Action, Event, Outbox, Outcome, Program, Value, World};

const DRINK: Action = Action::named("Drink");
const SING: Action = Action::named("Sing");

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let program = Program::open(std::env::args_os().nth(1).ok_or("usage: outbox TAVERN.sbc")?)?;
    let (thirst, fire) = (program.field::<i64>("thirst")?, program.field::<bool>("fire")?);
    let (mut world, mut outbox) = (World::new(&program)?, Outbox::new());
    world.spawn_many("Patron", 3, &[])?;
    let taproom = world.find("Taproom")?;

    // Who drinks, with the ticket and the minute at which the mug is empty.
    let mut mugs = BTreeMap::new();
    for minute in 0..20 {
        world.set(taproom, fire, &(minute == 19))?;
        world.tick(Duration::from_mins(1), &mut outbox)?;
        for event in outbox.drain() {
            match event {
                Event::Started(it) if it.action == DRINK => {
                    let sips = it.argument("sips").and_then(Value::as_int).unwrap_or(1);
                    mugs.insert(it.entity, (it.ticket, minute + sips));
                }
                Event::Started(it) if it.action == SING => println!("{:?} sings", it.entity),
                Event::Started(it) => println!("{:?} runs outside", it.entity),
                Event::Halted(it) => _ = mugs.remove(&it.entity),
                _ => {}
            }
        }
        for (patron, (ticket, _)) in mugs.extract_if(.., |_, mug| mug.1 == minute) {
            world.set(patron, thirst, &(world.get(patron, thirst)? - 1))?;
            world.complete(ticket, Outcome::Success);
        }
    }
    Ok(())
}
