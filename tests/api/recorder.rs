//! The report of a running game.

use crate::game::Play;
use std::time::Duration;

use sbvm::{Entity, Outbox, Recorder, World};

const MILL: &str = "template Hand { sacks: 0, uses behaviors: Work }
    behavior Work { choose { if(sacks > 0) { restart_on(sacks) { Carry(load: sacks) } } Sweep } }";
const FRAME: Duration = Duration::from_millis(100);

fn mill() -> (World, Vec<Entity>) {
    let mut world = World::new(&sbvm::compile_str(MILL).unwrap()).unwrap();
    let hands = world.spawn_many("Hand", 3000, &[]).unwrap();
    (world, hands)
}

/// Gives the followed hand another load on each tick, from 7000 up. Returns the events.
fn play(
    world: &mut World,
    hand: Entity,
    mut recorder: Option<&mut Recorder>,
    ticks: u64,
) -> Vec<String> {
    let (mut outbox, mut events) = (Outbox::new(), Vec::new());
    for _ in 0..ticks {
        world.write(hand, "sacks", 7000 + world.ticks() as i64);
        match &mut recorder {
            Some(recorder) => recorder.tick(world, FRAME, &mut outbox).unwrap(),
            None => world.tick(FRAME, &mut outbox).unwrap(),
        }
        events.extend(outbox.drain().map(|event| format!("{event:?}")));
    }
    events.sort();
    events
}

#[test]
fn the_game_hears_what_it_would_without() {
    let [(mut plain, hands), (mut recorded, _)] = [mill(), mill()];
    let mut recorder = Recorder::new(8);
    recorder.follow(&mut recorded, &hands[..2]).unwrap();
    assert_eq!(
        play(&mut recorded, hands[0], Some(&mut recorder), 20),
        play(&mut plain, hands[0], None, 20)
    );
}

#[test]
fn it_keeps_the_last_ticks_only() {
    let ((mut world, hands), mut recorder) = (mill(), Recorder::new(8));
    recorder.follow(&mut world, &hands[..1]).unwrap();
    play(&mut world, hands[0], Some(&mut recorder), 20);
    let page = recorder.report(&world, "</script>").unwrap();
    let has_load = |tick: i64| page.contains(&format!("load: {}", 7000 + tick));
    assert_eq!(Vec::from_iter((0..20).filter(|&it| has_load(it))), Vec::from_iter(12..20));
    assert_eq!(page.matches("</script>").count(), page.matches("<script").count());
}

#[test]
fn it_outlasts_a_missed_tick_and_a_despawn() {
    let ((mut world, hands), mut recorder) = (mill(), Recorder::new(50));
    recorder.follow(&mut world, &hands[..2]).unwrap();
    play(&mut world, hands[0], Some(&mut recorder), 3);
    play(&mut world, hands[0], None, 1);
    play(&mut world, hands[0], Some(&mut recorder), 2);
    assert!(world.despawn(hands[1]));
    play(&mut world, hands[0], Some(&mut recorder), 2);
    let page = recorder.report(&world, "mill").unwrap();
    assert!(
        !page.contains("load: 7002") && page.contains("load: 7004") && page.contains("load: 7007")
    );
    assert!(recorder.follow(&mut world, &hands[..2]).is_err());
}
