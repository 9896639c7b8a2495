//! Trees and brains.

use sbvm_base::hash;
use sbvm_oracle::Channel;
use sbvm_oracle::{Engine, Value, Walker};
use sbvm_sbir::{self as sbir, Decorator, Formula, Node};

use crate::stage::{ADA, SEED, Stage, story};

fn set_alert(walker: &mut Walker, alert: bool) {
    walker.set(ADA, "alert", &Value::Bool(alert));
}

/// The story of `choose { then { decorator { action } Next } Fallback }`.
fn decorated_story(decorator: Decorator, action: &str, ticks: usize) -> String {
    let mut stage = Stage::default();
    let steps = [stage.decorate(decorator, action), stage.action("Next", &[])];
    let branches = [stage.then(&steps), stage.action("Fallback", &[])];
    let root = stage.choose(&branches);
    story(&mut stage.solo(root), ticks)
}

#[test]
fn decorators_count_and_time_their_child() {
    assert_eq!(decorated_story(Decorator::Invert, "Lose", 2), "+Lose +Next|");
    assert_eq!(decorated_story(Decorator::FailAlways, "Win", 2), "+Win +Fallback|");
    assert_eq!(decorated_story(Decorator::Forever, "Lose", 3), "+Lose|+Lose|+Lose");
    assert_eq!(decorated_story(Decorator::Repeat(0, 0), "Win", 2), "+Next|");
    assert_eq!(decorated_story(Decorator::Repeat(2, 2), "Lose", 3), "+Lose|+Lose +Next|");
    assert_eq!(decorated_story(Decorator::Retry(2), "Lose", 3), "+Lose|+Lose +Fallback|");
    assert_eq!(
        decorated_story(Decorator::Timeout(2000), "Spin", 4),
        "+Spin|~Spin|-Spin +Fallback|"
    );
    assert_eq!(
        decorated_story(Decorator::Cooldown(2000), "Lose", 3),
        "+Lose +Fallback||-Fallback +Lose +Fallback"
    );
}

#[test]
fn a_sequence_forgets_its_work_when_its_condition_drops() {
    let mut stage = Stage::default();
    let alert = Node::Condition(stage.alert());
    let steps = [stage.node(alert), stage.action("Win", &[]), stage.action("Wait", &[])];
    let root = stage.then(&steps);
    let walker = &mut stage.solo(root);
    set_alert(walker, true);
    assert_eq!(story(walker, 2), "+Win +Wait|");
    set_alert(walker, false);
    assert_eq!(story(walker, 1), "-Wait");
    assert!(!walker.complete(ADA, Channel(0), true));
    set_alert(walker, true);
    assert_eq!(story(walker, 1), "+Win +Wait");
}

#[test]
fn a_preempted_slot_resumes_and_keeps_a_completion() {
    let mut stage = Stage::default();
    let (alert, flee) = (stage.alert(), stage.action("Flee", &[]));
    let steps = ["Win", "Knead", "Bake"].map(|name| stage.action(name, &[]));
    let routine = stage.then(&steps);
    let brain = [stage.link("Urgent", flee, Some(alert)), stage.link("Routine", routine, None)];
    stage.character("Ada", &brain);
    let walker = &mut stage.start();
    assert_eq!(story(walker, 1), "+Win +Knead");
    set_alert(walker, true);
    assert_eq!(story(walker, 1), "-Knead +Flee");
    set_alert(walker, false);
    assert_eq!(story(walker, 1), "-Flee +Knead");
    assert!(walker.complete(ADA, Channel(0), true));
    set_alert(walker, true);
    assert_eq!(story(walker, 1), "+Flee");
    set_alert(walker, false);
    assert_eq!(story(walker, 1), "-Flee +Bake");
}

#[test]
fn a_despawn_halts_at_the_next_tick() {
    let mut stage = Stage::default();
    let root = stage.action("Spin", &[]);
    let walker = &mut stage.solo(root);
    assert_eq!(story(walker, 2), "+Spin|~Spin");
    assert!(!walker.complete(ADA, Channel(0), true), "only a pending action can be completed");
    walker.despawn(ADA);
    assert_eq!(story(walker, 2), "-Spin|");
}

#[test]
fn an_argument_draws_at_each_start_and_not_at_a_poll() {
    let mut stage = Stage::default();
    let range = Formula::Draw(stage.value(sbir::Value::IntRange(0, 1 << 40)));
    let (child, name) = (stage.action("Spin", &[range]), stage.name("Spinning"));
    let child = stage.node(Node::Decorated { decorator: Decorator::Include(name), child });
    let root = stage.node(Node::Decorated { decorator: Decorator::Timeout(2000), child });
    let [first, second] = [0, 1].map(|count| {
        hash::int_between(hash::draw(SEED, 1, hash::site("Main", 2, 0), count), 0, 1 << 40)
    });
    let expected = format!("+Spin:Int({first})|~Spin:Int({first})|-Spin|+Spin:Int({second})");
    assert_eq!(story(&mut stage.solo(root), 4), expected);
}
