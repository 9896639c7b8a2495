//! Each rule, broken once.

use sbvm_base::{Limits, side};
use sbvm_sbir::*;

use crate::sample::*;

const NO_STRING: StrId = StrId(99);

#[track_caller]
fn refuses(expected: (Table, Cause), spoil: impl FnOnce(&mut World)) {
    let mut world = world();
    spoil(&mut world);
    match validate(&world, &Limits::default()) {
        Err(Error::Invalid { table, cause, .. }) => assert_eq!((table, cause), expected),
        other => panic!("expected {expected:?}, got {other:?}"),
    }
}

#[track_caller]
fn refuses_value(cause: Cause, value: Value) {
    refuses((Table::Values, cause), |world| world.values.push(value));
}

#[track_caller]
fn refuses_expr(cause: Cause, expr: Expr) {
    refuses((Table::Exprs, cause), |world| world.exprs.push(expr));
}

#[track_caller]
fn refuses_node(cause: Cause, node: Node) {
    refuses((Table::Nodes, cause), |world| world.nodes.push(node));
}

#[track_caller]
fn refuses_block(cause: Cause, spoil: impl FnOnce(&mut Block)) {
    refuses((Table::Schedules, cause), |world| spoil(&mut world.schedules[0].blocks[0]));
}

#[track_caller]
fn refuses_state(cause: Cause, spoil: impl FnOnce(&mut State)) {
    refuses((Table::Arcs, cause), |world| spoil(&mut world.arcs[0].states[0]));
}

#[track_caller]
fn refuses_kinds(cause: Cause, spoil: impl FnOnce(&mut Vec<Kind>)) {
    refuses((Table::Kinds, cause), |world| spoil(&mut world.kinds));
}

fn dangling(table: Table, index: usize) -> Cause {
    Cause::Dangling { table, index }
}

fn wrong(expected: Type, found: Type) -> Cause {
    Cause::WrongType { expected, found }
}

fn repeat_first<T: Clone>(entries: &mut Vec<T>) {
    entries.push(entries[0].clone());
}

#[test]
fn ids_are_in_range() {
    let no_string = dangling(Table::Strings, 99);
    refuses((Table::Enums, no_string), |world| world.enums[0].variants.push(NO_STRING));
    refuses((Table::Prose, no_string), |world| world.prose[0].text = NO_STRING);
    refuses_value(no_string, Value::Text(NO_STRING));
    refuses_value(dangling(Table::Kinds, 9), Value::Entity(KindId(9)));
    refuses_expr(dangling(Table::Values, 9), Expr::Literal(ValueId(9)));
    refuses_expr(dangling(Table::Enums, 1), Expr::Item { depth: 0, ty: Type::Enum(EnumId(1)) });
    refuses_node(
        dangling(Table::Actions, 2),
        Node::Action { action: ActionId(2), arguments: vec![] },
    );
    refuses_node(no_string, Node::Then { label: Some(NO_STRING), children: vec![LEAF] });
    refuses_block(no_string, |block| block.constraints.push(Constraint::Month(NO_STRING)));
    refuses_state(Cause::MissingState(1), |state| state.transitions[0].target = 1);
    refuses_kinds(dangling(Table::Nodes, 9), |kinds| kinds[0].brain.push(link(NodeId(9))));
    refuses_kinds(dangling(Table::Arcs, 1), |kinds| kinds[0].arcs.push(ArcId(1)));
    let slot = Slot::Schedule(ScheduleId(1));
    refuses_kinds(dangling(Table::Schedules, 1), |kinds| kinds[0].brain.push(slot));
}

#[test]
fn nothing_contains_itself() {
    refuses_value(dangling(Table::Values, 5), Value::List(vec![ValueId(5)]));
    refuses_expr(dangling(Table::Exprs, 6), Expr::All(vec![BOOL, ExprId(6)]));
    refuses_node(
        dangling(Table::Nodes, 2),
        Node::Choose { label: None, children: vec![NodeId(2)] },
    );
}

#[test]
fn names_are_unique() {
    let (gold, capitalized) = (Cause::Duplicate(GOLD), Cause::Duplicate(CAPITALIZED));
    refuses((Table::Strings, gold), |world| repeat_first(&mut world.strings));
    refuses((Table::Actions, gold), |world| repeat_first(&mut world.actions));
    refuses((Table::Arcs, Cause::Duplicate(MONDAY)), |world| {
        repeat_first(&mut world.arcs[0].states)
    });
    refuses((Table::Prose, Cause::Duplicate(MONDAY)), |world| repeat_first(&mut world.prose));
    refuses_kinds(capitalized, repeat_first);
    refuses_kinds(gold, |kinds| repeat_first(&mut kinds[ADA].fields));
    refuses_kinds(gold, |kinds| kinds[ADA].brain.push(link(LEAF)));
    refuses_kinds(capitalized, |kinds| repeat_first(&mut kinds[ADA].arcs));
    let slot = Slot::Schedule(ScheduleId(0));
    refuses_kinds(Cause::SecondSchedule, |kinds| kinds[ADA].brain.push(slot));
}

#[test]
fn enums_composites_and_arcs_are_not_empty() {
    refuses((Table::Enums, Cause::Empty), |world| world.enums[0].variants.clear());
    refuses((Table::Arcs, Cause::Empty), |world| world.arcs[0].states.clear());
    refuses_node(Cause::Empty, Node::Choose { label: None, children: vec![] });
}

#[test]
fn values_are_well_formed() {
    let [zero, one, infinity, nan] = [0.0, 1.0, f64::INFINITY, f64::NAN].map(Float::new);
    let negative_zero = postcard::from_bytes(&(-0.0_f64).to_le_bytes()).unwrap();
    refuses_value(Cause::BadFloat, Value::Float(nan));
    refuses_value(Cause::BadFloat, Value::Float(negative_zero));
    refuses_value(Cause::BadFloat, Value::FloatRange(zero, infinity));
    refuses_value(Cause::ReversedRange, Value::FloatRange(one, zero));
    refuses_value(Cause::ReversedRange, Value::IntRange(1, 0));
    refuses_value(Cause::UnsortedMembers, Value::Object(vec![(GOLD, ONE), (ALERT, ONE)]));
    refuses_value(Cause::UnsortedMembers, Value::Object(vec![(GOLD, ONE), (GOLD, ONE)]));
    refuses_value(Cause::TemplateAsEntity, Value::Entity(KindId(0)));
}

#[test]
fn ranges_stand_only_where_they_are_drawn() {
    refuses((Table::Exprs, Cause::UnexpectedRange), |world| {
        world.values[3] = Value::List(vec![RANGE])
    });
    refuses((Table::Schedules, Cause::UnexpectedRange), |world| {
        world.values[NO_MEMBERS.index()] = Value::Object(vec![(GOLD, RANGE)]);
    });
    let call =
        |action, value| Node::Action { action, arguments: vec![(GOLD, Formula::Draw(value))] };
    refuses_node(Cause::UnexpectedRange, call(CHECK, RANGE));
    refuses_node(Cause::NotARange, call(ACTION, ONE));
}

#[test]
fn expressions_are_typed() {
    let not_bool = wrong(Type::Bool, Type::Int);
    let sum = |first, next, ty| Expr::Arithmetic { first, steps: vec![(Operator::Add, next)], ty };
    let compare = |comparison, left, right| Expr::Compare { comparison, left, right };
    let exists = |list, body| Expr::Quantified { quantifier: Quantifier::Exists, list, body };
    refuses_expr(not_bool, Expr::Not(INT));
    refuses_expr(not_bool, Expr::Any(vec![BOOL, INT]));
    refuses_expr(not_bool, exists(LIST, INT));
    refuses_expr(not_bool, Expr::Derived { name: GOLD, value: INT, ty: Type::Bool });
    refuses_expr(wrong(Type::List, Type::Int), exists(INT, BOOL));
    refuses_expr(
        wrong(Type::Record, Type::List),
        Expr::Member { base: LIST, name: GOLD, ty: Type::Int },
    );
    refuses_expr(wrong(Type::Int, Type::Float), sum(INT, FLOAT, Type::Int));
    refuses_expr(wrong(Type::Float, Type::Int), sum(INT, FLOAT, Type::Float));
    refuses_expr(Cause::NotNumeric(Type::Bool), sum(BOOL, INT, Type::Int));
    refuses_expr(Cause::NotNumeric(Type::Text), sum(INT, INT, Type::Text));
    refuses_expr(wrong(Type::Int, Type::Float), compare(Comparison::Equal, INT, FLOAT));
    refuses_expr(Cause::NotNumeric(Type::List), compare(Comparison::Less, LIST, LIST));
    refuses_node(not_bool, Node::Condition(condition(INT)));
}

#[test]
fn symbols_meet_variants_and_records_meet_entities_and_objects() {
    let compare = |left, right| {
        let mut world = world();
        let [left, right] =
            [left, right].map(|ty| ExprId(push(&mut world.exprs, Expr::Item { depth: 0, ty })));
        world.exprs.push(Expr::Compare { comparison: Comparison::Equal, left, right });
        validate(&world, &Limits::default()).is_ok()
    };
    assert!(compare(Type::Symbol, Type::Enum(EnumId(0))));
    assert!(compare(Type::Record, Type::Entity) && compare(Type::Object, Type::Record));
    assert!(!compare(Type::Entity, Type::Object) && !compare(Type::Symbol, Type::Text));
}

#[test]
fn items_are_bound() {
    refuses_node(Cause::FreeItem, Node::Condition(condition(ITEM)));
    refuses_expr(Cause::FreeItem, Expr::Derived { name: GOLD, value: ITEM, ty: Type::Bool });
    let derived = field(ALERT, Type::Bool, Source::Derived(ITEM));
    refuses_kinds(Cause::FreeItem, |kinds| kinds[0].fields.push(derived));

    let quantify = |world: &mut World, list, body| {
        let expr = Expr::Quantified { quantifier: Quantifier::ForAll, list, body };
        world.nodes.push(Node::Condition(condition(ExprId(push(&mut world.exprs, expr)))));
    };
    refuses((Table::Nodes, Cause::FreeItem), |world| {
        world.exprs[ITEM.index()] = Expr::Item { depth: 1, ty: Type::Bool };
        quantify(world, LIST, ITEM);
    });
    refuses((Table::Nodes, Cause::FreeItem), |world| {
        world.exprs[ITEM.index()] = Expr::Item { depth: 0, ty: Type::List };
        quantify(world, ITEM, BOOL);
    });
    let mut bound = world();
    quantify(&mut bound, LIST, ITEM);
    assert_eq!(validate(&bound, &Limits::default()), Ok(()));
}

#[test]
fn decorators_have_sound_bounds() {
    let decorated = |decorator| Node::Decorated { decorator, child: LEAF };
    refuses_node(Cause::ReversedRange, decorated(Decorator::Repeat(2, 1)));
    refuses_node(Cause::NotPositive, decorated(Decorator::Retry(0)));
    refuses_node(Cause::NotPositive, decorated(Decorator::Timeout(0)));
    refuses_node(Cause::NotPositive, decorated(Decorator::Cooldown(-1)));
    refuses_node(Cause::NotPositive, Node::Condition(Condition { line: 0, ..condition(BOOL) }));
}

#[test]
fn blocks_are_well_formed() {
    let date = Date { month: MONDAY, day: 0 };
    refuses_block(Cause::EmptyBlock, |block| block.end = block.start);
    refuses_block(Cause::NotPositive, |block| {
        block.constraints.push(Constraint::Dates(date, date))
    });
    refuses_block(Cause::NotLowerCase, |block| {
        block.constraints.push(Constraint::Season(CAPITALIZED))
    });
    refuses_block(wrong(Type::Object, Type::Int), |block| block.fields = ONE);
}

#[test]
fn writes_and_initial_values_match_their_fields() {
    refuses_state(wrong(Type::Int, Type::Float), |state| {
        state.writes[0].value = Formula::Expr(FLOAT)
    });
    refuses_state(wrong(Type::Entity, Type::Int), |state| state.writes[0].target = Some(INT));
    refuses_kinds(wrong(Type::Float, Type::Int), |kinds| kinds[ADA].fields[0].ty = Type::Float);
    let derived = field(GOLD, Type::Int, Source::Derived(THIS));
    refuses_kinds(wrong(Type::Int, Type::Entity), |kinds| kinds[0].fields.push(derived));
}

#[test]
fn every_owner_stores_what_its_behavior_uses() {
    // Bo comes after Ada, so the parts that he shares with her have already passed once.
    let bo = ADA + 1;
    let no_alert = Cause::MissingField { name: ALERT, ty: Type::Bool };
    let tree = Tree { name: GOLD, root: LEAF };
    let guarded = Slot::Link { tree, when: Some(condition(BOOL)), priority: Priority::Low };
    for slot in [link(TEST), guarded, Slot::Schedule(ScheduleId(0))] {
        refuses_kinds(no_alert, |kinds| kinds[bo].brain.push(slot));
    }
    let derived = field(ALERT, Type::Bool, Source::Derived(BOOL));
    refuses_kinds(no_alert, |kinds| kinds[bo].fields.push(derived));
    refuses_kinds(no_alert, |kinds| kinds[ADA].fields[1].ty = Type::Text);
    let only_written = Cause::MissingField { name: GOLD, ty: Type::Int };
    refuses_kinds(only_written, |kinds| kinds[bo].arcs.push(ArcId(0)));
}

#[test]
fn one_tree_cannot_read_a_field_as_two_types() {
    refuses((Table::Kinds, Cause::MissingField { name: ALERT, ty: Type::Int }), |world| {
        let read = ExprId(push(&mut world.exprs, Expr::Field { name: ALERT, ty: Type::Int }));
        let arguments = vec![(GOLD, Formula::Expr(read)), (ALERT, Formula::Expr(BOOL))];
        world.nodes[TEST.index()] = Node::Action { action: ACTION, arguments };
    });
}

#[test]
fn relationships_are_followed_by_sound_sides() {
    let side = |relationship, participant| Role::Side { relationship, participant, role: None };
    refuses_kinds(Cause::TooFewSides, |kinds| kinds.truncate(SIDE + 1));
    refuses_kinds(Cause::TooFewSides, |kinds| kinds[SIDE].role = side(KindId(0), KindId(1)));
    refuses_kinds(Cause::Misplaced, |kinds| kinds[TIE].role = Role::Location);
    refuses_kinds(Cause::Misplaced, |kinds| kinds.push(kind(0, Role::Character, vec![])));
    refuses_kinds(Cause::BadParticipant, |kinds| kinds[SIDE].role = side(KindId(3), KindId(0)));
    let no_partner = Cause::MissingSideField(side::PARTNER);
    refuses_kinds(no_partner, |kinds| kinds[SIDE].fields[1].ty = Type::Int);
    refuses_kinds(no_partner, |kinds| kinds[SIDE].fields[1].source = Source::Derived(THIS));
}

#[test]
fn an_enums_field_starts_with_a_variant() {
    refuses((Table::Kinds, Cause::NotAVariant), |world| {
        let source = Source::Value(ValueId(world.values.len() as u32));
        world.values.push(Value::Symbol(GOLD));
        world.kinds[ADA].fields.push(field(MONDAY, Type::Enum(EnumId(0)), source));
    });
}

#[test]
fn the_extensions() {
    let amount = |expr| Amount { value: Formula::Expr(expr), text: GOLD };
    let around = |decorator| Node::Decorated { decorator, child: LEAF };
    let wrong = |expected, found| Cause::WrongType { expected, found };
    let test = Condition { expr: BOOL, text: GOLD, file: GOLD, line: 1, column: 1 };
    refuses_value(Cause::ReversedRange, Value::DurationRange(2, 1));
    refuses_expr(wrong(Type::Record, Type::Int), Expr::Alive(INT));
    refuses_expr(wrong(Type::Duration, Type::Int), Expr::After(Formula::Expr(INT)));
    refuses_node(Cause::Empty, Node::Pick { children: vec![] });
    refuses_node(wrong(Type::Duration, Type::Int), Node::Wait(amount(INT)));
    refuses_node(wrong(Type::Float, Type::Int), around(Decorator::Chance(amount(INT))));
    refuses_node(wrong(Type::Float, Type::Bool), around(Decorator::Weight(amount(BOOL))));
    refuses_node(
        wrong(Type::Int, Type::Float),
        around(Decorator::Computed(Measure::Retry, amount(FLOAT))),
    );
    refuses_node(
        Cause::NotASearch,
        around(Decorator::Find { name: GOLD, ty: Type::Int, search: test }),
    );
    refuses((Table::Events, Cause::Duplicate(GOLD)), |world| world.events = vec![GOLD; 2]);
    refuses((Table::Nodes, Cause::WrongArguments), |world| {
        world.signatures.push(Signature { action: ACTION, parameters: vec![(MONDAY, Type::Time)] });
    });
    refuses((Table::Families, Cause::UnsortedMembers), |world| {
        world.families.push(Family {
            name: GOLD,
            members: vec![KindId(1), KindId(0)],
            fields: vec![],
        });
    });
    refuses((Table::Kinds, Cause::FreeItem), |world| {
        let source = Source::Derived(ExprId(world.exprs.len() as u32));
        world.exprs.push(Expr::Found { depth: 0, ty: Type::Int });
        world.kinds[ADA].fields.push(field(MONDAY, Type::Int, source));
    });
}
