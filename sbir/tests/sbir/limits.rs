//! Small files that describe huge programs are refused, and large honest ones are not.

use sbvm_base::{Limit, Limits};
use sbvm_sbir::*;

use crate::sample::*;

fn exceeded(world: &World, limits: &Limits) -> Option<Limit> {
    match validate(world, limits) {
        Ok(()) => None,
        Err(Error::Limit(exceeded)) => Some(exceeded.limit()),
        Err(other) => panic!("{other}"),
    }
}

/// For each nesting table, a world with `levels` entries that each hold the one before `width`
/// times, above a leaf.
fn towers(levels: usize, width: usize) -> [(World, Limit); 3] {
    let (mut values, mut exprs, mut nodes) = (world(), world(), world());
    let (mut value, mut expr, mut node) = (ONE, BOOL, LEAF);
    for _ in 0..levels {
        value = ValueId(push(&mut values.values, Value::List(vec![value; width])));
        expr = ExprId(push(&mut exprs.exprs, Expr::All(vec![expr; width])));
        node =
            NodeId(push(&mut nodes.nodes, Node::Then { label: None, children: vec![node; width] }));
    }
    [(values, Limit::ValueDepth), (exprs, Limit::ExpressionDepth), (nodes, Limit::TreeDepth)]
}

fn add_character(world: &mut World, fields: Vec<Field>, brain: Vec<Slot>) {
    let name = string(world, &format!("Npc{}", world.kinds.len()));
    world.kinds.push(Kind { brain, ..kind(name.0, Role::Character, fields) });
}

#[test]
fn depth_is_limited_exactly_and_measured_without_recursion() {
    for (world, limit) in towers(200_000, 1) {
        assert_eq!(exceeded(&world, &Limits::default().with(limit, 200_001)), None);
        assert_eq!(exceeded(&world, &Limits::default().with(limit, 200_000)), Some(limit));
    }
}

#[test]
fn sharing_is_written_out() {
    for (world, _) in towers(30, 2) {
        assert_eq!(exceeded(&world, &Limits::default()), Some(Limit::ExpandedSize));
    }
}

#[test]
fn sizes_do_not_wrap() {
    let limits = Limits::default().with(Limit::ExpandedSize, u64::MAX - 1);
    for (world, _) in towers(40, 4) {
        assert_eq!(exceeded(&world, &limits), Some(Limit::ExpandedSize));
    }
}

#[test]
fn a_tree_includes_its_expressions() {
    let mut world = world();
    let wide = ExprId(push(&mut world.exprs, Expr::All(vec![BOOL; 2000])));
    let test = NodeId(push(&mut world.nodes, Node::Condition(condition(wide))));
    world.nodes.push(Node::Choose { label: None, children: vec![test; 2000] });
    assert_eq!(exceeded(&world, &Limits::default()), Some(Limit::ExpandedSize));
}

#[test]
fn distinct_trees_add_up_and_shared_ones_do_not() {
    for (is_shared, expected) in [(true, None), (false, Some(Limit::ProgramSize))] {
        let [_, _, (mut world, _)] = towers(18, 2);
        world.kinds.truncate(TIE);
        let shared = NodeId(world.nodes.len() as u32 - 1);
        for _ in 0..40 {
            let own = Node::Decorated { decorator: Decorator::Invert, child: shared };
            let own = NodeId(push(&mut world.nodes, own));
            add_character(&mut world, vec![], vec![link(if is_shared { shared } else { own })]);
        }
        assert_eq!(exceeded(&world, &Limits::default()), expected);
    }
}

#[test]
fn initial_values_count_for_each_kind() {
    let [(mut world, _), _, _] = towers(18, 2);
    world.kinds.truncate(TIE);
    let big = Source::Value(ValueId(world.values.len() as u32 - 1));
    (0..40).for_each(|_| add_character(&mut world, vec![field(GOLD, Type::List, big)], vec![]));
    assert_eq!(exceeded(&world, &Limits::default()), Some(Limit::ProgramSize));
}

#[test]
fn fifty_thousand_characters_with_five_thousand_trees_fit_four_times() {
    let mut world = world();
    world.kinds.truncate(TIE);
    let (mut fields, mut tests) = (Vec::new(), Vec::new());
    for number in 0..20 {
        let name = string(&mut world, &format!("flag{number}"));
        let read = ExprId(push(&mut world.exprs, Expr::Field { name, ty: Type::Bool }));
        fields.push(field(name, Type::Bool, Source::Zero));
        tests.push(NodeId(push(&mut world.nodes, Node::Condition(condition(read)))));
    }
    let tree = Node::Choose { label: None, children: tests.repeat(5) };
    let roots: Vec<_> = (0..5000).map(|_| NodeId(push(&mut world.nodes, tree.clone()))).collect();
    for &root in roots.iter().cycle().take(50_000) {
        add_character(&mut world, fields.clone(), vec![link(root)]);
    }
    let quarter = Limits::default().get(Limit::ProgramSize) / 4;
    assert_eq!(exceeded(&world, &Limits::default().with(Limit::ProgramSize, quarter)), None);
}
