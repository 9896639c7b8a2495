//! Keys, points, instant actions, and writes to a whole batch.

use sbvm::{
    Action, Entity, ErrorKind, Event, Group, Handlers, Key, Outcome, Point, Status, Variant, World,
};

use crate::game::{ENGINES, Play, QUIET, SECOND, compile, refusal, world};

const WOLVES: &str = "
    enum Mood { calm, cross }
    event Howl
    action Look instant
    action Chase(whom: entity(Wolf), to: point)
    action Rest
    template Stone { weight: 1 }
    template Wolf { position: point, mood: calm, sight: 6.0, seen: [entity(Wolf)], uses behaviors: Hunt }
    behavior Hunt {
        choose {
            on(Howl) { fail_always { Look } }
            find(one in seen: distance(self, one) < sight, by: distance(self, one)) { Chase(whom: one, to: one.position) }
            Rest
        }
    }";

/// Wolves with the keys 1, 3 and 4, and a stone with the key 0.
fn pack(mut world: World) -> (World, [Entity; 3]) {
    let (wolf, stone) = (world.program().template("Wolf").unwrap(), world.spawn("Stone").unwrap());
    world.set_key(stone, Key(0)).unwrap();
    let wolves = [1, 3, 4].map(|key| {
        let entity = world.spawn(wolf).unwrap();
        world.set_key(entity, Key(key)).unwrap();
        entity
    });
    (world, wolves)
}

#[test]
fn a_key_names_one_living_entity() {
    let (mut world, [first, second, _]) = pack(world(WOLVES));
    assert_eq!(
        (world.key(second), world.entity(Key(1)), world.entity(Key(2))),
        (Some(Key(3)), Some(first), None)
    );
    assert_eq!(refusal(world.set_key(first, Key(3))), ErrorKind::InvalidValue);
    assert!(matches!(refusal(world.set_key(first, Key(u32::MAX))), ErrorKind::Limit(_)));

    let (mood, cross) = (
        world.program().field::<Variant>("mood").unwrap(),
        world.program().variant("cross").unwrap(),
    );
    world.set(Key(3), mood, &cross).unwrap();
    assert_eq!(world.read::<String>(second, "mood"), "cross");
    assert!(world.despawn(Key(3)) && !world.despawn(Key(3)));
    assert_eq!(
        (world.key(second), refusal(world.set(Key(3), mood, &cross))),
        (None, ErrorKind::StaleEntity)
    );
    world.set_key(first, Key(3)).unwrap();
    assert_eq!((world.entity(Key(1)), world.entity(Key(3))), (None, Some(first)));
}

#[test]
fn an_array_with_holes_is_written_whole_or_not_at_all() {
    let (mut world, wolves) = pack(world(WOLVES));
    let (position, hole) = (world.program().field::<Point>("position").unwrap(), [f32::NAN; 2]);
    let places = [hole, [1.0, 2.0], hole, [3.0, 4.0], [5.0, 6.0]];
    world.set_by_key(position, &places).unwrap();
    assert_eq!(refusal(world.set_by_key(position, &[[9.0; 2]; 4])), ErrorKind::InvalidValue);
    assert_eq!(
        refusal(world.set_by_key(position, &[hole, [9.0; 2], hole, [9.0; 2], hole])),
        ErrorKind::InvalidValue
    );
    assert_eq!(
        world.get_many(&wolves, position).unwrap(),
        [1, 3, 4].map(|key| Point::from(places[key]))
    );

    world
        .set_group(
            &Group::of(&wolves[1..]).unwrap(),
            position,
            &[[1.0_f32, 2.0, 3.0], [4.0, 5.0, 6.0]],
        )
        .unwrap();
    assert_eq!(world.get(Key(4), position).unwrap(), Point::new(4.0, 5.0, 6.0));
}

#[test]
fn a_game_plays_by_keys_through_a_save_and_a_reload() {
    for &engine in ENGINES {
        let program = compile(WOLVES);
        let (mut world, [hunter, ..]) =
            pack(World::builder(&program).engine(engine).build().unwrap());
        let (position, seen) =
            (program.field::<Point>("position").unwrap(), program.field("seen").unwrap());
        world
            .set_by_key(position, &[[0.0_f32, 0.0], [0.0, 0.0], [0.0, 0.0], [3.0, 4.0], [0.0, 9.0]])
            .unwrap();
        world.set_lists(&[Key(1)], seen, &[Key(4), Key(2), Key(3)], &[3]).unwrap();
        assert_eq!(world.step(), ["+Chase", "+Rest", "+Rest"]);

        assert_eq!(world.restore(&world.save().unwrap()).unwrap(), []);
        assert_eq!(
            world.reload(&compile(&WOLVES.replace("weight: 1", "weight: 1, age: 2"))).unwrap(),
            []
        );
        assert_eq!(world.step(), QUIET);
        world.set(Key(4), position, &[0.0, 2.0].into()).unwrap();
        let [Event::Halted(halted), Event::Started(started)] = &world.events()[..] else {
            panic!()
        };
        assert_eq!((halted.key, started.key, started.entity), (Some(Key(1)), Some(Key(1)), hunter));
        assert_eq!(started.arguments[1].1.as_point(), Some(Point::new(0.0, 2.0, 0.0)));
        assert!(
            world.complete(Key(1), Outcome::Success) && !world.complete(Key(1), Outcome::Success)
        );

        // The halt of the despawned keeps its key, though that is free again.
        world.despawn(Key(3));
        world.restore(&world.save().unwrap()).unwrap();
        assert!(matches!(world.events()[0], Event::Halted(halted) if halted.key == Some(Key(3))));
    }
}

#[test]
fn a_look_feeds_the_rest_of_the_walk() {
    for &engine in ENGINES {
        let program = compile(WOLVES);
        let (mut world, _) = pack(World::builder(&program).engine(engine).build().unwrap());
        let (seen, sight) =
            (program.field("seen").unwrap(), program.field::<f64>("sight").unwrap());
        let handlers = Handlers::<Vec<_>>::new()
            .on_batch("Look", move |_, batch| {
                assert_eq!(
                    refusal(batch.set_many(sight, &[1.0, f64::NAN])),
                    ErrorKind::InvalidValue
                );
                batch.set_many(sight, &[0.0, 2.0]).unwrap();
                batch.set_lists(seen, &[Key(3), Key(4)], &[1, 2]).unwrap();
            })
            .on_batch("Chase", |chases, batch| {
                chases.extend(batch.keys().zip(batch.values::<Option<Key>>("whom").unwrap()))
            });
        world.send_many(&[Key(1), Key(3)], program.event("Howl").unwrap()).unwrap();
        let mut chases = Vec::new();
        world.tick(SECOND, &mut handlers.with(&mut chases)).unwrap();
        assert_eq!(chases, [(Some(Key(3)), Some(Key(4)))]);
    }
}

#[test]
fn an_instant_action_that_runs_on_fails_and_is_reported() {
    let mut world = world(
        "action Nod instant action Bow
         character Ida { uses behaviors: Greet } behavior Greet { choose { Nod, Bow } }",
    );
    let handlers =
        Handlers::new().on("Nod", |(), _| Status::Running).on("Bow", |(), _| Status::Pending);
    let error = world.tick(SECOND, &mut handlers.with(&mut ())).unwrap_err();
    assert!(error.to_string().contains("`Nod` is instant"), "{error}");
    let running = world.running_action(world.find("Ida").unwrap()).unwrap().unwrap();
    assert_eq!((running.action, world.ticks()), (Action::named("Bow"), 1));
}
