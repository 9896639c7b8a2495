//! What is offered where, in text that is still being typed.

use crate::desk::Desk;

fn offers(text: &str) -> Vec<String> {
    let mut desk = Desk::typing(text);
    let offers = desk.workspace.complete(&desk.document, desk.cursor).offers;
    offers.into_iter().map(|it| it.word + if it.is_key { ":" } else { "" }).collect()
}

fn in_tree(body: &str) -> String {
    format!(
        "character Ada from Hen {{ age: 3, uses behaviors: Live }}\nbehavior Live {{\n  choose {{\n    {body}\n    Rest\n  }}\n}}"
    )
}

fn in_state(body: &str) -> String {
    format!(
        "life_arc Day {{\n  state up {{\n    on enter {{ Hen.eggs: 1 }}\n    {body}\n  }}\n  state down {{ }}\n}}"
    )
}

#[test]
fn where_few_names_fit_just_those_are_offered() {
    let hen = "coop eggs flock laying mood";
    for (text, expected) in [
        (in_tree("if(coop.§"), "dry"),
        (in_tree("if(coop.d§) { Rest }"), "dry"),
        (in_tree("if(self.§"), "age coop eggs flock laying mood"),
        (in_tree("find(one in flock: one.§"), hen),
        (in_tree("if(exists one in flock: one.coop.§"), "dry"),
        (in_tree("if(mood is §"), "calm cross"),
        (in_tree("if(mood == Mood::§"), "calm cross"),
        (in_tree("if(season is §)"), "fall spring summer winter"),
        (in_tree("include §"), "Live Visit"),
        (in_tree("Peck(at: self, §"), "at: hard:"),
        (in_tree("include Visit(whom: self, §)"), "whom:"),
        (in_tree("Hum(tune: 1)\nHum(key: 2, §)"), "key: tune:"),
        (in_state("on laying -> §"), "down up"),
        (in_state("on enter { Hen.§ }"), hen),
        (in_state("on enter { Hen.mood: §"), "calm cross"),
        (in_state("§"), "after on"),
        ("character Bo from §".into(), "Coop Hen"),
        ("character Bo from § { }".into(), "Coop Hen"),
        ("character Bo from Hen { mood: § }".into(), "calm cross"),
        ("character Bo from Hen { uses behaviors: [{ tree: § }] }".into(), "Visit"),
        ("character Bo from Hen { uses behaviors: [{ § }] }".into(), "priority: tree: when:"),
        ("use §".into(), "farm new"),
        ("use farm::§".into(), "Hit Reach Visit Coop Hen Mood birds"),
        ("use farm::birds::{Hen, §".into(), "Hit Reach Visit Coop Hen Mood"),
        ("// coop.§".into(), ""),
        ("location Inn { sign: \"coop.§\" }".into(), ""),
    ] {
        assert_eq!(offers(&text).join(" "), expected, "{text}");
    }
}

#[test]
fn elsewhere_all_that_fits_is() {
    for (text, present, absent) in [
        (in_tree("§"), "Peck Rest then wait include", "eggs character Visit"),
        (in_tree("th§"), "then", "eggs"),
        (in_tree("if(§"), "eggs age Hit Reach Ada hour not exists self", "Peck then dry"),
        (in_tree("find(one in flock: true) { Peck(at: § }"), "one self nobody", "then"),
        (in_tree("Peck(§"), "at: hard:", "then"),
        (in_state("on §"), "eggs enter Hit", "state"),
        ("behavior B(much: int) { if(§) }".into(), "much eggs dry", "then"),
        ("character Bo from Hen {\n  eggs: 1\n  §\n}".into(), "mood: coop: uses", "dry: and"),
        ("template T { a: § }".into(), "int entity Mood Reach", "uses"),
        ("schedule S { block { § } }".into(), "start: action: on", "state"),
        ("§".into(), "character behavior use event", "then eggs"),
    ] {
        let offers = offers(&text);
        let has = |word: &str| offers.iter().any(|it| it == word);
        assert!(present.split(' ').all(has) && !absent.split(' ').any(has), "{text}\n{offers:?}");
    }
}

#[test]
fn no_prefix_of_a_file_is_too_broken_to_ask_about() {
    let text = include_str!("../../../tests/fixtures/v2/warren.sb");
    let mut desk = Desk::with(&[]);
    for end in 0..text.len() {
        desk.type_in("a.sb", &text[..end]);
        let completion = desk.workspace.complete(&desk.document, desk.cursor);
        assert_eq!(completion.range.end, desk.cursor);
        let errors =
            desk.analysis().findings().into_iter().filter(|it| it.message.starts_with("expected"));
        assert!(errors.count() <= 2, "{}", &text[..end]);
    }
}
