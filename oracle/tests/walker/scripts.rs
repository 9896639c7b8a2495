//! Playing a script.

use sbvm_oracle::{
    Channel, Completion, Event, Outcome, Plan, Reply, Run, Script, Status, Step, Tick, Value,
    play_on_walker,
};

use crate::stage::{ADA, BO, Stage};

/// Ada's only action is pending for two ticks, and the steps come before her second tick.
fn run(steps: &[Step]) -> Run {
    let mut stage = Stage::default();
    let root = stage.action("Wait", &[]);
    stage.solo(root);
    let outcome = Outcome::Pending(Completion { delay: 2, success: true });
    let reply = Reply { outcome, writes: vec![("alert".to_owned(), Value::Bool(true))] };
    let script = Script {
        actions: [("Wait".to_owned(), Plan { starts: vec![reply], polls: vec![] })].into(),
        ticks: [&[], steps, &[]].map(|steps| Tick { steps: steps.to_vec(), millis: 1 }).to_vec(),
        ..Script::default()
    };
    play_on_walker(&script, &stage.world, Default::default())
}

fn events(run: &Run) -> Vec<Event> {
    run.ticks.iter().filter_map(|tick| tick.get(&ADA)).flatten().cloned().collect()
}

#[test]
fn a_pending_action_is_completed_when_due_even_if_it_was_halted() {
    let action = "Wait".to_owned();
    let channel = Channel(0);
    let start = Event::Start {
        channel,
        action: action.clone(),
        arguments: vec![],
        status: Status::Pending,
    };
    let completion = |accepted| Event::Complete { success: true, accepted };
    assert_eq!(events(&run(&[])), [start.clone(), completion(true)]);
    assert_eq!(run(&[]).fields[&ADA]["alert"], Value::Bool(true));
    let halted = run(&[Step::Despawn(ADA)]);
    assert_eq!(events(&halted), [start, Event::Halt { channel, action }, completion(false)]);
}

#[test]
fn steps_that_do_not_fit_the_world_are_left_out() {
    let misfits = [
        Step::Despawn(BO),
        Step::Spawn { template: "Ada".to_owned(), count: 1, overrides: vec![] },
        Step::Set { entity: ADA, field: "alert".to_owned(), value: Value::Int(1) },
        Step::Set { entity: ADA, field: "unknown".to_owned(), value: Value::Int(1) },
    ];
    assert_eq!(run(&[]).first_difference(&run(&misfits)), None);
}

#[test]
fn a_difference_names_its_place() {
    let early = run(&[Step::Complete { entity: ADA, success: false }]);
    assert!(run(&[]).first_difference(&early).unwrap().starts_with("tick 1, Spawn(1):"));
    let calm =
        run(&[Step::Set { entity: ADA, field: "alert".to_owned(), value: Value::Bool(false) }]);
    let difference = run(&[]).first_difference(&calm).unwrap();
    assert!(difference.starts_with("at the end, Spawn(1), \"alert\":"), "{difference}");
}

#[test]
fn an_entity_acts_only_on_its_turns() {
    let mut stage = Stage::default();
    let root = stage.action("Wave", &[]);
    stage.solo(root);
    let mut ticks = vec![Tick { steps: Vec::new(), millis: 1 }; 12];
    ticks[1].steps.push(Step::SetTickPeriod { entities: vec![ADA], period: 3 });
    ticks[4].steps.push(Step::SetPaused { entities: vec![ADA], paused: true });
    ticks[7].steps.push(Step::SetPaused { entities: vec![ADA], paused: false });
    let run =
        play_on_walker(&Script { ticks, ..Script::default() }, &stage.world, [(ADA, 5)].into());
    let turns: Vec<_> = (0..12).filter(|&tick| run.ticks[tick].contains_key(&ADA)).collect();
    assert_eq!(turns, [0, 2, 8, 11]);
}
