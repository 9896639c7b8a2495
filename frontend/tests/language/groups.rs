//! `together`, `race`, `try`, `each`, `send`, arcs' states, and the forms of blocks that came with them.

use sbvm_frontend::{Options, Severity};

use crate::harness::{assert_errors, assert_outline, assert_reports, run, summaries};

fn with_tree(tree: &str) -> String {
    format!(
        "event Bell
         template Monk {{ age: 1, cell: entity(Monk), choir: [entity(Monk)], uses behaviors: Live, Heed }}
         life_arc Vow {{ state novice {{ on enter {{ Monk.age: 1 }} on age > 3 -> sworn }} state sworn {{ }} }}
         behavior Heed {{ on(Bell) {{ Kneel }} }}
         behavior Live {{ {tree} }}"
    )
}

fn assert_trees(severity: Severity, cases: &[(&str, &str)]) {
    cases
        .iter()
        .for_each(|(tree, expected)| assert_reports(severity, &[(&with_tree(tree), expected)]));
}

#[test]
fn what_cannot_be_meant_is_a_warning() {
    assert_trees(
        Severity::Warning,
        &[
            ("race { Pray, §if(age > 2) }", "always ends at once"),
            ("race { Pray, §then { set(age: 2), send(Bell) } }", "always ends at once"),
            ("§together { Pray }", "only one child"),
            ("§race { Pray }", "only one child"),
            ("send(§Gong) } event Gong behavior Spare { Rest", "nobody reads the event `Gong`"),
        ],
    );
}

#[test]
fn mistakes_name_their_cause_and_place() {
    assert_trees(
        Severity::Error,
        &[
            ("§together { A, B, C, race { D, E, F }, G, H, I }", "could run 9 actions at once"),
            ("send(§Gong)", "`Gong`"),
            ("send(to: §cell)", "needs the name of an event first"),
            ("send(Bell, §at: cell)", "takes only `to:`"),
            ("send(Bell, to: §age)", "goes to a reference"),
            ("each(one in §age) { Pray }", "a list"),
            ("each(one in choir§: one.age > 1) { Pray }", "takes every item"),
            ("cooldown(1s, after: §sucess) { Pray }", "`success` or `failure`"),
            ("wait(until: §age)", "expected a condition"),
            ("every { §wait(until: age > 1) }", "`every`"),
            ("if(Vow is §swarn)", "not a state of `Vow`"),
            ("if(cell.Vow is §swarn)", "not a state of `Vow`"),
            ("set(§Vow: sworn)", "cannot be written"),
        ],
    );
    assert_errors(&[(
        "behavior Visit(place: entity) { Go } schedule Day { block { 8:00 - 9:00, action: §Visit } } template T { uses schedule: Day }",
        "`place`",
    )]);
}

#[test]
fn eight_lasting_actions_and_any_instant_ones_fit() {
    let tree = "together { A, B, C, D, choose { E, F }, race { G, H }, I, Look } } action Look instant behavior Spare { A";
    assert!(run(&with_tree(tree), &Options::default()).world.is_some());
}

#[test]
fn an_action_with_a_new_word_as_its_name_stays_one() {
    assert_outline(
        &with_tree(
            "then { race, try\n together each(x: 1) try\n then { send(what: 1) } } } action send(what: int) behavior Spare { A",
        ),
        &[
            "Monk Normal Live: then { race() try() together() each(x: 1) try() then { send(what: 1) } }",
        ],
    );
}

#[test]
fn each_form_is_listed_as_not_portable() {
    let tree = "together { race { A, wait(until: Vow is sworn) } try { each(one in choir) { send(Bell) } cooldown(0.5s, after: failure) { B } } }";
    let project = with_tree(tree).replace("state sworn {", "state sworn { on exit { self.age: 2 }")
        + "schedule Day { block { 8:00 - 9:00, action: Go(far: true), on day monday..friday, on dates \"Jan 6\" } }";
    let found =
        summaries(&run(&project, &Options { portable: true, ..Options::default() }).diagnostics)
            .concat();
    let nodes = ["`together`", "`race`", "`try`", "`each`", "`send`", "`wait(until", "`after:`"];
    let others = [
        "a fraction",
        "arc's name",
        "`on exit`",
        "with arguments",
        "range of weekdays",
        "single date",
    ];
    for form in nodes.iter().chain(&others) {
        assert!(found.contains(form), "{form} is not in {found}");
    }
}
