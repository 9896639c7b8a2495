//! Which files are read together, and what is left of them after a syntax error.

use crate::desk::Desk;

#[test]
fn a_syntax_error_hides_no_other_mistake_and_makes_none() {
    let users = "character Bo from Fox { pace: 1.0, uses behaviors: Run }\nbehavior Run { if(sly and pace > 0.5) }";
    for broken in [
        "template Fox { sly: true, pace: 1.0, x }",
        "template Fox { sly true\n pace: 1.0 }",
        "template Fox { sly: \n pace: 1.0 }",
        "template Fox { sly: true, pace: 1.0",
        "template Fox strcit { sly: true, pace: 1.0 }",
        "tempalte Fox { sly: true, pace: 1.0 }",
    ] {
        let mut desk =
            Desk::typing(&format!("{broken}\n{users}\ncharacter Cy from H§en {{ eggs: 0.5 }}"));
        let messages = desk.messages();
        assert_eq!(messages[1..], ["field `eggs` must be int, but is float here"], "{broken}");
        assert_eq!(desk.analysis().definitions(&desk.document, desk.cursor).len(), 1);
    }
}

#[test]
fn a_file_that_cannot_be_decoded_or_a_broken_manifest_has_one_error() {
    let mut desk = Desk::with(&[("sbvm.toml", "[attach\nDay = ['Hen']")]);
    std::fs::write(desk.path("a.sb"), b"// caf\xe9\ntemplate Hen { eggs: 0 }").unwrap();
    desk.type_in(
        "b.sb",
        "use a::Hen; character Bo from Hen { eggs: true } life_arc Day { state up { } }",
    );
    let findings = desk.analysis().findings();
    assert_eq!(
        desk.shown(findings.into_iter().map(|it| it.region)),
        ["a.sb:1:7", "b.sb:1:43", "sbvm.toml:1:8"]
    );
}

#[test]
fn each_world_of_a_workspace_is_a_project_of_its_own() {
    let mut desk = Desk::with(&[
        ("flat/a.sb", "template Flat { }"),
        ("flat/sub/b.sb", "template FlatToo { }"),
        ("deep/kinds/a.sb", "template Deep { }"),
        ("deep/world/folk/b.sb", "use kinds::a::Deep; character DeepToo from Deep { }"),
        ("marked/sbvm.toml", ""),
        ("marked/x/a.sb", "template Marked { }"),
        ("marked/y/b.sb", "template MarkedToo { }"),
        ("flat/inner/sbvm.toml", ""),
        ("flat/inner/a.sb", "template Inner { }"),
    ]);
    let names = |desk: &mut Desk, file: &str| {
        let symbols = desk.workspace.analysis(&desk.path(file)).search("");
        symbols.into_iter().map(|it| it.name).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(names(&mut desk, "flat/sub/b.sb"), "Flat Inner FlatToo");
    assert_eq!(names(&mut desk, "flat/inner/a.sb"), "Inner");
    assert_eq!(names(&mut desk, "deep/kinds/a.sb"), "Deep DeepToo");
    assert_eq!(names(&mut desk, "marked/y/b.sb"), "Marked MarkedToo");
    assert_eq!(desk.workspace.all_projects().len(), 4);

    desk.workspace.set_folder(desk.path(""), false);
    assert_eq!(names(&mut desk, "flat/a.sb"), "Flat");
    assert_eq!(names(&mut desk, "deep/world/folk/b.sb"), "Deep DeepToo");
    assert_eq!(names(&mut desk, "marked/y/b.sb"), "Marked MarkedToo");
}
