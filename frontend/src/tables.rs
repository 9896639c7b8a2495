//! SBIR's tables while they grow: equal entries are stored once.

use sbvm_sbir::{
    Action, ActionId, ArcId, Decorator, Expr, ExprId, Formula, LifeArc, Measure, Node, NodeId,
    Schedule, ScheduleId, StrId, Value, ValueId, World,
};

use crate::{IndexMap, IndexSet};

/// How large something is once all that it shares is written out.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Extent {
    pub depth: u64,
    pub size: u64,
}

impl Extent {
    /// The extent of `parts` side by side.
    pub fn of(parts: impl IntoIterator<Item = Extent>) -> Extent {
        parts.into_iter().fold(Extent::default(), |sum, part| Extent {
            depth: sum.depth.max(part.depth),
            size: sum.size.saturating_add(part.size),
        })
    }

    /// The extent of a node with these children.
    pub fn above(children: impl IntoIterator<Item = Extent>) -> Extent {
        let Extent { depth, size } = Extent::of(children);
        Extent { depth: depth + 1, size: size.saturating_add(1) }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct ValueFacts {
    pub extent: Extent,
    pub has_range: bool,
}

/// What a node does with time.
#[derive(Clone, Copy)]
pub(crate) struct Conduct {
    /// See [`Node::width`].
    pub width: usize,
    /// Whether it finishes in each walk that enters it.
    pub ends_at_once: bool,
}

#[derive(Default)]
pub(crate) struct Tables {
    strings: IndexSet<String>,
    pub values: IndexMap<Value, ValueFacts>,
    pub exprs: IndexMap<Expr, Extent>,
    actions: IndexSet<Action>,
    pub nodes: IndexMap<Node, Extent>,
    /// For each node.
    conduct: Vec<Conduct>,
    schedules: IndexSet<Schedule>,
    arcs: IndexSet<LifeArc>,
}

impl Tables {
    pub fn string(&mut self, text: &str) -> StrId {
        let known = self.strings.get_index_of(text);
        StrId(known.unwrap_or_else(|| self.strings.insert_full(text.to_owned()).0) as u32)
    }

    pub fn text(&self, id: StrId) -> &str {
        &self.strings[id.index()]
    }

    pub fn value(&mut self, value: Value) -> ValueId {
        let parts: Vec<_> = match &value {
            Value::List(items) => items.iter().map(|&item| self.facts(item)).collect(),
            Value::Object(members) => members.iter().map(|&(_, value)| self.facts(value)).collect(),
            _ => Vec::new(),
        };
        let is_range = value.is_range();
        let facts = ValueFacts {
            extent: Extent::above(parts.iter().map(|part| part.extent)),
            has_range: is_range || parts.iter().any(|part| part.has_range),
        };
        ValueId(self.values.insert_full(value, facts).0 as u32)
    }

    pub fn symbol(&mut self, name: &str) -> ValueId {
        let name = self.string(name);
        self.value(Value::Symbol(name))
    }

    pub fn value_at(&self, id: ValueId) -> &Value {
        self.values.get_index(id.index()).expect("ids come from this table").0
    }

    /// The name that a value spells, if it is a symbol.
    pub fn symbol_at(&self, id: ValueId) -> Option<&str> {
        let Value::Symbol(name) = self.value_at(id) else { return None };
        Some(&self.strings[name.index()])
    }

    pub fn facts(&self, id: ValueId) -> ValueFacts {
        self.values[id.index()]
    }

    pub fn expr(&mut self, expr: Expr) -> ExprId {
        let extent = match expr {
            Expr::Literal(value) => Extent { depth: 1, ..self.facts(value).extent },
            _ => Extent::above(expr.operands().into_iter().map(|id| self.exprs[id.index()])),
        };
        ExprId(self.exprs.insert_full(expr, extent).0 as u32)
    }

    pub fn expr_at(&self, id: ExprId) -> &Expr {
        self.exprs.get_index(id.index()).expect("ids come from this table").0
    }

    pub fn action(&mut self, action: Action) -> ActionId {
        ActionId(self.actions.insert_full(action).0 as u32)
    }

    pub fn node(&mut self, node: Node) -> NodeId {
        let own = node.formulas().map(|formula| match formula {
            Formula::Expr(id) => Extent { depth: 0, ..self.exprs[id.index()] },
            Formula::Draw(_) => Extent { depth: 0, size: 1 },
        });
        let extent =
            Extent::above(own.chain(node.children().iter().map(|id| self.nodes[id.index()])));
        let conduct = self.conduct_of(&node);
        let (at, known) = self.nodes.insert_full(node, extent);
        self.conduct.extend(known.is_none().then_some(conduct));
        NodeId(at as u32)
    }

    pub fn conduct(&self, id: NodeId) -> Conduct {
        self.conduct[id.index()]
    }

    fn conduct_of(&self, node: &Node) -> Conduct {
        use Decorator::{Computed, Each, Forever, Repeat, Retry};
        let width = node.width(|it| self.actions[it.index()].manner, |it| self.conduct(it).width);
        let may_run = matches!(
            node,
            Node::Wait(_)
                | Node::WaitUntil(_)
                | Node::Decorated {
                    decorator: Forever
                        | Repeat(_, 2..)
                        | Retry(2..)
                        | Each { .. }
                        | Computed(Measure::Repeat | Measure::Retry, _),
                    ..
                }
        );
        let below = node.children().iter().all(|&it| self.conduct(it).ends_at_once);
        Conduct { width, ends_at_once: width == 0 && !may_run && below }
    }

    pub fn schedule(&mut self, schedule: Schedule) -> ScheduleId {
        ScheduleId(self.schedules.insert_full(schedule).0 as u32)
    }

    pub fn arc(&mut self, arc: LifeArc) -> ArcId {
        ArcId(self.arcs.insert_full(arc).0 as u32)
    }

    /// Adds these tables to the `rest` of a world.
    pub fn into_world(self, rest: World) -> World {
        World {
            strings: self.strings.into_iter().collect(),
            values: self.values.into_keys().collect(),
            exprs: self.exprs.into_keys().collect(),
            actions: self.actions.into_iter().collect(),
            nodes: self.nodes.into_keys().collect(),
            schedules: self.schedules.into_iter().collect(),
            arcs: self.arcs.into_iter().collect(),
            ..rest
        }
    }
}
