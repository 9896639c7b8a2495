//! A game that keeps handles and tickets beside its save. It uses only the first release's calls.

use std::time::Duration;

use sbvm::{Entity, Event, Outbox, Outcome, Program, Ticket, Value, World};

/// Runs a tick, and returns its events by entity.
fn tick(world: &mut World, tickets: &mut Vec<Ticket>) -> Vec<String> {
    let (mut outbox, mut events) = (Outbox::new(), Vec::new());
    world.tick(Duration::from_secs(1), &mut outbox).unwrap();
    for event in outbox.drain() {
        events.push(match event {
            Event::Started(it) => {
                tickets.push(it.ticket);
                (
                    it.entity,
                    format!("+{} {} {:?}", it.action.to_bits(), it.ticket.to_bits(), it.arguments),
                )
            }
            Event::Halted(it) => (it.entity, format!("-{}", it.action.to_bits())),
            Event::Entered { entity, state, .. } => (entity, format!(">{state}")),
            other => panic!("{other:?} is new"),
        });
    }
    tickets.sort();
    events.sort_by_key(|&(entity, _)| entity);
    events.into_iter().map(|(entity, what)| format!("{} {what}", entity.to_bits())).collect()
}

/// Completes every third ticket and writes to every seventh entity, and returns which took.
fn stir(world: &mut World, folk: &[Entity], tickets: &mut Vec<Ticket>) -> Vec<bool> {
    let (now, coins) = (world.ticks(), world.program().field::<i64>("coins").unwrap());
    let mut took = Vec::new();
    for ticket in tickets.extract_if(.., |it| (it.to_bits() + now).is_multiple_of(3)) {
        took.push(world.complete(ticket, Outcome::Success));
    }
    for (at, &entity) in folk.iter().enumerate().skip(now as usize % 7).step_by(7) {
        took.push(world.set(entity, coins, &((at as i64 * now as i64) % 20)).is_ok());
    }
    took
}

/// The world that the fixtures were saved from.
pub fn saved_world(program: &Program) -> World {
    let mut world = World::builder(program).seed(3).build().unwrap();
    let mut folk = ["Isla", "Odo", "Pim"].map(|name| world.find(name).unwrap()).to_vec();
    world.spawn_many("Stall", 3, &[]).unwrap();
    folk.extend(world.spawn_many("Visitor", 540, &[("name", Value::from("Guest ☂"))]).unwrap());
    folk.push(world.spawn("Pim").unwrap());
    let (friend, party) = (program.field("friend").unwrap(), program.field("party").unwrap());
    for (at, &entity) in folk.iter().enumerate().skip(3) {
        let other = |step: usize| folk[(at * step + 1) % folk.len()];
        world.set(entity, friend, &Some(other(5))).unwrap();
        world.set(entity, party, &(0..at % 4).map(|it| other(it + 7)).collect::<Vec<_>>()).unwrap();
        world.set_tick_period(entity, 1 + at as u32 % 5 / 2).unwrap();
        if at % 30 == 0 {
            let name = if at % 60 == 0 { "Kin" } else { "Neighbours" };
            world.add_relationship(name, &[(entity, ""), (folk[at - 1], "")]).unwrap();
        }
    }
    let mut tickets = Vec::new();
    for round in 0..6 {
        stir(&mut world, &folk, &mut tickets);
        tick(&mut world, &mut tickets);
        folk.iter().skip(29 + round).step_by(45).for_each(|&it| _ = world.despawn(it));
        folk.extend(world.spawn_many("Visitor", 4, &[]).unwrap());
    }
    world.despawn(folk[1]);
    folk.iter().step_by(25).for_each(|&it| _ = world.set_paused(it, true));
    let (handles, count) = (folk.iter().map(|it| it.to_bits()), [folk.len() as u64]);
    let words = count.into_iter().chain(handles).chain(tickets.iter().map(|it| it.to_bits()));
    world.set_user_data(words.flat_map(u64::to_le_bytes).collect());
    world
}

/// A hash of each of a world's next ticks, played with the stored handles and tickets, and of all
/// fields and relationships after them.
pub fn sequel(mut world: World) -> String {
    let words: Vec<_> =
        world.user_data().as_chunks().0.iter().map(|&it| u64::from_le_bytes(it)).collect();
    let (folk, tickets) = words[1..].split_at(words[0] as usize);
    let mut folk: Vec<_> = folk.iter().map(|&it| Entity::from_bits(it).unwrap()).collect();
    let mut tickets = tickets.iter().map(|&it| Ticket::from_bits(it).unwrap()).collect();
    let line = |what: &str, all: Vec<String>| {
        let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        format!("{} {what} {:016x}\n", all.len(), all.concat().bytes().fold(0, step))
    };
    let mut lines = String::new();
    for round in 0..16 {
        let took = stir(&mut world, &folk, &mut tickets);
        lines += &line("calls", took.iter().map(bool::to_string).collect());
        lines += &line("events", tick(&mut world, &mut tickets));
        folk.iter().step_by(25).for_each(|&it| _ = world.set_paused(it, round < 4));
        folk.push(world.spawn("Visitor").unwrap());
    }
    let mut state = Vec::new();
    for &entity in folk.iter().filter(|&&it| world.is_alive(it)) {
        for field in world.program().fields(world.name_of(entity).unwrap()).unwrap() {
            let value = world.get::<Value>(entity, world.program().field(field.name).unwrap());
            state.push(format!("{} {} {:?}", entity.to_bits(), field.name, value.unwrap()));
        }
        for it in world.relationships(entity).unwrap() {
            state.push(format!("{:?} {:?}", world.relationship_name(it), world.participants(it)));
        }
    }
    lines + &line("values", state)
}
