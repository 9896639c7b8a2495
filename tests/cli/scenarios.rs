//! What a scenario's keys do, as the trace shows it.

use serde_json::{Value, json};

use crate::harness::{Desk, VILLAGE, assert_has};

const RUN: &str = ". --scenario scenario.toml";

fn starts(trace: &[Value]) -> Vec<(u64, &str)> {
    let starts = trace.iter().filter(|event| event["event"] == "start");
    starts.map(|it| (it["tick"].as_u64().unwrap(), it["action"].as_str().unwrap())).collect()
}

#[test]
fn a_trace_without_a_scenario_improvises_nothing() {
    let world = "character Ada { wet: false, uses behaviors: B }
                 behavior B { choose { if(wet or hour > 0 or minute > 0) { Dry } Sit } }";
    let trace = Desk::with(world, "").trace(".");
    let expected: Vec<_> = (0..100).map(|it| (it, if it < 60 { "Sit" } else { "Dry" })).collect();
    assert_eq!(starts(&trace), expected);
}

#[test]
fn a_calendar_of_its_own_turns_schedules_and_the_clock() {
    let world = "character Ada { uses schedule: Year }
        schedule Year {
            block feast { 01:00 - 02:00, action: Feast, on day moonday }
            block skate { 02:00 - 03:00, action: Skate, on season frost }
        }
        behavior Feast { Eat(in: month) }
        behavior Skate { Glide }";
    let scenario = "ticks = 16\ntick = '1h'\n[calendar]\nday = '4h'
        weekdays = ['Sunday', 'Moonday']
        months = [{ name = 'Thaw', days = 2, season = 'mud' }, { name = 'Rime', days = 1, season = 'frost' }]";
    let desk = Desk::with(world, scenario);
    let trace = desk.trace(RUN);
    assert_eq!(starts(&trace), [(5, "Eat"), (10, "Glide"), (13, "Eat")]);
    assert_eq!(trace[0]["args"], json!({ "in": "thaw" }));
    assert_has(&desk.ok(&format!("run {RUN}")), "Sunday, Rime 1\n10 02:00 Ada does Glide");
    assert_has(&desk.refused("run world.sb --trace -"), "moonday");
}

#[test]
fn arguments_of_every_type_are_in_the_trace() {
    let world = r#"location Well { }
        template Hen { bag: [1, "two"], home: { x: 1.5 }, friend: entity, mood: calm, uses behaviors: B }
        behavior B {
            Go(int: 1 + 2, float: 0.5, bool: true, text: "a\"b", time: 6:30, long: 90s, mood: mood,
               who: self, to: Well, friend: friend, bag: bag, home: home, roll: 4..4)
        }"#;
    let trace = Desk::with(world, "ticks = 1\nspawn.Hen = 1").trace(RUN);
    let expected = json!({
        "int": 3, "float": 0.5, "bool": true, "text": "a\"b", "time": "06:30", "long": "1m30s",
        "mood": "calm", "who": "Hen#0", "to": "Well", "friend": null, "bag": [1, "two"],
        "home": { "x": 1.5 }, "roll": 4,
    });
    assert_eq!(trace[0]["args"], expected);
    assert_eq!(
        trace[1],
        json!({ "tick": 0, "entity": "Hen#0", "event": "success", "action": "Go" })
    );
}

#[test]
fn tags_say_what_a_string_in_a_list_is() {
    let world = r#"character Ada {
            bag: list, like: [Ada, "Ada", calm, 06:30, 90s, "calm"], uses behaviors: B
        }
        behavior B { if(bag == like) { Match } }"#;
    let set = |tick, items| {
        format!("[[set]]\ntick = {tick}\nentity = 'Ada'\nfield = 'bag'\nvalue = [{items}]\n")
    };
    let bare = set(0, "'Ada', 'Ada', 'calm', '06:30', '90s', 'calm'");
    let tagged = set(
        1,
        "'Ada', { '$string' = 'Ada' }, { '$symbol' = 'calm' }, { '$time' = '06:30' }, \
         { '$duration' = '90s' }, 'calm'",
    );
    let trace = Desk::with(world, &format!("ticks = 2\n{bare}{tagged}")).trace(RUN);
    assert_eq!(starts(&trace), [(1, "Match")]);
}

#[test]
fn a_jitter_writes_its_share_by_the_seed() {
    let world =
        "template Hen { eggs: 0, uses behaviors: B } behavior B { if(eggs > 0) { Lay(n: eggs) } }";
    let run = |seed| {
        let scenario = format!(
            "ticks = 1\nseed = {seed}\nspawn.Hen = 200\n\
             jitter = [{{ template = 'Hen', field = 'eggs', share = 0.1, range = [3, 5] }}]"
        );
        Desk::with(world, &scenario).trace(RUN)
    };
    let trace = run(1);
    let eggs: Vec<_> = trace.iter().filter_map(|event| event["args"]["n"].as_i64()).collect();
    assert_eq!((eggs.len(), eggs.iter().min(), eggs.iter().max()), (20, Some(&3), Some(&5)));
    assert!(trace == run(1) && trace != run(2));
}

#[test]
fn a_trace_can_be_filtered_and_goes_to_a_file_alike() {
    let desk = Desk::village();
    let mut all = desk.trace(VILLAGE);
    all.retain(|event| event["entity"] == "Pip" || event["entity"] == "Fisher#7");
    assert_eq!(desk.trace(&format!("{VILLAGE} --entity Fisher#7 --entity Pip")), all);
    assert_eq!(desk.ok(&format!("run {VILLAGE} --trace out")), "");
    assert!(desk.text("out") == desk.ok(&format!("run {VILLAGE} --trace -")));
}

const NEIGHBOURS: &str = "template Hut { burning: false }
    template Hen { home: entity, flock: [entity], uses behaviors: B }
    behavior B { Look(home: home, flock: flock) }";

fn neighbours(share: f64) -> Desk {
    let scenario = format!(
        "ticks = 6\nspawn = {{ Hen = 40, Hut = 8 }}
        [[jitter]]\ntemplate = 'Hen'\nfield = 'home'\nshare = {share:?}\nto = 'Hut'
        [[jitter]]\ntemplate = 'Hen'\nfield = 'flock'\nshare = {share:?}\nto = 'Hen'\nitems = 3"
    );
    Desk::with(NEIGHBOURS, &scenario)
}

/// For each tick, the argument that each entity starts with.
fn argument_by_tick(trace: &[Value], name: &str) -> Vec<Vec<Value>> {
    let starts: Vec<_> = trace.iter().filter(|event| event["event"] == "start").collect();
    let ticks = starts.chunk_by(|one, next| one["tick"] == next["tick"]);
    ticks.map(|tick| tick.iter().map(|it| it["args"][name].clone()).collect()).collect()
}

#[test]
fn everyone_gets_references_before_the_first_tick() {
    let trace = neighbours(0.0).trace(RUN);
    let (homes, flocks) = (argument_by_tick(&trace, "home"), argument_by_tick(&trace, "flock"));
    let is_a = |value: &Value, family| value.as_str().is_some_and(|it| it.starts_with(family));
    assert_eq!((homes.len(), homes[0].len()), (6, 40));
    assert!(homes[0].iter().all(|home| is_a(home, "Hut#")), "{homes:?}");
    assert_eq!(homes[0].iter().collect::<std::collections::HashSet<_>>().len(), 8);
    for flock in flocks[0].iter().map(|flock| flock.as_array().unwrap()) {
        assert!(flock.len() == 3 && flock.iter().all(|hen| is_a(hen, "Hen#")), "{flock:?}");
    }
    assert_eq!((&homes[5], &flocks[5]), (&homes[0], &flocks[0]));
}

#[test]
fn a_share_gets_new_references_on_each_tick() {
    let trace = neighbours(0.25).trace(RUN);
    let changes = |name| -> Vec<_> {
        let changed =
            |it: &[Vec<Value>]| it[0].iter().zip(&it[1]).filter(|it| it.0 != it.1).count();
        argument_by_tick(&trace, name).windows(2).map(changed).collect()
    };
    assert_eq!(changes("flock"), [10; 5]);
    // One in eight draws the home that it has.
    assert!(changes("home").iter().all(|count| (5..=10).contains(count)), "{:?}", changes("home"));
}

#[test]
fn references_are_the_same_on_threads_and_after_a_save() {
    let desk = neighbours(0.25);
    let whole = desk.trace(RUN);
    assert_eq!(desk.trace(&format!("{RUN} --threads 2")), whole);
    for tick in [0, 1, 3] {
        let before = desk.trace(&format!("{RUN} --ticks {tick} --save half"));
        let after = desk.trace(&format!("{RUN} --resume half"));
        assert_eq!([before, after].concat(), whole, "saved before tick {tick}");
    }
}

#[test]
fn a_folder_is_played_with_its_own_scenario_unless_a_flag_says_otherwise() {
    let desk = Desk::new();
    desk.write("inn/world.sb", "template Hen { uses behaviors: B } behavior B { Peck }");
    desk.write("inn/Scenario.TOML", "ticks = 3\nspawn.Hen = 20");
    desk.write("other.toml", "ticks = 2\nspawn.Hen = 30");
    for command in ["run", "run --trace -", "explain --entity Hen#19 --tick 2"] {
        let play = |world| desk.ok(&format!("{command} {world}"));
        assert_eq!(play("inn"), play("inn --scenario inn/Scenario.TOML"));
        assert_eq!(play("inn --improvise"), play("inn/world.sb --improvise"));
        assert_ne!(play("inn"), play("inn --improvise"));
    }
    assert_has(&desk.ok("run inn --scenario other.toml"), "of 30 NPCs");
    assert_has(&desk.ok("run inn/world.sb"), "the game is improvised");
    assert_eq!(desk.json("bench inn --json")["ticks"], 3);
    assert_eq!(desk.json("bench inn --json --improvise --npcs 9")["ticks"], 288);
    assert_has(
        &desk.write("inn/Scenario.TOML", "tiks = 3").refused("run inn"),
        "Scenario.TOML:1:1",
    );
}

#[test]
fn a_name_that_the_calendar_lacks_points_to_where_it_is_given() {
    let world = "enum DayOfWeek { Earthday, Fireday }
        behavior Sell { Hawk }
        schedule Market { recurs MarketDay on day Earthday { block { 8:00 - 17:00, action: Sell } } }
        character Ann { uses schedule: Market }";
    let desk = Desk::with(world, "ticks = 1\n[calendar]\nweekdays = ['Fireday']");
    for command in ["run", "run --trace -", "explain --entity Ann", "bench"] {
        for (world, place) in [("world.sb", "under `[calendar]`"), (".", "scenario.toml:2:1")] {
            let said = desk.refused(&format!("{command} {world}"));
            assert_has(&said, "in the schedule `Market`: the calendar has no weekday `earthday`");
            assert_has(&said, place);
        }
    }
    desk.write("scenario.toml", "tick = '1h'\n[calendar]\nweekdays = ['Earthday', 'Fireday']");
    assert_has(&desk.ok("run ."), "08:00 Ann does Hawk");
}
