//! Reads between entities, life arcs, schedules and arithmetic.

use sbvm_oracle::{Calendar, Engine, Value, Walker};
use sbvm_sbir::{self as sbir, *};

use crate::stage::{ADA, BO, SEED, Stage, story};

fn literal(stage: &mut Stage, value: sbir::Value) -> ExprId {
    let value = stage.value(value);
    stage.expr(Expr::Literal(value))
}

#[test]
fn others_see_a_write_in_the_next_phase_and_zero_after_a_despawn() {
    let mut stage = Stage::default();
    let (base, name) = (literal(&mut stage, sbir::Value::Entity(KindId(0))), stage.name("alert"));
    let heard = stage.expr(Expr::Member { base, name, ty: Type::Bool });
    let (heard, own) = (stage.condition(heard), Decorator::If(stage.alert()));
    let steps = [stage.action("Shout", &[]), stage.decorate(own, "Bow")];
    let (call, answer) = (stage.then(&steps), stage.action("Answer", &[]));
    let (call, answer) = (stage.link("Call", call, None), stage.link("Reply", answer, Some(heard)));
    stage.character("Ada", &[call]);
    stage.character("Bo", &[answer]);
    let walker = &mut stage.start();
    assert_eq!(story(walker, 2), "+Shout +Bow|+Answer");
    walker.despawn(ADA);
    assert_eq!(story(walker, 1), "-Bow -Answer");
}

#[test]
fn deferred_writes_land_last_in_spawn_order() {
    let mut stage = Stage::default();
    let (gold, name) = (stage.field("gold", Type::Int, Source::Zero), stage.name("begun"));
    let bo = literal(&mut stage, sbir::Value::Entity(KindId(1)));
    for (owner, target, amount) in
        [("Ada", Some(bo), 1), ("Bo", None, 2), ("Cy", Some(bo), 3), ("Dee", None, 4)]
    {
        let value = Formula::Expr(literal(&mut stage, sbir::Value::Int(amount)));
        let writes = vec![Write { target, field: gold.name, ty: Type::Int, value }];
        let arc = ArcId(stage.world.arcs.len() as u32);
        let states = vec![State { name, writes, transitions: vec![], exits: vec![] }];
        stage.world.arcs.push(LifeArc { name, states });
        let kind = stage.character(owner, &[]);
        kind.fields.push(gold);
        kind.arcs.push(arc);
    }
    let walker = &mut stage.start();
    assert_eq!(story(walker, 2), ">begun >begun >begun >begun|");
    assert_eq!([ADA, BO].map(|it| walker.get(it, "gold")), [0, 3].map(|it| Some(Value::Int(it))));
}

#[test]
fn a_night_belongs_to_the_day_it_began_on() {
    let mut stage = Stage::default();
    let (name, root) = (stage.name("Night"), stage.action("Revel", &[]));
    let block = Block {
        schedule: name,
        name: None,
        start: 1000,
        end: 500,
        constraints: vec![Constraint::Month(stage.name("last_odd"))],
        fields: stage.value(sbir::Value::Object(vec![])),
        tree: Some(Tree { name, root }),
    };
    stage.world.schedules.push(Schedule { blocks: vec![block] });
    stage.character("Ada", &[Slot::Schedule(ScheduleId(0))]);
    // Days last two ticks. Day 2 is the last odd day of the month, and the eve of day 0 is even.
    let calendar = Calendar::new(2000, &["odd", "even"], &[("only", 4, "dry")]);
    let walker = &mut Walker::with_calendar(&stage.world, SEED, 0, calendar);
    assert_eq!(story(walker, 8), "|||||+Revel||-Revel");
}

#[test]
fn the_default_calendar_starts_on_monday_the_first_of_january() {
    let mut stage = Stage::default();
    let readings = [("day", Clock::Day), ("month", Clock::Month), ("season", Clock::Season)];
    let fields = readings.map(|(name, clock)| {
        let source = Source::Derived(stage.expr(Expr::Clock(clock)));
        stage.field(name, Type::Symbol, source)
    });
    stage.character("Ada", &[]).fields.extend(fields);
    for (day, expected) in [
        (0, ["monday", "january", "winter"]),
        (59, ["thursday", "march", "spring"]),
        (333, ["friday", "november", "fall"]),
        (365, ["tuesday", "january", "winter"]),
    ] {
        let mut walker = Walker::new(&stage.world, SEED, day * 86_400_000);
        let expected = expected.map(|name| Some(Value::Symbol(name.to_owned())));
        assert_eq!(readings.map(|(name, _)| walker.get(ADA, name)), expected);
    }
}

#[test]
fn integers_wrap_truncate_and_divide_by_zero() {
    use Operator::{Add, Divide};
    for (left, operator, right, expected) in [
        (i64::MAX, Add, 1, i64::MIN),
        (-7, Divide, 2, -3),
        (7, Divide, 0, 0),
        (i64::MIN, Divide, -1, i64::MIN),
    ] {
        let mut stage = Stage::default();
        let [first, right] = [left, right].map(|it| literal(&mut stage, sbir::Value::Int(it)));
        let sum =
            stage.expr(Expr::Arithmetic { first, steps: vec![(operator, right)], ty: Type::Int });
        let field = stage.field("result", Type::Int, Source::Derived(sum));
        stage.character("Ada", &[]).fields.push(field);
        assert_eq!(stage.start().get(ADA, "result"), Some(Value::Int(expected)));
    }
}
