//! Modules and imports.

use sbvm_frontend::Options;

use crate::harness::{assert_errors, assert_outline, run, summaries};

const PLACES: &str = "
=== coast/places.sb
location Quay { } location Inn { }
=== high moor/old-places.sb
location Inn { }
=== coast/folk/wren.sb
character Wren { }
";

#[test]
fn every_form_of_import_finds_its_declaration() {
    let strict = Options { strict: true, ..Options::default() };
    for (import, name, kind) in [
        ("use coast::places::Quay;", "Quay", "Quay"),
        ("use coast::places::{Quay, Inn};", "Inn", "coast::places::Inn"),
        ("use high_moor::old_places::*;", "Inn", "high_moor::old_places::Inn"),
        (
            "use coast::places::*; use high_moor::old_places::Inn;",
            "Inn",
            "high_moor::old_places::Inn",
        ),
        ("use coast::folk::Wren;", "Wren", "Wren"),
        ("use coast::folk::*;", "Wren", "Wren"),
        ("use coast::places;", "places::Inn", "coast::places::Inn"),
        ("", "coast::places::Inn", "coast::places::Inn"),
        ("location Inn { }", "Inn", "world::Inn"),
    ] {
        let project = format!("{import} character Tam {{ haunt: {name} }}{PLACES}");
        assert_eq!(summaries(&run(&project, &strict).diagnostics), [""; 0], "{import}");
        assert_outline(&project, &[&format!("Tam.haunt: Entity = &{kind}")]);
    }
}

#[test]
fn a_module_beside_the_file_comes_first() {
    let project = "=== places.sb\nlocation Inn { }\n=== coast/places.sb\nlocation Inn { }\n\
        === coast/tam.sb\nuse places::Inn; character Tam { haunt: Inn }";
    assert_outline(project, &["Tam.haunt: Entity = &coast::places::Inn"]);
}

#[test]
fn kinds_follow_their_files_and_relationships_come_last() {
    let project = "relationship R { Z A }\n=== z.sb\ncharacter Z { }\n=== a.sb\nlocation A { } template T { }";
    let kinds = ["A is Location", "T is Template", "Z is Character", "R is Relationship"];
    assert_outline(
        project,
        &[&kinds[..], &["R.Z is Side as nothing", "R.A is Side as nothing"]].concat(),
    );
}

#[test]
fn behaviors_that_share_a_name_go_by_their_paths() {
    let project = "character Wren { uses behaviors: a::Work, b::Work }\n\
        === a.sb\nbehavior Work { Row }\n=== b.sb\nbehavior Work { Dig }";
    assert_outline(project, &["Wren Normal a::Work: Row()", "Wren Normal b::Work: Dig()"]);
}

#[test]
fn mistakes() {
    for (code, expected) in [
        (
            "use §coast::plaecs::Quay; character Tam { haunt: Quay }",
            "module `coast::plaecs` is not found (did you mean `coast::places`?)",
        ),
        ("use §nowhere::*;", "it would be the file `nowhere.sb`"),
        ("use coast::places::{Quay, §Qauy};", "does not declare `Qauy` (did you mean `Quay`?)"),
        ("use §coast::places::Wren;", "did you mean `coast::folk::wren::Wren`?"),
        ("character Tam { haunt: §Inn }", "`Inn` is ambiguous"),
        (
            "use coast::places::*; use old_places::*; character Tam { haunt: §Inn }",
            "`Inn` is ambiguous",
        ),
        (
            "use coast::places::Inn; use §old_places::Inn;",
            "already imported as `coast::places::Inn`",
        ),
    ] {
        assert_errors(&[(&format!("{code}{PLACES}"), expected)]);
    }
    assert_errors(&[(
        "=== a.SB\nlocation Inn { }\n=== a.sb\nlocation §Inn { }",
        "the first is at a.SB:1",
    )]);
}
