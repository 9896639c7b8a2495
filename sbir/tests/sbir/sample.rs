//! A small valid world with an entry in every table, for the tests to spoil.

use sbvm_base::side;
use sbvm_sbir::*;

const STRINGS: [&str; 10] = [
    "gold",
    "alert",
    "Folk",
    "Ada",
    "Bo",
    "Tie",
    "monday",
    side::SHARED,
    side::PARTNER,
    side::PARTICIPANT,
];
pub const GOLD: StrId = StrId(0);
pub const ALERT: StrId = StrId(1);
pub const CAPITALIZED: StrId = StrId(2);
pub const MONDAY: StrId = StrId(6);

pub const ONE: ValueId = ValueId(0);
pub const RANGE: ValueId = ValueId(1);
pub const NO_MEMBERS: ValueId = ValueId(2);

/// The owner's `gold`.
pub const INT: ExprId = ExprId(0);
/// The owner's `alert`.
pub const BOOL: ExprId = ExprId(1);
pub const LIST: ExprId = ExprId(2);
pub const FLOAT: ExprId = ExprId(3);
/// A bool, from the innermost quantifier.
pub const ITEM: ExprId = ExprId(4);
pub const THIS: ExprId = ExprId(5);

pub const ACTION: ActionId = ActionId(0);
pub const CHECK: ActionId = ActionId(1);
/// A node that reads no field, and one that reads `alert`.
pub const LEAF: NodeId = NodeId(0);
pub const TEST: NodeId = NodeId(1);

/// Positions among the kinds: the template is first, and Bo follows Ada.
pub const ADA: usize = 1;
pub const TIE: usize = 3;
pub const SIDE: usize = 4;

pub fn world() -> World {
    let mut world = World {
        events: Vec::new(),
        signatures: Vec::new(),
        families: Vec::new(),
        strings: STRINGS.map(str::to_owned).to_vec(),
        enums: vec![Enum { name: CAPITALIZED, variants: vec![MONDAY] }],
        values: vec![
            Value::Int(1),
            Value::IntRange(-1, 300),
            Value::Object(vec![]),
            Value::List(vec![ONE]),
            Value::Float(Float::new(0.5)),
        ],
        exprs: vec![
            Expr::Field { name: GOLD, ty: Type::Int },
            Expr::Field { name: ALERT, ty: Type::Bool },
            Expr::Literal(ValueId(3)),
            Expr::Literal(ValueId(4)),
            Expr::Item { depth: 0, ty: Type::Bool },
            Expr::This,
        ],
        actions: vec![
            Action { name: GOLD, manner: sbvm_sbir::Manner::Lasting },
            Action { name: ALERT, manner: sbvm_sbir::Manner::Check },
        ],
        nodes: vec![
            Node::Action { action: ACTION, arguments: vec![(GOLD, Formula::Draw(RANGE))] },
            Node::Condition(condition(BOOL)),
        ],
        schedules: vec![Schedule { blocks: vec![block()] }],
        arcs: vec![arc()],
        kinds: vec![
            kind(2, Role::Template, vec![]),
            ada(),
            kind(4, Role::Institution, vec![]),
            kind(5, Role::Relationship, vec![]),
        ],
        prose: vec![Prose { owner: CAPITALIZED, tag: MONDAY, text: GOLD }],
    };
    for (name, participant) in [("Tie.Ada", KindId(1)), ("Tie.Bo", KindId(2))] {
        let role = Role::Side { relationship: KindId(TIE as u32), participant, role: None };
        let fields = (7..10).map(|name| field(StrId(name), Type::Entity, Source::Zero)).collect();
        let name = string(&mut world, name);
        world.kinds.push(kind(name.0, role, fields));
    }
    world
}

fn ada() -> Kind {
    let fields =
        vec![field(GOLD, Type::Int, Source::Value(RANGE)), field(ALERT, Type::Bool, Source::Input)];
    Kind {
        brain: vec![link(TEST), Slot::Schedule(ScheduleId(0))],
        arcs: vec![ArcId(0)],
        ..kind(3, Role::Character, fields)
    }
}

fn block() -> Block {
    Block {
        schedule: CAPITALIZED,
        name: None,
        start: 1000,
        end: 0,
        constraints: vec![Constraint::Weekday(MONDAY)],
        fields: NO_MEMBERS,
        tree: Some(Tree { name: GOLD, root: TEST }),
    }
}

fn arc() -> LifeArc {
    let writes =
        vec![Write { target: None, field: GOLD, ty: Type::Int, value: Formula::Draw(RANGE) }];
    let transitions = vec![Transition { when: condition(BOOL), target: 0 }];
    LifeArc {
        name: CAPITALIZED,
        states: vec![State { name: MONDAY, writes, transitions, exits: vec![] }],
    }
}

pub fn kind(name: u32, role: Role, fields: Vec<Field>) -> Kind {
    Kind { name: StrId(name), path: StrId(name), role, fields, brain: vec![], arcs: vec![] }
}

pub fn field(name: StrId, ty: Type, source: Source) -> Field {
    Field { name, ty, source }
}

pub fn link(root: NodeId) -> Slot {
    Slot::Link { tree: Tree { name: GOLD, root }, when: None, priority: Priority::Normal }
}

pub fn condition(expr: ExprId) -> Condition {
    Condition { expr, text: ALERT, file: GOLD, line: 1, column: 1 }
}

/// Appends an entry, and returns its index.
pub fn push<T>(table: &mut Vec<T>, entry: T) -> u32 {
    table.push(entry);
    table.len() as u32 - 1
}

pub fn string(world: &mut World, text: &str) -> StrId {
    StrId(push(&mut world.strings, text.to_owned()))
}
