//! A world as lines of text, for tests to compare.

use sbvm_sbir::*;

pub fn outline(world: &World) -> Vec<String> {
    let show = Show(world);
    let mut lines = Vec::new();
    for kind in &world.kinds {
        let name = &world[kind.name];
        lines.push(format!("{name} is {}", show.role(kind.role)));
        lines.extend(kind.fields.iter().map(|field| format!("{name}.{}", show.field(field))));
        let slots = kind.brain.iter().flat_map(|&slot| show.slot(slot));
        let states = kind.arcs.iter().flat_map(|&arc| show.arc(&world[arc]));
        lines.extend(slots.chain(states).map(|line| format!("{name} {line}")));
    }
    let prose =
        |it: &Prose| format!("{} ---{} {}", &world[it.owner], &world[it.tag], &world[it.text]);
    lines.extend(world.prose.iter().map(prose));
    lines
}

fn join<T>(items: &[T], separator: &str, show: impl Fn(&T) -> String) -> String {
    items.iter().map(show).collect::<Vec<_>>().join(separator)
}

struct Show<'w>(&'w World);

impl Show<'_> {
    fn role(&self, role: Role) -> String {
        match role {
            Role::Side { role, .. } | Role::SideTemplate { role, .. } => {
                format!("Side as {}", role.map_or("nothing", |it| &self.0[it]))
            }
            _ => format!("{role:?}"),
        }
    }

    fn ty(&self, ty: Type) -> String {
        if let Type::Enum(id) = ty { self.0[self.0[id].name].to_owned() } else { format!("{ty:?}") }
    }

    fn field(&self, field: &Field) -> String {
        let source = match field.source {
            Source::Value(value) => self.value(value),
            Source::Zero => "zero".to_owned(),
            Source::Input => "input".to_owned(),
            Source::Event => "event".to_owned(),
            Source::State => "state".to_owned(),
            Source::Derived(expr) => format!("derived {}", self.expr(expr)),
        };
        format!("{}: {} = {source}", &self.0[field.name], self.ty(field.ty))
    }

    fn value(&self, id: ValueId) -> String {
        let world = self.0;
        match &world[id] {
            Value::Bool(truth) => truth.to_string(),
            Value::Int(int) => int.to_string(),
            Value::Float(float) => format!("{:?}", float.get()),
            Value::Time(time) => format!("at {}s", time / 1000),
            Value::Duration(duration) => format!("{duration}ms"),
            Value::Text(text) => format!("{:?}", &world[*text]),
            Value::Symbol(name) => format!("'{}", &world[*name]),
            Value::Entity(kind) => format!("&{}", &world[world[*kind].name]),
            Value::List(items) => format!("[{}]", join(items, ", ", |&item| self.value(item))),
            Value::Object(members) => {
                format!(
                    "{{{}}}",
                    join(members, ", ", |&(name, value)| format!(
                        "{}: {}",
                        &world[name],
                        self.value(value)
                    ))
                )
            }
            Value::IntRange(low, high) => format!("{low}..{high}"),
            Value::DurationRange(low, high) => format!("{low}ms..{high}ms"),
            Value::Nobody => "&nobody".to_owned(),
            Value::Point(floats) => format!("point{:?}", floats.map(|it| it.get())),
            Value::FloatRange(low, high) => format!("{:?}..{:?}", low.get(), high.get()),
        }
    }

    fn expr(&self, id: ExprId) -> String {
        let world = self.0;
        match world[id] {
            Expr::Literal(value) => self.value(value),
            Expr::Field { name, .. } => world[name].to_owned(),
            Expr::Derived { name, value, .. } => format!("{}={}", &world[name], self.expr(value)),
            Expr::This => "self".to_owned(),
            Expr::Clock(clock) => format!("{clock:?}"),
            Expr::Member { base, name, ty } => {
                format!("{}.{}:{}", self.expr(base), &world[name], self.ty(ty))
            }
            Expr::Item { depth, ty } => format!("item{depth}:{}", self.ty(ty)),
            Expr::Found { depth, ty } => format!("found{depth}:{}", self.ty(ty)),
            Expr::Alive(reference) => format!("alive({})", self.expr(reference)),
            Expr::After(duration) => format!("after {}", self.formula(duration)),
            Expr::Not(operand) => format!("not {}", self.expr(operand)),
            Expr::Arithmetic { first, ref steps, .. } => {
                let step = |&(operator, operand): &(Operator, ExprId)| {
                    format!(
                        "{} {}",
                        ["+", "-", "*", "/", "%"][operator as usize],
                        self.expr(operand)
                    )
                };
                format!("({} {})", self.expr(first), join(steps, " ", step))
            }
            Expr::Compare { comparison, left, right } => {
                let sign = ["==", "!=", "<", "<=", ">", ">="][comparison as usize];
                format!("({} {sign} {})", self.expr(left), self.expr(right))
            }
            Expr::All(ref operands) => {
                format!("({})", join(operands, " and ", |&it| self.expr(it)))
            }
            Expr::Any(ref operands) => format!("({})", join(operands, " or ", |&it| self.expr(it))),
            Expr::Call { function, ref operands, .. } => {
                format!("{function:?}({})", join(operands, ", ", |&it| self.expr(it)))
            }
            Expr::If { condition, yes, no, .. } => {
                format!("({} ? {} : {})", self.expr(condition), self.expr(yes), self.expr(no))
            }
            Expr::Least { list, body, key } => {
                format!("Least({})", join(&[list, body, key], ", ", |&it| self.expr(it)))
            }
            Expr::Quantified { quantifier, list, body } => {
                format!("{quantifier:?}({}, {})", self.expr(list), self.expr(body))
            }
        }
    }

    fn formula(&self, formula: Formula) -> String {
        match formula {
            Formula::Expr(expr) => self.expr(expr),
            Formula::Draw(range) => format!("draw {}", self.value(range)),
        }
    }

    fn node(&self, id: NodeId) -> String {
        let world = self.0;
        let composite = |keyword, label: &Option<StrId>, children| {
            let label = label.map(|label| format!(" {}", &world[label])).unwrap_or_default();
            format!("{keyword}{label} {{ {} }}", join(children, " ", |&child| self.node(child)))
        };
        match &world[id] {
            Node::Condition(condition) => format!("if {}", self.expr(condition.expr)),
            Node::Action { action, arguments } => {
                let Action { name, manner } = world[*action];
                let arguments = join(arguments, ", ", |&(name, it)| {
                    format!("{}: {}", &world[name], self.formula(it))
                });
                format!("{}{}({arguments})", &world[name], ["", "?", "!"][manner as usize])
            }
            Node::Choose { label, children } => composite("choose", label, children),
            Node::Then { label, children } => composite("then", label, children),
            Node::Group { mode, label, children } => {
                composite(["together", "race", "try"][*mode as usize], label, children)
            }
            Node::WaitUntil(condition) => format!("wait until {}", self.expr(condition.expr)),
            Node::Send { event, to, .. } => {
                let to = to.map(|to| format!(" to {}", self.expr(to))).unwrap_or_default();
                format!("send {}{to}", &world[*event])
            }
            Node::Pick { children } => composite("pick", &None, children),
            Node::Set { writes, .. } => {
                format!(
                    "set({})",
                    join(writes, ", ", |it| format!(
                        "{}: {}",
                        &world[it.field],
                        self.formula(it.value)
                    ))
                )
            }
            Node::Wait(duration) => format!("wait {}", self.formula(duration.value)),
            Node::Include { name, child, .. } => {
                format!("include {} {{ {} }}", &world[*name], self.node(*child))
            }
            Node::Decorated { decorator, child } => {
                let decorator = match *decorator {
                    Decorator::Include(name) => format!("include {}", &world[name]),
                    Decorator::On(condition) => format!("on {}", self.expr(condition.expr)),
                    Decorator::If(condition) => format!("if {}", self.expr(condition.expr)),
                    Decorator::Computed(measure, it) => {
                        format!("{measure:?} {}", self.formula(it.value))
                    }
                    Decorator::Every(Some(period)) => {
                        format!("every {}", self.formula(period.value))
                    }
                    Decorator::Chance(odds) => format!("chance {}", self.formula(odds.value)),
                    Decorator::Weight(weight) => format!("weight {}", self.formula(weight.value)),
                    Decorator::Find { search, .. } => format!("find {}", self.expr(search.expr)),
                    Decorator::RestartOn(key) => format!("restart_on {}", self.expr(key.expr)),
                    Decorator::Each { list, .. } => format!("each {}", self.expr(list.expr)),
                    Decorator::CooldownAfter(outcome, it) => {
                        format!("cooldown {} after {outcome:?}", self.formula(it.value))
                    }
                    other => format!("{other:?}"),
                };
                format!("{decorator} {{ {} }}", self.node(*child))
            }
        }
    }

    fn tree(&self, tree: Tree) -> String {
        format!("{}: {}", &self.0[tree.name], self.node(tree.root))
    }

    fn slot(&self, slot: Slot) -> Vec<String> {
        match slot {
            Slot::Link { tree, when, priority } => {
                let when =
                    when.map(|when| format!(" when {}", self.expr(when.expr))).unwrap_or_default();
                vec![format!("{priority:?}{when} {}", self.tree(tree))]
            }
            Slot::Schedule(id) => self.0[id].blocks.iter().map(|block| self.block(block)).collect(),
        }
    }

    fn block(&self, block: &Block) -> String {
        const HOUR: u32 = 3_600_000;
        let world = self.0;
        let constraints = join(&block.constraints, "", |constraint| match *constraint {
            Constraint::Alternatives => " any".to_owned(),
            Constraint::Season(name) | Constraint::Weekday(name) | Constraint::Month(name) => {
                format!(" on {}", &world[name])
            }
            Constraint::Weekdays(first, last) => format!(" on {}..{}", &world[first], &world[last]),
            Constraint::Date(date) => format!(" on {} {}", &world[date.month], date.day),
            Constraint::Dates(first, last) => format!(
                " on {} {}..{} {}",
                &world[first.month], first.day, &world[last.month], last.day
            ),
        });
        let (schedule, name) =
            (&world[block.schedule], block.name.map_or("_", |name| &world[name]));
        let (start, end, fields) = (block.start / HOUR, block.end / HOUR, self.value(block.fields));
        let tree = block.tree.map(|tree| format!(" {}", self.tree(tree))).unwrap_or_default();
        format!("{schedule}.{name} {start}-{end}{constraints} {fields}{tree}")
    }

    fn arc(&self, arc: &LifeArc) -> Vec<String> {
        let world = self.0;
        let write = |write: &Write| {
            let target =
                write.target.map(|target| format!("{}.", self.expr(target))).unwrap_or_default();
            format!(" {target}{} = {};", &world[write.field], self.formula(write.value))
        };
        let transition =
            |it: &Transition| format!(" {} -> {};", self.expr(it.when.expr), it.target);
        let state = |state: &State| {
            let (writes, transitions) =
                (join(&state.writes, "", write), join(&state.transitions, "", transition));
            let exits = join(&state.exits, "", |it| format!(" exit{}", write(it)));
            format!("{}.{}:{writes}{exits}{transitions}", &world[arc.name], &world[state.name])
        };
        arc.states.iter().map(state).collect()
    }
}
