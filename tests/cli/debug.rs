//! `sbvm debug`

use crate::harness::{Desk, assert_has};

const TOWN: &str = "examples/town";

fn town() -> Desk {
    let desk = Desk::new();
    desk.copy(TOWN);
    desk
}

#[track_caller]
fn session(desk: &Desk, input: &str) -> String {
    let ran = desk.fed(&format!("debug {TOWN} --entity Marta"), input);
    assert_eq!(ran.code, Some(0), "{}", ran.err);
    ran.out
}

#[test]
fn it_stops_at_an_action_a_label_and_a_state() {
    let said = session(
        &town(),
        "break morning for Marta\ncontinue\ndelete\nbreak OpenShop\ncontinue\nwhy Marta\ndelete\nbreak LostLocket.done\ncontinue",
    );
    assert_has(&said, "05:00 (tick 12)");
    assert_has(&said, "06:55 (tick 35): Marta starts OpenShop.");
    assert_has(&said, "running OpenShop");
    assert_has(&said, "11:10 (tick 950): Edda");
}

#[test]
fn going_back_and_on_again_gives_the_same_world() {
    let desk = town();
    session(
        &desk,
        "until 900\nback 1\nback 700\nset Player.gold = 9\nback 5\nuntil Thursday 07:00\nsave wandered",
    );
    desk.ok(&format!("run {TOWN} --until 'Thursday 07:00' --save straight"));
    let rest = |snapshot| desk.trace(&format!("{TOWN} --resume {snapshot}"));
    assert_eq!(rest("wandered"), rest("straight"));
    assert_has(&desk.ok(&format!("explain {TOWN} --resume wandered --entity Player")), "gold = 0");
}

#[test]
fn what_was_set_and_sent_earlier_outlasts_a_step_back() {
    let said = session(
        &town(),
        "step 40\nset Marta.energy = 0.1\nsend Talked to Edda\nstep 9\nback 3\nwhy Marta\nwhy Edda",
    );
    assert_has(&said, "does Rest");
    assert_has(&said, "energy = 0.1");
    assert_has(&said, "life_arc LostLocket: offered");
}

#[test]
fn a_mistake_is_told_and_the_rest_goes_on() {
    let ran = town().fed(
        &format!("debug {TOWN}"),
        "stpe\nwhy Mrata\nset Marta.gold = true\nbreak Nothing\nuntil Tusday\nstep 2\nstep",
    );
    assert_eq!((ran.code, ran.err.matches("error:").count()), (Some(1), 5), "{}", ran.err);
    assert_has(&ran.err, "did you mean `Marta`?");
    assert_has(&ran.out, "(2 Monday, January 1, 04:10) step");
}

#[test]
fn a_reload_takes_up_an_edit() {
    use std::io::{BufRead, BufReader, Write};
    use std::process::Stdio;

    let desk = Desk::with("character Una { uses behaviors: B } behavior B { Dig }", "");
    let mut child =
        desk.command("debug .").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut input, mut output) =
        (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    let mut see = |text: &str| assert!(output.any(|line| line.unwrap().contains(text)), "{text}");
    writeln!(input, "step").unwrap();
    see("does Dig");
    desk.write("world.sb", "character Una { uses behaviors: B } behavior B { Weed }");
    writeln!(input, "reload\nstep").unwrap();
    drop(input);
    see("does Weed");
    assert!(child.wait().unwrap().success());
}
