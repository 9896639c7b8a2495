//! An evening in a tavern, with a closure for each action.
//!
//!     cargo run --example handlers

use std::time::Duration;

use sbvm::{Handlers, Status, World};

/// The game's own state, which every handler is lent.
#[derive(Default)]
struct Tavern {
    mugs: u32,
    singers: usize,
    fled: usize,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let program = sbvm::compile_str(include_str!("tavern/tavern.sb"))?;
    let (thirst, fire) = (program.field::<i64>("thirst")?, program.field::<bool>("fire")?);

    let handlers = Handlers::<Tavern>::new()
        .on("Drink", move |tavern, patron| {
            tavern.mugs += 1;
            let drunk = patron.get(thirst).and_then(|left| patron.set(thirst, &(left - 1)));
            if drunk.is_ok() { Status::Success } else { Status::Failure }
        })
        .on_batch("Sing", |tavern, batch| {
            tavern.singers += batch.entities().len();
            // Nobody is called about them again until something cuts the song off.
            batch.set_all(Status::Pending);
        })
        .on_batch("RunOutside", |tavern, batch| {
            tavern.fled += batch.entities().len();
            batch.set_all(Status::Pending);
        })
        .on_halt(|tavern, _| tavern.singers -= 1);
    assert!(handlers.unhandled(&program).is_empty());

    let (mut world, mut tavern) = (World::new(&program)?, Tavern::default());
    world.spawn_many("Patron", 1000, &[])?;
    let taproom = world.find("Taproom")?;
    for minute in 0..7 {
        world.set(taproom, fire, &(minute == 6))?;
        world.tick(Duration::from_mins(1), &mut handlers.with(&mut tavern))?;
        let Tavern { mugs, singers, fled } = tavern;
        println!("minute {minute}: {mugs} mugs drunk, {singers} singing, {fled} outside");
    }
    Ok(())
}
