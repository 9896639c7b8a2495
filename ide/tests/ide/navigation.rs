//! Hovering, jumping, renaming and fixing.

use sbvm_ide::{Refusal, Sort};

use crate::desk::Desk;

const USER: &str = "\
character Ada from Hen { eggs: 2, uses behaviors: Live }
behavior Live {
    choose {
        on(Hit) { include Visit(whom: self) }
        find(one in flock: one.eggs > eggs and one.mood is cross) { Peck(at: one, hard: wet) }
        if(coop.dry and Mood::calm == mood and Reach > 1.0) { Peck(self, true) }
    }
}
life_arc Day { state up { on enter { Hen.eggs: 0 } on laying or wet -> down } state down { } }";

/// With the cursor after the first letter of the last word of `context`.
fn at(context: &str) -> Desk {
    let word = context.rfind(|c: char| !c.is_alphanumeric()).map_or(0, |at| at + 1);
    let (before, after) = USER.split_at(USER.find(context).expect(context) + word + 1);
    Desk::typing(&format!("{before}§{after}"))
}

#[test]
fn each_sort_of_name_leads_to_its_declaration() {
    for (context, home) in [
        ("from Hen", "birds.sb:6:10"),
        ("{ eggs", "birds.sb:7:5"),
        ("> eggs", "birds.sb:7:5"),
        ("one.eggs", "birds.sb:7:5"),
        ("Hen.eggs", "birds.sb:7:5"),
        ("coop.dry", "birds.sb:5:17"),
        ("is cross", "birds.sb:1:19"),
        ("and Mood", "birds.sb:1:6"),
        ("Mood::calm", "birds.sb:1:13"),
        ("on(Hit", "birds.sb:2:7"),
        ("Reach", "birds.sb:3:7"),
        ("{ Peck", "birds.sb:4:8"),
        (", hard", "birds.sb:4:30"),
        ("include Visit", "birds.sb:16:10"),
        ("(whom", "birds.sb:16:16"),
        ("at: one", "new.sb:6:14"),
        ("-> down", "new.sb:10:85"),
    ] {
        let mut desk = at(context);
        let found = desk.analysis().definitions(&desk.document, desk.cursor);
        assert_eq!(desk.shown(found), [home], "{context}");
    }
}

#[test]
fn references_leave_namesakes_out() {
    let mut desk =
        Desk::typing("behavior A(eggs: int) { if(e§ggs > self.eggs) { Go(eggs: eggs) } }");
    let found = desk.analysis().references(&desk.document, desk.cursor, true);
    assert_eq!(desk.shown(found), ["new.sb:2:12", "new.sb:2:28", "new.sb:2:57"]);
    let mut desk = at("> eggs");
    let found = desk.analysis().references(&desk.document, desk.cursor, false);
    assert_eq!(desk.shown(found), ["birds.sb:11:13", "new.sb:6:32", "new.sb:6:39", "new.sb:10:42"]);
}

#[test]
fn a_hover_gives_types_origins_prose_and_help() {
    for (context, expected) in [
        ("> eggs", "eggs: int | A field of Hen, declared in farm/birds.sb as eggs: 0"),
        (
            "on laying",
            "laying: bool | A derived field of Hen, declared in farm/birds.sb as laying: eggs > 0",
        ),
        ("== mood", "mood: Mood | A field of Hen"),
        ("if(coop", "coop: entity(Coop) |"),
        ("or wet", "wet: bool | An input of Hen"),
        ("from Hen", "template Hen | In farm/birds.sb. | past: Hatched."),
        ("{ Peck", "action Peck(at: entity(Hen), hard: bool) |"),
        ("is cross", "cross | Of Mood."),
        ("choose", " | Walks its children in order"),
    ] {
        let mut desk = at(context);
        let hover = desk.analysis().hover(&desk.document, desk.cursor).expect(context);
        let parts =
            [hover.code].into_iter().chain(hover.notes).chain(hover.help.map(str::to_owned));
        let text = parts.collect::<Vec<_>>().join(" | ");
        assert!(text.starts_with(expected), "{context}: {text}");
    }
}

#[test]
fn every_name_can_be_renamed_and_the_world_stays_sound() {
    let before = Desk::typing(USER).messages().len();
    let contexts = [
        ("from Hen", 6),
        ("> eggs", 6),
        ("is cross", 2),
        ("and Mood", 2),
        ("on(Hit", 2),
        ("Reach", 2),
        ("{ Peck", 4),
        (", hard", 3),
        ("(whom", 3),
        ("at: one", 4),
        ("-> down", 2),
        ("or wet", 2),
        ("include Visit", 2),
    ];
    for (context, count) in contexts {
        let mut desk = at(context);
        let edits = desk.analysis().rename(&desk.document, desk.cursor, "Fresh").expect(context);
        assert_eq!(edits.len(), count, "{context}");
        desk.apply(edits);
        assert_eq!(desk.messages().len(), before, "{context}");
    }
}

#[test]
fn a_rename_reaches_imports_paths_and_the_manifest() {
    let config = "checks = ['Wet']\n[link]\nHen = [\"a::Live\"]\n";
    let tree = "behavior Live { then { Wet, Go } } template Hen { }";
    let user = "use a::{Live}; use a::Live; behavior B { include a::Live }";
    let mut desk = Desk::with(&[("sbvm.toml", config), ("b.sb", user)]);
    for (word, places) in [
        ("Live", &["a.sb:1:10", "b.sb:1:9", "b.sb:1:23", "b.sb:1:53", "sbvm.toml:3:12"][..]),
        ("Wet", &["a.sb:1:24", "sbvm.toml:1:12"]),
        ("Hen", &["a.sb:1:45", "sbvm.toml:3:1"]),
    ] {
        desk.type_in("a.sb", &tree.replace(word, &format!("§{word}")));
        let edits = desk.analysis().rename(&desk.document, desk.cursor, "Fresh").unwrap();
        assert_eq!(desk.shown(edits.into_iter().map(|it| it.region)), places);
    }
}

#[test]
fn a_rename_that_would_change_a_meaning_is_refused() {
    let refusal =
        |mut desk: Desk, new| desk.analysis().rename(&desk.document, desk.cursor, new).unwrap_err();
    assert_eq!(refusal(at("at: one"), "9lives"), Refusal::NotAWord);
    assert_eq!(refusal(at("choose"), "pick"), Refusal::NoName);
    assert_eq!(refusal(at("or wet"), "dry"), Refusal::Taken);
    assert_eq!(
        refusal(Desk::typing("behavior A(n§: int) { if(n > eggs) }"), "eggs"),
        Refusal::Taken
    );
    assert!(matches!(refusal(at("from Hen"), "Coop"), Refusal::Breaks(_)));
    assert!(matches!(refusal(at("> eggs"), "not"), Refusal::Breaks(_)));
    let broken = Desk::typing("template T { n§: 1 }\ntemplate U { m = n }");
    assert_eq!(refusal(broken, "k"), Refusal::Unreadable("new.sb".into()));
}

#[test]
fn each_fix_mends_its_mistake() {
    let tree = |body: &str| {
        format!("character Ada from Hen {{ uses behaviors: A }} behavior A {{ {body} }}")
    };
    for text in [
        tree("if(egs > 1)"),
        tree("if(coop.dyr)"),
        tree("if(mood is clam)"),
        tree("if(mood is Mood::clam)"),
        tree("if(day is Mondya)"),
        tree("if(eggs > 1.0)"),
        tree("Pekc(at: self, hard: true)"),
        tree("Peck(at: self, hrad: true)"),
        tree("include Vist(whom: self)"),
        tree("chose { Peck(self, true) }"),
        "charcter Bo { }".into(),
        "template T { home: Coop }".into(),
        "action Go(to: Coop)".into(),
        "use farm::brids::Hen;".into(),
        "life_arc L { state up { on enter { Hen.eggs: 1 } on laying -> pu } }".into(),
    ] {
        let mut desk = Desk::typing(&text);
        let fix = desk.analysis().findings().remove(0).fix.expect(&text);
        desk.apply(vec![fix]);
        assert_eq!(desk.messages(), [""; 0], "{text}");
    }
    let mut desk = Desk::typing("");
    desk.type_in("new.sb", "// Ada.\ncharacter Ada from Hen { }");
    let fix = desk.analysis().findings().remove(0).fix.unwrap();
    assert_eq!(fix.text, "use farm::birds::Hen;\n");
    desk.apply(vec![fix]);
    assert_eq!(desk.messages(), [""; 0]);
}

#[test]
fn the_outline_nests_what_a_declaration_holds() {
    let mut desk = Desk::typing(USER);
    let outline = desk.analysis().outline(&desk.document);
    let listed: Vec<_> = outline.iter().map(|it| (it.sort, &*it.name, it.children.len())).collect();
    assert_eq!(
        listed,
        [(Sort::Entity, "Ada", 1), (Sort::Behavior, "Live", 0), (Sort::LifeArc, "Day", 2)]
    );
    assert_eq!((outline[1].extent.range.start.line, outline[1].extent.range.end.line), (2, 8));
    assert_eq!(desk.analysis().search("vst")[0].name, "Visit");
}
