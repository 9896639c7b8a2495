//! State under a changed program. Each case is both a hot reload and an old save after a patch.

use sbvm::ChangeKind::{self, *};
use sbvm::{Compiler, Entity, Outcome, Program, Sources, World};

use crate::game::*;
use crate::relationships::{CREW, roster};

const FARM: &str = "
    enum Mood { calm, cross }
    location Barn { hay: 1 }
    template Hand {
        coins: 1, mood: calm, rain: false
        uses behaviors: [{ tree: Work, when: not rain }]
    }
    behavior Work { then { Sow, Reap, Sell } }
    life_arc Career {
        state green { on enter { Hand.coins: 2 } on coins > 5 -> seasoned }
        state seasoned { }
    }";

/// Two hands who are reaping. The first is also rich, cross and seasoned.
fn farm() -> (World, [Entity; 2]) {
    let mut world = world(FARM);
    let hands = [(); 2].map(|()| world.spawn("Hand").unwrap());
    world.step();
    hands.iter().for_each(|&hand| world.finish(hand, Outcome::Success));
    world.write(hands[0], "coins", 9_i64);
    world.write(hands[0], "mood", "cross".to_owned());
    assert_eq!(world.step(), [">seasoned", "+Reap", "+Reap"]);
    (world, hands)
}

fn edit(source: &str, edits: &[(&str, &str)]) -> Program {
    compile(&edits.iter().fold(source.to_owned(), |source, (old, new)| {
        assert!(source.contains(old), "{old}");
        source.replace(old, new)
    }))
}

#[track_caller]
fn patch(world: &mut World, program: &Program, expected: &[(ChangeKind, &str, &str, usize)]) {
    let mut resumed = World::new(program).unwrap();
    let changes = resumed.restore(&world.save().unwrap()).unwrap();
    assert_eq!(world.reload(program).unwrap(), changes);
    assert_eq!(world.save().unwrap(), resumed.save().unwrap());
    let told: Vec<_> =
        changes.iter().map(|it| (it.kind, &*it.owner, &*it.name, it.entities)).collect();
    assert_eq!(told, expected);
}

#[track_caller]
fn assert_reaping_goes_on(world: &mut World, hand: Entity) {
    assert_eq!(world.step(), QUIET);
    world.finish(hand, Outcome::Success);
    assert_eq!(world.step(), ["+Sell"]);
}

#[test]
fn additions_and_new_orders_lose_nothing() {
    let (mut world, [rich, _]) = farm();
    let coins = world.program().field::<i64>("coins").unwrap();
    let edits = [
        ("calm, cross", "cross, merry, calm"),
        ("coins: 1,", "age: 30, home: Mill, coins: 4,"),
        ("location Barn", "location Mill { sacks: 3 } location Barn"),
        ("state seasoned", "state retired { } state seasoned"),
    ];
    patch(&mut world, &edit(FARM, &edits), &[]);
    let mill = world.find("Mill").unwrap();
    assert_eq!((world.get(rich, coins), world.read::<i64>(rich, "age")), (Ok(9), 30));
    assert_eq!((world.read(rich, "home"), world.read::<i64>(mill, "sacks")), (Some(mill), 3));
    assert_eq!(world.read::<String>(rich, "mood"), "cross");
    assert_eq!(world.arc_state(rich, "Career"), Ok(Some("seasoned")));
    assert_reaping_goes_on(&mut world, rich);
}

#[test]
fn moving_to_another_file_loses_nothing() {
    let (mut world, [rich, _]) = farm();
    let barn = world.find("Barn").unwrap();
    let moved = Compiler::new().compile(Sources::new().add("north/farm.sb", FARM)).unwrap();
    patch(&mut world, &moved.output, &[]);
    assert_eq!(world.find("Barn"), Ok(barn));
    assert_reaping_goes_on(&mut world, rich);
}

#[test]
fn a_namesake_in_a_new_file_loses_nothing() {
    let (mut world, [rich, _]) = farm();
    let namesakes = "template Hand { uses behaviors: Work } behavior Work { Dig }
                     life_arc Career { state only { on enter { Hand.pay: 1 } } }";
    let mut sources = Sources::new();
    sources.add("world.sb", FARM).add("mine.sb", namesakes);
    patch(&mut world, &Compiler::new().compile(&sources).unwrap().output, &[]);
    assert_reaping_goes_on(&mut world, rich);
    patch(&mut world, &compile(FARM), &[]);
    assert_eq!(world.arc_state(rich, "Career"), Ok(Some("seasoned")));
}

#[test]
fn a_changed_when_or_priority_keeps_the_trees_progress() {
    for link in ["when: coins > 0", "priority: high"] {
        let (mut world, [rich, _]) = farm();
        patch(&mut world, &edit(FARM, &[("when: not rain", link)]), &[]);
        assert_reaping_goes_on(&mut world, rich);
    }
    let (mut world, [rich, poor]) = farm();
    patch(&mut world, &edit(FARM, &[("not rain", "coins > 5")]), &[]);
    assert_eq!(world.step(), ["-Reap"]);
    assert_eq!((world.doing(rich), world.doing(poor)), (Some("Reap"), None));
}

#[test]
fn a_changed_tree_is_halted_and_restarts() {
    let (mut world, [rich, _]) = farm();
    let ticket = world.running_action(rich).unwrap().unwrap().ticket.unwrap();
    patch(&mut world, &edit(FARM, &[("Sell", "Store")]), &[(TreeRestarted, "Hand", "Work", 2)]);
    assert!(!world.complete(ticket, Outcome::Success));
    assert_eq!(world.step(), ["-Reap", "-Reap", "+Sow", "+Sow"]);
}

#[test]
fn an_unlinked_tree_is_halted() {
    let (mut world, _) = farm();
    patch(&mut world, &edit(FARM, &[("Work", "Toil")]), &[(TreeDropped, "Hand", "Work", 2)]);
    assert_eq!(world.step(), ["-Reap", "-Reap", "+Sow", "+Sow"]);
}

#[test]
fn fields_that_cannot_carry_over_are_reported() {
    let (mut world, [rich, _]) = farm();
    let edits =
        [("hay: 1", "hay: 0.5"), ("calm, cross", "calm"), ("rain: false", "rain: coins > 99")];
    let expected = [
        (FieldReset, "Barn", "hay", 1),
        (FieldDropped, "Hand", "rain", 2),
        (FieldReset, "Hand", "mood", 1),
    ];
    patch(&mut world, &edit(FARM, &edits), &expected);
    assert_eq!(world.read::<f64>(world.find("Barn").unwrap(), "hay"), 0.5);
    assert_eq!(world.read::<String>(rich, "mood"), "calm");
    assert_reaping_goes_on(&mut world, rich);
}

#[test]
fn arcs_that_cannot_carry_over_start_again() {
    let (mut world, _) = farm();
    patch(&mut world, &edit(FARM, &[("seasoned", "old")]), &[(ArcReset, "Hand", "Career", 1)]);
    assert_eq!(world.step(), [">green"]);
    patch(&mut world, &edit(FARM, &[("Career", "Life")]), &[(ArcDropped, "Hand", "Career", 2)]);
    assert_eq!(world.step(), [">green"; 2]);
}

#[test]
fn entities_without_a_declaration_are_halted_and_despawned() {
    let (mut world, [rich, _]) = farm();
    let expected = [(EntitiesDropped, "Barn", "", 1), (EntitiesDropped, "Hand", "", 2)];
    patch(&mut world, &edit(FARM, &[("Hand", "Serf"), ("Barn", "Shed")]), &expected);
    assert_eq!(world.step(), ["-Reap"; 2]);
    assert!(world.spawn("Serf").unwrap() > rich && !world.is_alive(rich));
}

#[test]
fn a_despawned_character_stays_gone() {
    let (mut world, _) = farm();
    world.despawn(world.find("Barn").unwrap());
    patch(&mut world, &edit(FARM, &[("hay: 1", "hay: 2")]), &[]);
    assert_eq!(refusal(world.find("Barn")), sbvm::ErrorKind::StaleEntity);
}

/// The crew, after Tam has lost some patience.
fn crew() -> (World, Entity) {
    let mut world = world(CREW);
    let crew = world.find("Crew").unwrap();
    world.step();
    world.write(world.participants(crew).unwrap()[1].side, "patience", 0.5);
    (world, crew)
}

const TAM: &str = "Tam as hand { patience: 0.8 }";

#[test]
fn a_relationship_gains_a_participant() {
    let (mut world, crew) = crew();
    patch(&mut world, &edit(CREW, &[(TAM, &format!("Ida {{ patience: 0.3 }} {TAM}"))]), &[]);
    let expected = [("Wren", "skipper", 0.4), ("Ida", "", 0.3), ("Tam", "hand", 0.5)];
    assert_eq!(roster(&world, crew), expected);
    assert_eq!(world.step(), [">firm"]);
}

#[test]
fn a_participant_is_replaced() {
    let (mut world, crew) = crew();
    let program = edit(CREW, &[("Tam as", "Ida as")]);
    patch(&mut world, &program, &[(EntitiesDropped, "Crew.Tam", "", 1)]);
    assert_eq!(roster(&world, crew), [("Wren", "skipper", 0.4), ("Ida", "hand", 0.8)]);
    assert_eq!(world.relationships(world.find("Tam").unwrap()).unwrap().count(), 0);
}

#[test]
fn other_means_the_new_partner() {
    let source = CREW.replace("self.patience < 0.2", "other.patience < 0.2");
    let mut world = world(&source);
    world.step();
    let program = edit(&source, &[(TAM, "Ida { patience: 0.9 }")]);
    patch(&mut world, &program, &[(EntitiesDropped, "Crew.Tam", "", 1)]);
    assert_eq!(world.step(), [">firm"]);
    let sides = world.participants(world.find("Crew").unwrap()).unwrap();
    let (wren, ida) = (sides[0].side, sides[1].side);
    world.write(ida, "patience", 0.1);
    world.step();
    assert_eq!(world.arc_state(wren, "Loyalty"), Ok(Some("frayed")));
}

#[test]
fn a_declared_role_follows_the_source() {
    let (mut world, crew) = crew();
    let [ida, tam] = ["Ida", "Tam"].map(|name| world.find(name).unwrap());
    let copy = world.add_relationship("Crew", &[(ida, "pilot"), (tam, "cook")]).unwrap();
    patch(&mut world, &edit(CREW, &[("as hand", "as mate")]), &[]);
    assert_eq!(roster(&world, crew), [("Wren", "skipper", 0.4), ("Tam", "mate", 0.5)]);
    assert_eq!(roster(&world, copy), [("Ida", "pilot", 0.4), ("Tam", "cook", 0.8)]);
}

#[test]
fn a_relationship_is_dropped_and_another_declared() {
    let (mut world, crew) = crew();
    let expected = ["Crew", "Crew.Tam", "Crew.Wren"].map(|owner| (EntitiesDropped, owner, "", 1));
    patch(&mut world, &edit(CREW, &[("Crew", "Band")]), &expected);
    let [wren, band] = ["Wren", "Band"].map(|name| world.find(name).unwrap());
    assert!(!world.is_alive(crew) && world.relationships(wren).unwrap().eq([band]));
}

#[test]
fn editing_an_argument_keeps_a_trees_progress() {
    let source = "character Bard { uses behaviors: Set }
                  behavior Set { then { Tune, Sing(line: \"La\"), Bow(line: \"Ta\") } }";
    let mut world = world(source);
    let bard = world.find("Bard").unwrap();
    world.step();
    world.finish(bard, Outcome::Success);
    assert_eq!(world.step(), ["+Sing"]);
    patch(&mut world, &edit(source, &[("La", "Tra la"), ("Ta", "Good night")]), &[]);
    assert_eq!(world.step(), QUIET);
    world.finish(bard, Outcome::Success);
    let [sbvm::Event::Started(bow)] = &world.events()[..] else { panic!("one action starts") };
    assert_eq!(bow.argument("line"), Some(&"Good night".into()));
}

#[test]
fn an_edited_first_value_is_named_and_is_no_loss() {
    let source = |price: &str, crew: &str| {
        format!(
            "location Town {{ price: {price}, motto: \"Ho\", toll: 1..3 }} character Ada {{ }} character Bo {{ }}
             template Hand {{ crew: [{crew}], kit: {{ rope: 1, hat: 2 }} }} template Unborn {{ price: {price} }}"
        )
    };
    let before = sbvm::compile_str(&source("2", "Ada, Bo")).unwrap();
    // Another text first gives all strings and values other ids.
    let shifted = format!("location Inn {{ hat: \"x\", n: 7 }} {}", source("2", "Ada, Bo"));
    let edits = [
        (shifted, vec![]),
        (source("3", "Ada, Bo"), vec![("Town", "price", 1)]),
        (source("0", "Bo, Ada"), vec![("Hand", "crew", 600), ("Town", "price", 1)]),
    ];
    for (edited, expected) in edits {
        let after = sbvm::compile_str(&edited).unwrap();
        let [mut reloaded, mut restored] =
            [&before, &after].map(|it| sbvm::World::new(it).unwrap());
        reloaded.spawn_many("Hand", 600, &[]).unwrap();
        assert_eq!(restored.restore(&reloaded.save().unwrap()).unwrap(), []);
        assert_eq!(reloaded.reload(&after).unwrap(), []);
        for world in [&reloaded, &restored] {
            let edits =
                world.ignored_edits().iter().inspect(|it| assert_eq!(it.kind, FirstValueIgnored));
            let edits: Vec<_> = edits.map(|it| (&*it.owner, &*it.name, it.entities)).collect();
            assert_eq!(edits, expected);
            assert_eq!(
                world.get(world.find("Town").unwrap(), after.field("price").unwrap()),
                Ok(2_i64)
            );
        }
    }
}
