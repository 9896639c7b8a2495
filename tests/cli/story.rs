//! `run` without `--trace`.

use crate::harness::{Desk, VILLAGE, assert_has, squeezed};

const RUN: &str = "run . --scenario scenario.toml";

#[test]
fn it_tells_when_who_what_and_where() {
    let world = "character Ada { wet: false, mood: calm, uses behaviors: Day }
        behavior Day { choose { then rain { if(wet), Curse, Wring(cloth: \"hat\") } Nap } }
        life_arc Temper {
            state fine { on enter { Ada.mood: calm } on wet -> cross }
            state cross {\n---scene\nNot\nagain.\n---\n}
        }";
    let scenario = "ticks = 5\ntick = '30s'\nstart = '23:59'
        actions = { Nap = { ticks = 9 }, Wring = { ticks = 1, results = ['failure'] } }
        set = [{ tick = 2, entity = 'Ada', field = 'wet', value = true }]";
    let expected = "\
        Following Ada. A tick is 30s.

        Monday, January 1
        0 23:59:00 Ada is now fine Temper
                   Ada starts Nap Day

        Tuesday, January 2
        2 00:00:00 Ada gets wet = true
                   Ada is now cross Temper
                       Not again.
                   Ada breaks off Nap
                   Ada does Curse Day › rain
                   Ada starts Wring(cloth: \"hat\") Day › rain
        3 00:00:30 Ada fails at Wring
                   Ada starts Nap Day

        Stopped before tick 5. In all, 4 actions started, 1 failed and 1 broken off.";
    assert_eq!(squeezed(&Desk::with(world, scenario).ok(RUN)), squeezed(expected));
}

#[test]
fn a_loop_is_told_once_and_then_counted() {
    let world =
        "character Ada { uses behaviors: B } behavior B { then { repeat(3) { Dig } Rest } }";
    let story = Desk::with(world, "ticks = 30000").ok(RUN);
    assert_has(&story, "Ada repeated: Dig ×29,997, Rest ×9,999");
    assert!(story.lines().count() < 12, "{story}");
}

#[test]
fn an_arc_that_flaps_is_folded_too() {
    let world = "character Ada { n: 0 }
        life_arc A { state up { on enter { Ada.n: 1 } on n == 1 -> down }
                     state down { on enter { Ada.n: 0 } on n == 0 -> up } }";
    let story = Desk::with(world, "ticks = 1000").ok(RUN);
    assert_has(&story, "Ada repeated: is now up ×498, is now down ×498");
}

#[test]
fn a_crowd_is_summed_up_in_as_many_lines_whatever_its_size() {
    let world = "template Hen { uses behaviors: B } behavior B { then { Peck, Strut } }";
    let story = |hens| {
        let scenario = format!("ticks = 24\nspawn.Hen = {hens}\nactions.Strut.ticks = 2");
        Desk::with(world, &scenario).ok(RUN)
    };
    let (few, many) = (story(20), story(200_000));
    assert_has(&many, "Following Hen#0, of 200,000 NPCs");
    assert_has(&many, "everyone 100% Strut\nstarted 400,000 actions");
    assert_eq!(few.lines().count(), many.lines().count());
}

#[test]
fn its_totals_are_the_traces() {
    let desk = Desk::village();
    let trace = desk.trace(VILLAGE);
    let count = |event| trace.iter().filter(|it| it["event"] == event).count();
    let (started, failed, halted) = (count("start"), count("failure"), count("halt"));
    assert_has(
        &desk.ok(&format!("run {VILLAGE} --threads 2")).replace(',', ""),
        &format!("{started} actions started {failed} failed and {halted} broken off"),
    );
}

#[test]
fn entity_picks_whom_it_follows() {
    let desk = Desk::village();
    let story = desk.ok(&format!("run {VILLAGE} --entity Fisher#7,Odile"));
    ["Fisher#7 starts RowOut", "Odile starts RingBell", "Harbour gets weather = stormy"]
        .iter()
        .for_each(|line| assert_has(&story, line));
    assert!(!story.contains("Pip") && !story.contains("everyone"));
    assert_has(&desk.refused(&format!("run {VILLAGE} --entity Odil")), "did you mean `Odile`?");
    assert_has(
        &desk.refused(&format!("run {VILLAGE} --entity Fisher")),
        "`Fisher#0` to `Fisher#119`",
    );
}

const WITH_INPUTS: &str = "character Ada { uses behaviors: B }
    character Bo { mood: calm }
    behavior B { choose { if(wet) { Dry } if(sky is red) { Stare } if(warned) { Hide } Sit } }
    life_arc Gossip { state one { on enter { Bo.mood: calm, Ada.warned: false } } }";

#[test]
fn without_a_scenario_it_improvises_and_says_so() {
    let story = Desk::with(WITH_INPUTS, "").ok("run world.sb --ticks 2000");
    assert_has(&story, "No scenario is played, so the game is improvised");
    assert_has(&story, "so they are improvised: wet.");
    assert_has(&story, "so they stay zero or empty: sky.");
    assert_has(&story, " Dry B");
}

#[test]
fn with_a_scenario_it_names_the_inputs_that_are_left_out() {
    let story = Desk::with(WITH_INPUTS, "actions.Sit.set.wet = true").ok(RUN);
    assert_has(&story, "Nothing ever sets these inputs, so they stay zero or empty: sky.");
    assert!(!story.contains("improvised"));
}

#[test]
fn a_world_of_templates_gets_extras_and_an_empty_one_says_so() {
    let desk = Desk::with("template Hen { uses behaviors: B } behavior B { Peck }", "");
    assert_has(&desk.ok("run world.sb"), "Following Hen#0, of 100 NPCs");
    assert_has(&desk.write("world.sb", "").ok("run ."), "No entity has a behavior");
}

#[test]
fn an_improvised_run_resumes_as_it_would_have_gone_on() {
    let world = "character Ada { coins: 950, uses behaviors: B }
                 behavior B { choose { if(coins > 50) { Spend } Beg } }";
    let desk = Desk::with(world, "");
    desk.ok("run . --improvise --ticks 9000 --save whole");
    desk.ok("run . --improvise --ticks 0 --save part");
    for end in (300..=9000).step_by(300) {
        desk.ok(&format!("run . --improvise --ticks {end} --resume part --save part"));
    }
    assert!(desk.read("part") == desk.read("whole"));
}

#[test]
fn the_despawned_are_told_of_only_if_followed_and_are_not_counted_afterwards() {
    let world = "character Ada { uses behaviors: Day } template Hand { uses behaviors: Day } behavior Day { Nap }";
    let desk = Desk::with(
        world,
        "ticks = 3\nspawn = { Hand = 40 }\ndespawn = [{ tick = 1, entity = 'Hand#0' }]",
    );
    assert!(!desk.ok(&format!("{RUN} --entity Ada --save saved")).contains("despawned"));
    assert_has(&desk.ok(&format!("{RUN} --resume saved --ticks 4")), "of 40 NPCs");
}

fn story_of(tree: &str, scenario: &str) -> String {
    let world =
        format!("character Ned {{ thirsty: true, uses behaviors: B }} behavior B {{ {tree} }}");
    Desk::with(&world, scenario).ok(RUN)
}

#[test]
fn another_node_with_another_amount_is_no_repeat() {
    let story = story_of("then { Order, wait(2s), wait(1h) }", "ticks = 12");
    assert_has(&story, "Ned waits 2s B\n2 00:00:02 Ned waits 1h B");
    assert!(!story.contains("repeated"), "{story}");

    let story = story_of("then { Pay(n: 1), Pay(n: 90), Door(open: true), Door(open: false) }", "");
    assert_has(
        &story,
        "Ned does Pay(n: 1) B\nNed does Pay(n: 90) B
         Ned does Door(open: true) B\nNed does Door(open: false) B
         99 00:01:39 Ned repeated: Pay ×198, Door ×198",
    );
}

#[test]
fn one_node_with_another_amount_is_a_repeat() {
    let story = story_of("then { Pay(n: 1..900), wait(1s..3s), wait(4s..9s) }", "ticks = 900");
    assert_eq!(["does Pay", "waits", "repeated"].map(|it| story.matches(it).count()), [1, 2, 1]);
}

#[test]
fn an_action_that_is_never_let_finish_is_named_once() {
    let scenario = "ticks = 60\nactions = { Drink.results = ['failure'], Walk.ticks = 5 }";
    let tree = |need| format!("choose {{ if(thirsty) {{ {need} }} then {{ Walk, Fill }} }}");
    let story = story_of(&tree("cooldown(3s) { Drink }"), scenario);
    assert_has(
        &story,
        "Ned never gets to finish Walk: broken off 5 times in a row, last for Drink",
    );
    assert_eq!(story.matches("never gets").count(), 1);
    // Under the longer cooldown it is broken off as often, but ends in between.
    for need in ["Drink", "cooldown(7s) { Drink }"] {
        let story = story_of(&tree(need), scenario);
        assert!(story.contains("does Fill") && !story.contains("never gets"), "{story}");
    }
}

#[test]
fn a_crowds_shares_are_of_the_living_and_count_what_ends_at_once() {
    let world = "template Hen { uses behaviors: B } behavior B { Peck }";
    let scenario = "ticks = 3\nspawn.Hen = 10\ndespawn = [{ tick = 1, entity = 'Hen#9' }]";
    assert_has(&Desk::with(world, scenario).ok(RUN), "everyone 100% Peck\nstarted 9 actions");
}
