//! What a game can ask about an NPC.

use std::time::Duration;

use sbvm::{Entity, ErrorKind, Handlers, Millis, Outbox, Role, World};

use crate::game::*;

fn baker() -> (World, Entity) {
    let program = compile(
        r#"template Villager {
               loaves: 0
               ---past
               Born here.
               ---
           }
           character Wren from Villager { uses schedule: Day }
           schedule Day { block bake { 04:00 - 09:00, action: Bake, place: "oven", heat: 220 } }
           behavior Bake { then morning { if(loaves < 9) include Knead } }
           behavior Knead { choose dough { Fold } }
           life_arc Career {
               state novice {
                   on enter { Wren.loaves: 1 }
                   on loaves > 2 -> master
                   ---mood
                   Eager.
                   ---
               }
               state master { }
           }"#,
    );
    let world = World::builder(&program).start(Duration::from_hours(4)).build().unwrap();
    let wren = world.find("Wren").unwrap();
    (world, wren)
}

#[test]
fn arc_states_are_asked_for_and_announced() {
    let (mut world, wren) = baker();
    assert_eq!(world.arc_state(wren, "Career"), Ok(None));
    let handlers = Handlers::<Vec<String>>::new().on_enter(move |log, entered| {
        assert_eq!((entered.arc, entered.entities), ("Career", &[wren][..]));
        log.push(entered.state.to_owned());
    });
    let mut log = Vec::new();
    world.tick(SECOND, &mut handlers.with(&mut log)).unwrap();
    assert_eq!(world.arc_state(wren, "Career"), Ok(Some("novice")));
    world.write(wren, "loaves", 3_i64);
    world.tick(SECOND, &mut handlers.with(&mut log)).unwrap();
    assert!(world.arcs(wren).unwrap().eq([("Career", Some("master"))]));
    assert_eq!(log, ["novice", "master"]);
    assert_eq!(refusal(world.arc_state(wren, "Carer")), ErrorKind::UnknownName);
}

#[test]
fn the_schedule_block_has_its_fields() {
    let (mut world, wren) = baker();
    let block = world.schedule_block(wren).unwrap().unwrap();
    assert_eq!((block.schedule, block.name), ("Day", Some("bake")));
    assert_eq!((block.start, block.end), (Millis(4 * 3_600_000), Millis(9 * 3_600_000)));
    assert_eq!(block.fields, [("heat".into(), 220.into()), ("place".into(), "oven".into())].into());
    world.tick(Duration::from_hours(5), &mut Outbox::new()).unwrap();
    assert_eq!(world.schedule_block(wren), Ok(None));
}

#[test]
fn the_running_action_has_its_path_and_its_reasons() {
    let (mut world, wren) = baker();
    assert_eq!(world.running_action(wren), Ok(None));
    world.watch(wren, true).unwrap();
    world.step();
    let running = world.running_action(wren).unwrap().unwrap();
    assert_eq!((running.name, running.path), ("Fold", vec!["Bake", "morning", "Knead", "dough"]));
    let why = world.explain(wren).unwrap().to_string();
    assert!(why.contains("loaves < 9") && why.contains("Fold"), "{why}");
}

#[test]
fn prose_is_inherited() {
    let (mut world, wren) = baker();
    let villager = world.spawn("Villager").unwrap();
    assert_eq!(
        [wren, villager].map(|it| world.prose(it, "past").unwrap()),
        [Some("Born here."); 2]
    );
    assert_eq!(world.prose(wren, "future"), Ok(None));
    assert!(world.program().prose("Career.novice").eq([("mood", "Eager.")]));
    assert_eq!((world.name_of(wren), world.role_of(wren)), (Ok("Wren"), Ok(Role::Character)));
    assert_eq!(world.name_of(villager), Ok("Villager"));
    assert_eq!(refusal(world.find("Villager")), ErrorKind::UnknownName);
}
