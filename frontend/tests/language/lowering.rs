//! What expressions, trees and arcs become for their owners.

use sbvm_sbir::{Node, Slot};

use crate::harness::{assert_outline, world};

const CAST: &str = "enum Tide { ebb, flood }
    location Quay { boats: 2, busy: boats > 1 }
    character Tam { age: 9, purse: 1.5 }
    character Ivy { purse: 2 }
    character Wren {
        age: 30, tide: ebb, craft: skiff, supper: 18:00, old: age > 60, minute: 7
        pal: Tam, crew: [Tam, Ivy], nets: [{ holes: [1, 2] }], boat: { oars: 2 }
        uses behaviors: Main
    }\n";

fn assert_condition(condition: &str, lines: &[&str]) {
    assert_outline(&format!("{CAST}behavior Main {{ if({condition}) }}"), lines);
}

#[test]
fn expressions() {
    for (condition, expected) in [
        ("age - 1 - 2 * 3 / 4 > -age", "((age - 1 - (2 * 3 / 4)) > (0 - age))"),
        ("true or not false and true or false", "(true or (not false and true) or false)"),
        ("old and self.old", "(old=(age > 60) and old=(age > 60))"),
        ("supper + 1h - 12:00 > 5m * 2", "((supper + 3600000ms - at 43200s) > (300000ms * 2))"),
        ("tide is flood and craft != barge", "((tide == 'flood) and (craft != 'barge))"),
        ("hour > minute", "(Hour > minute)"),
        ("season is Autumn or day == FRIDAY", "((Season == 'fall) or (Day == 'friday))"),
        ("Wren.age > Character.age", "(&Wren.age:Int > age)"),
        ("Quay.busy and pal != self", "(&Quay.busy:Bool and (pal != self))"),
        ("pal.purse > 1.0 and pal.boats > 1", "((pal.purse:Float > 1.0) and (pal.boats:Int > 1))"),
        ("exists one in crew: one.purse > 1", "Exists(crew, (item0:Entity.purse:Int > 1))"),
        ("boat == { oars: 2 } and boat.oars > 1", "((boat == {oars: 2}) and (boat.oars:Int > 1))"),
        (
            "forall net in nets: exists age in net.holes: age > 1 and net == boat",
            "ForAll(nets, Exists(item0:Object.holes:List, ((item0:Int > 1) and (item1:Object == boat))))",
        ),
    ] {
        assert_condition(condition, &[&format!("Wren Normal Main: if {expected}")]);
    }
}

#[test]
fn unused_arithmetic_settles_an_argument_that_nothing_else_does() {
    assert_outline(
        "character Wren { uses behaviors: B } behavior B { Row(far: a + b) }
         behavior Unused { Row(far: c * 2) }",
        &["Wren.a: Int = input", "Wren.b: Int = input"],
    );
}

#[test]
fn inputs_are_typed_by_their_uses() {
    for (condition, inputs) in [
        ("wet", &["Wren.wet: Bool"][..]),
        ("a > b", &["Wren.a: Float", "Wren.b: Float"]),
        ("a > b and b * c < age", &["Wren.a: Int", "Wren.b: Int", "Wren.c: Int"]),
        ("dawn + 1h < supper and wait > 1m", &["Wren.dawn: Time", "Wren.wait: Duration"]),
        ("weather is foul", &["Wren.weather: Symbol"]),
        ("weather == (forecast)", &["Wren.weather: Symbol", "Wren.forecast: Symbol"]),
        ("catch == quota and catch > 1", &["Wren.catch: Int", "Wren.quota: Int"]),
        ("foe.gear.edge > 1", &["Wren.foe: Record", "Wren.gear: Record", "Wren.edge: Int"]),
        ("foe.age > 1 and foe != pal", &["Wren.foe: Entity"]),
        ("exists x in finds: x > 1", &["Wren.finds: List"]),
        ("Quay.toll > fare and fare > 1", &["Quay.toll: Int", "Wren.fare: Int"]),
        ("forall one in crew: one.awake", &["Tam.awake: Bool", "Ivy.awake: Bool"]),
    ] {
        let lines: Vec<_> = inputs.iter().map(|input| format!("{input} = input")).collect();
        assert_condition(condition, &Vec::from_iter(lines.iter().map(String::as_str)));
    }
}

#[test]
fn each_owner_types_a_shared_tree_for_itself() {
    let project = "behavior Shared { if(a > b) } behavior Whole { if(a > 1) }
        character Wren { uses behaviors: Shared, Whole }
        character Tam { uses behaviors: Shared }
        character Ivy { a: 1s, uses behaviors: Shared }";
    assert_outline(
        project,
        &["Wren.b: Int = input", "Tam.b: Float = input", "Ivy.b: Duration = input"],
    );
}

#[test]
fn whom_an_owner_refers_to_can_type_a_shared_tree() {
    let project = "behavior B { if(home.size > least and home.shut) }
        location Hut { size: 1 } location Hall { size: 1.0 }
        character Ivy { home: entity, uses behaviors: B }
        character Wren { home: Hut, uses behaviors: B }
        character Tam { home: Hall, uses behaviors: B }";
    let shut = ["Hut.shut: Bool = input", "Hall.shut: Bool = input", "Ivy.shut: Bool = input"];
    assert_outline(project, &shut);
    assert_outline(project, &["Wren.least: Int = input", "Tam.least: Float = input"]);
}

#[test]
fn owners_that_look_alike_share_a_tree_and_unused_code_adds_nothing() {
    let world = world(
        "behavior B { then { if(age > 1) Row } } behavior Unused { Sail }
        schedule Spare { block { 1:00 - 2:00 action: drift } }
        character Wren { age: 1, uses behaviors: B } character Tam { hat: true, age: 2, uses behaviors: B }",
    );
    assert_eq!(world.kinds[0].brain, world.kinds[1].brain);
    assert_eq!((world.nodes.len(), world.actions.len()), (3, 1));
}

#[test]
fn derived_fields_may_come_in_any_order_and_read_others() {
    let project =
        "character Wren { sum: half + mate.worth, half: Tam.worth / 2, mate: (pal), pal: Tam
            bag: [{ heavy: true }], heavy: exists it in bag: it.heavy }
        character Tam { coins: 4, worth: coins * 2 }";
    assert_outline(
        project,
        &[
            "Wren.sum: Int = derived (half=(&Tam.worth:Int / 2) + mate=pal.worth:Int)",
            "Wren.heavy: Bool = derived Exists(bag, item0:Object.heavy:Bool)",
        ],
    );
}

#[test]
fn nodes_and_arguments() {
    for (tree, expected) in [
        (
            "choose top { when(old) { A }, then { B C } }",
            "choose top { if old=(age > 60) { A() } then { B() C() } }",
        ),
        (
            "repeat { repeat(2) { repeat(0..3) { retry(4) { A } } } }",
            "Forever { Repeat(2, 2) { Repeat(0, 3) { Retry(4) { A() } } } }",
        ),
        (
            "timeout(1m30s) { cooldown(1d) { invert { A } } }",
            "Timeout(90000) { Cooldown(86400000) { Invert { A() } } }",
        ),
        (
            "succeed_always { fail_always { include Sub } }",
            "SucceedAlways { FailAlways { include Sub { if (age > 1) } } }",
        ),
        (
            "A(z: self, to: Quay, by: age + 1, n: 1..3, on: ebb, at: spot)",
            "A(z: self, to: &Quay, by: (age + 1), n: draw 1..3, on: 'ebb, at: 'spot)",
        ),
        ("A(at: self.spot, near: (reef))", "A(at: spot, near: reef)"),
        ("then { A(by: depth) if(depth > 1) }", "then { A(by: depth) if (depth > 1) }"),
    ] {
        let project = format!("{CAST}behavior Main {{ {tree} }} behavior Sub {{ if(age > 1) }}");
        assert_outline(&project, &[&format!("Wren Normal Main: {expected}")]);
    }
}

#[test]
fn a_condition_remembers_its_source() {
    let world = world(
        "character Wren { name: \"ö\", uses behaviors: B }\n/* é */ behavior B { if(name  // why\n\t== \"a  b\") }",
    );
    let Slot::Link { tree, .. } = world.kinds[0].brain[0] else { panic!("no link") };
    let Node::Condition(it) = world[tree.root] else { panic!("no condition") };
    assert_eq!(
        (&world[it.text], &world[it.file], it.line, it.column),
        ("name == \"a  b\"", "world.sb", 2, 25)
    );
}

#[test]
fn an_arc_attaches_by_its_first_write() {
    let project = "enum Tide { ebb, flood } location Quay { boats: 0 }
        species Otter { tide: ebb, flood: 1 } template Sailor { }
        character Wren: Otter from Sailor { home: Quay } character Tam { }
        life_arc BySpecies {
            state a { on enter { Otter.tide: flood, Quay.boats: 1..3 } on Otter.flood > 0 -> b }
            state b { on enter { home.boats: flood + 1, self.craft: skiff } }
        }
        life_arc ByName { state a { on enter { Wren.seen: true } on Wren.seen -> a } }
        life_arc ByTemplate { state a { on enter { Sailor.salt: 0.5 } } }
        life_arc ByNobody { state a { on enter { Character.x: 1, Quay.boats: 2 } } }
        === sbvm.toml\n[attach]\nByName = [\"Tam\"]\nByNobody = [\"Tam\"]";
    assert_outline(
        project,
        &[
            "Sailor ByTemplate.a: salt = 0.5;",
            "Wren.craft: Symbol = input",
            "Wren BySpecies.a: tide = 'flood; &Quay.boats = draw 1..3; (flood > 0) -> 1;",
            "Wren BySpecies.b: home.boats = (flood + 1); craft = 'skiff;",
            "Wren ByName.a: seen = true; &Wren.seen:Bool -> 0;",
            "Wren ByTemplate.a: salt = 0.5;",
            "Tam ByName.a: seen = true; &Wren.seen:Bool -> 0;",
            "Tam ByNobody.a: x = 1; &Quay.boats = 2;",
        ],
    );
    assert!(world(project).kinds[0].arcs.is_empty());
}

#[test]
fn each_side_of_a_relationship_has_its_own_view() {
    let project = "character Wren { age: 30 } character Tam { age: 9 }
        relationship Crew {
            Wren as skipper self { trust: 1, close: bond > 0.5 } other { trust: 2 }
            Tam { role: hand, ---view Tall. ---, }
            bond: 0.5, trust: 3
        }
        life_arc Ties {
            state a { on self.trust > other.trust -> b  on age > 1 and Crew.trust > 1 and other.sore -> b }
            state b { on enter { Crew.trust: 4, other.trust: 5, self.bond: 0.1 } }
        }";
    assert_outline(
        project,
        &[
            "Crew.bond: Float = 0.5",
            "Crew.Wren is Side as skipper",
            "Crew.Wren.close: Bool = derived (@shared.bond:Float > 0.5)",
            "Crew.Wren.other.trust: Int = 2",
            "Crew.Wren.@shared: Entity = &Crew",
            "Crew.Wren.@partner: Entity = &Crew.Tam",
            "Crew.Wren.@participant: Entity = &Wren",
            "Crew.Wren.sore: Bool = input",
            "Crew.Wren Ties.a: (trust > other.trust) -> 1; ((@participant.age:Int > 1) and (@shared.trust:Int > 1) and @partner.sore:Bool) -> 1;",
            "Crew.Wren Ties.b: trust = 4; other.trust = 5; @shared.bond = 0.1;",
            "Crew.Tam is Side as hand",
            "Crew.Tam Ties.b: @shared.trust = 4; @partner.trust = 5; @shared.bond = 0.1;",
            "Crew.Tam ---view Tall.",
        ],
    );
}

#[test]
fn other_falls_back_on_the_partners_entity_before_it_is_an_input() {
    let project = "location Inn { } character Ann { at: Inn, age: 1 } character Bob { at: Inn }
        relationship Love { Ann, Bob, bond: 0.1 }
        life_arc Romance {
            state apart { on enter { Love.bond: 0.1, other.at: Inn } on at == other.at and other.age > 0 -> apart }
        }";
    let arc = |age| {
        format!(
            "Romance.apart: @shared.bond = 0.1; @partner.@participant:Entity.at = &Inn; \
             ((@participant.at:Entity == @partner.@participant:Entity.at:Entity) and ({age}.age:Int > 0)) -> 0;"
        )
    };
    assert_outline(
        project,
        &[
            &format!("Love.Ann {}", arc("@partner")),
            "Love.Bob.age: Int = input",
            &format!("Love.Bob {}", arc("@partner.@participant:Entity")),
        ],
    );
}
