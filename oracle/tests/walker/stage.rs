//! Builds small worlds, and tells their ticks as text.

use sbvm_base::Limits;
use sbvm_oracle::Channel;
use sbvm_oracle::{Call, Engine, Fields, Host, Spawn, Status, Value, Walker};
use sbvm_sbir::{self as sbir, *};

pub const ADA: Spawn = Spawn(1);
pub const BO: Spawn = Spawn(2);
pub const SEED: u64 = 7;

/// A world under construction.
#[derive(Default)]
pub struct Stage {
    pub world: World,
}

fn intern<T: PartialEq>(table: &mut Vec<T>, entry: T) -> u32 {
    let known = table.iter().position(|it| *it == entry);
    known.unwrap_or_else(|| {
        table.push(entry);
        table.len() - 1
    }) as u32
}

impl Stage {
    pub fn name(&mut self, text: &str) -> StrId {
        StrId(intern(&mut self.world.strings, text.to_owned()))
    }

    pub fn value(&mut self, value: sbir::Value) -> ValueId {
        ValueId(intern(&mut self.world.values, value))
    }

    pub fn expr(&mut self, expr: Expr) -> ExprId {
        ExprId(intern(&mut self.world.exprs, expr))
    }

    pub fn node(&mut self, node: Node) -> NodeId {
        NodeId(intern(&mut self.world.nodes, node))
    }

    pub fn condition(&mut self, expr: ExprId) -> Condition {
        let text = self.name("");
        Condition { expr, text, file: text, line: 1, column: 1 }
    }

    /// The owner's `alert`, which every character has.
    pub fn alert(&mut self) -> Condition {
        let name = self.name("alert");
        let read = self.expr(Expr::Field { name, ty: Type::Bool });
        self.condition(read)
    }

    /// An action that behaves as [`Narrator`] says of its name.
    pub fn action(&mut self, name: &str, arguments: &[Formula]) -> NodeId {
        let name = self.name(name);
        let action = ActionId(intern(
            &mut self.world.actions,
            Action { name, manner: sbvm_sbir::Manner::Lasting },
        ));
        self.node(Node::Action {
            action,
            arguments: arguments.iter().map(|&it| (name, it)).collect(),
        })
    }

    pub fn decorate(&mut self, decorator: Decorator, action: &str) -> NodeId {
        let child = self.action(action, &[]);
        self.node(Node::Decorated { decorator, child })
    }

    pub fn then(&mut self, children: &[NodeId]) -> NodeId {
        self.node(Node::Then { label: None, children: children.to_vec() })
    }

    pub fn choose(&mut self, children: &[NodeId]) -> NodeId {
        self.node(Node::Choose { label: None, children: children.to_vec() })
    }

    pub fn link(&mut self, name: &str, root: NodeId, when: Option<Condition>) -> Slot {
        Slot::Link { tree: Tree { name: self.name(name), root }, when, priority: Priority::Normal }
    }

    pub fn field(&mut self, name: &str, ty: Type, source: Source) -> Field {
        Field { name: self.name(name), ty, source }
    }

    pub fn character(&mut self, name: &str, brain: &[Slot]) -> &mut Kind {
        let (name, fields) = (self.name(name), vec![self.field("alert", Type::Bool, Source::Zero)]);
        let (role, brain) = (Role::Character, brain.to_vec());
        self.world.kinds.push(Kind { name, path: name, role, fields, brain, arcs: vec![] });
        self.world.kinds.last_mut().unwrap()
    }

    pub fn start(&self) -> Walker<'_> {
        validate(&self.world, &Limits::default()).unwrap();
        Walker::new(&self.world, SEED, 0)
    }

    /// Starts a world in which Ada runs `root`, as the tree `Main`.
    pub fn solo(&mut self, root: NodeId) -> Walker<'_> {
        let link = self.link("Main", root, None);
        self.character("Ada", &[link]);
        self.start()
    }
}

/// Runs ticks of one second. `|` parts them; `+` is a start, `~` a poll, `-` a halt, `>` a state.
pub fn story(walker: &mut Walker, ticks: usize) -> String {
    let tick = |_| {
        let mut narrator = Narrator(Vec::new());
        walker.tick(1000, &mut narrator);
        narrator.0.join(" ")
    };
    (0..ticks).map(tick).collect::<Vec<_>>().join("|")
}

/// `Win` succeeds, `Shout` does so and sets `alert`, `Lose` fails, and `Spin` runs for ever. Any
/// other action is pending.
struct Narrator(Vec<String>);

impl Narrator {
    fn act(&mut self, sign: char, call: Call, fields: &mut dyn Fields) -> Status {
        let arguments: String = call.arguments.iter().map(|(_, it)| format!(":{it:?}")).collect();
        self.0.push(format!("{sign}{}{arguments}", call.action));
        match call.action {
            "Shout" => {
                fields.set("alert", &Value::Bool(true));
                Status::Success
            }
            "Win" => Status::Success,
            "Lose" => Status::Failure,
            "Spin" => Status::Running,
            _ => Status::Pending,
        }
    }
}

impl Host for Narrator {
    fn start(&mut self, call: Call, fields: &mut dyn Fields) -> Status {
        self.act('+', call, fields)
    }

    fn poll(&mut self, call: Call, fields: &mut dyn Fields) -> Status {
        self.act('~', call, fields)
    }

    fn check(&self, _: Call, fields: &dyn Fields) -> bool {
        fields.get("alert") == Some(Value::Bool(true))
    }

    fn halt(&mut self, _: Spawn, action: &str, _: Channel) {
        self.0.push(format!("-{action}"));
    }

    fn enter(&mut self, _: Spawn, _: &str, state: &str) {
        self.0.push(format!(">{state}"));
    }
}
