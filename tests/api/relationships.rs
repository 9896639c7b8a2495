//! Declared relationships, and those that a game adds and removes.

use sbvm::{Entity, ErrorKind, Event, Value, World};

use crate::game::*;

pub const CREW: &str = "
    template Sailor { }
    character Wren { } character Tam { } character Ida { }
    relationship Crew {
        Wren as skipper self { patience: 0.4 } other { trust: 0.9 }
        Tam as hand { patience: 0.8 }
        bond: 0.6
    }
    life_arc Loyalty {
        state firm { on enter { Crew.bond: 0.7 } on self.patience < 0.2 -> frayed }
        state frayed { on enter { self.bond: 0.1 } }
    }";

/// Each participant's name, role and patience.
pub fn roster(world: &World, relationship: Entity) -> Vec<(&str, &str, f64)> {
    let all = world.participants(relationship).unwrap().iter();
    all.map(|it| (world.name_of(it.entity).unwrap(), &*it.role, world.read(it.side, "patience")))
        .collect()
}

#[test]
fn a_declared_relationship_has_a_bond_and_perspectives() {
    let world = world(CREW);
    let [wren, tam, ida, crew] = ["Wren", "Tam", "Ida", "Crew"].map(|it| world.find(it).unwrap());
    assert!(world.relationships(tam).unwrap().eq([crew]));
    assert_eq!(world.relationships_between(tam, wren).unwrap(), [crew]);
    assert_eq!((world.bond(wren, tam), world.bond(wren, ida)), (Ok(Some(0.6)), Ok(None)));
    assert_eq!(roster(&world, crew), [("Wren", "skipper", 0.4), ("Tam", "hand", 0.8)]);
    assert_eq!(world.read::<f64>(world.participants(crew).unwrap()[0].side, "other.trust"), 0.9);
    assert_eq!(refusal(world.participants(wren)), ErrorKind::WrongType);
    assert!(world.entities().eq([wren, tam, ida]));
}

#[test]
fn a_copy_of_a_declared_relationship_runs_its_own_arcs() {
    let mut world = world(CREW);
    let [one, two] = [(); 2].map(|()| world.spawn("Sailor").unwrap());
    let crew = world.add_relationship("Crew", &[(one, ""), (two, "cook")]).unwrap();
    assert_eq!(roster(&world, crew), [("Sailor", "skipper", 0.4), ("Sailor", "cook", 0.8)]);
    assert_eq!(world.step(), [">firm"; 4]);
    let side = world.participants(crew).unwrap()[1].side;
    world.write(side, "patience", 0.1);
    let [Event::Entered { entity, state, relationship, .. }] = &world.events()[..] else {
        panic!("one side should change its state")
    };
    assert_eq!((*entity, &**state, *relationship), (two, "frayed", Some(crew)));
    assert_eq!(world.arc_state(side, "Loyalty"), Ok(Some("frayed")));
    assert_eq!(world.bond(one, two), Ok(Some(0.1)));
    assert_eq!(world.read::<f64>(world.find("Crew").unwrap(), "bond"), 0.7);
}

#[test]
fn a_plain_relationship_is_added_saved_and_removed() {
    let mut world = world("template Sailor { }");
    let all = world.spawn_many("Sailor", 3, &[]).unwrap();
    let members: Vec<_> = all.iter().map(|&it| (it, "rival")).collect();
    let feud = world.add_relationship("Feud", &members).unwrap();
    let data = Value::Object([("over".to_owned(), "a net".into())].into());
    world.write(feud, "bond", 0.25);
    world.write(feud, "data", data.clone());
    assert_eq!(world.restore(&world.save().unwrap()).unwrap(), []);
    assert_eq!((world.relationship_name(feud), world.read(feud, "data")), (Ok("Feud"), data));
    assert_eq!(world.bond(all[0], all[2]), Ok(Some(0.25)));

    let side = world.participants(feud).unwrap()[0].side;
    assert!(!world.remove_relationship(all[0]));
    assert!(world.remove_relationship(feud) && !world.remove_relationship(feud));
    assert!(!world.is_alive(side) && world.is_alive(all[0]));
    assert_eq!(world.relationships(all[0]).unwrap().count(), 0);
}

#[test]
fn a_relationship_ends_with_its_last_participant() {
    let mut world = world(CREW);
    let [wren, tam, crew] = ["Wren", "Tam", "Crew"].map(|it| world.find(it).unwrap());
    world.despawn(wren);
    assert_eq!(roster(&world, crew), [("Tam", "hand", 0.8)]);
    assert_eq!(world.step(), [">firm"]);
    assert_eq!(world.reload(&compile(CREW)).unwrap(), []);
    assert_eq!(roster(&world, crew), [("Tam", "hand", 0.8)]);
    world.despawn(tam);
    assert!(!world.is_alive(crew));
}

#[test]
fn unsound_relationships_are_refused() {
    let mut world = world(CREW);
    let [wren, tam, ida, crew] = ["Wren", "Tam", "Ida", "Crew"].map(|it| world.find(it).unwrap());
    let gone = world.spawn("Sailor").unwrap();
    world.despawn(gone);
    let before = world.save().unwrap();
    for (name, members, why) in [
        ("Feud", &[wren][..], ErrorKind::InvalidValue),
        ("Feud", &[wren, wren], ErrorKind::InvalidValue),
        ("Feud", &[wren, crew], ErrorKind::InvalidValue),
        ("Feud", &[wren, gone], ErrorKind::StaleEntity),
        ("Crew", &[wren, tam, ida], ErrorKind::InvalidValue),
    ] {
        let members: Vec<_> = members.iter().map(|&it| (it, "")).collect();
        assert_eq!(refusal(world.add_relationship(name, &members)), why);
    }
    assert_eq!(refusal(world.spawn("Crew")), ErrorKind::InvalidValue);
    assert_eq!(world.save().unwrap(), before);
}
