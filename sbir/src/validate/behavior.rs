//! Actions, trees, schedules and life arcs, apart from who owns them.

use sbvm_base::{Limit, MAX_CHANNELS};

use super::{Checker, Extent, conform, each, entry, require};
use crate::{
    Amount, Block, Cause, Condition, Constraint, Decorator, Error, Expr, Formula, Manner, Measure,
    Node, NodeId, Quantifier, StrId, Table, Tree, Type, Write,
};

#[derive(Clone, Copy)]
pub(super) struct NodeFacts {
    pub(super) extent: Extent,
    /// How many `find` or `each` nodes must lie above it.
    finds_needed: u64,
    /// Whether it may stand in an `every`.
    is_brief: bool,
    /// See [`Node::width`].
    width: usize,
}

impl Checker<'_> {
    pub(super) fn check_actions(&mut self) -> Result<(), Error> {
        let (world, mut names) = (self.world, self.names());
        each(Table::Actions, &world.actions, |action| self.unique(&mut names, action.name))?;
        names.clear();
        each(Table::Events, &world.events, |&event| self.unique(&mut names, event))?;
        each(Table::Signatures, &world.signatures, |signature| {
            let name = entry(Table::Actions, &world.actions, signature.action.index())?.name;
            let earlier = self.signatures[signature.action.index()].replace(signature);
            require(earlier.is_none(), Cause::Duplicate(name))?;
            names.clear();
            signature.parameters.iter().try_for_each(|&(name, ty)| {
                self.ty(ty)?;
                self.unique(&mut names, name)
            })
        })
    }

    pub(super) fn check_nodes(&mut self) -> Result<(), Error> {
        for (index, node) in self.world.nodes.iter().enumerate() {
            let facts = self.node_facts(node).map_err(|cause| cause.at(Table::Nodes, index))?;
            self.bound(facts.extent, Limit::TreeDepth)?;
            self.nodes.push(facts);
        }
        Ok(())
    }

    fn node_facts(&self, node: &Node) -> Result<NodeFacts, Cause> {
        self.check_node(node)?;
        let mut facts = NodeFacts {
            extent: Extent::LEAF,
            finds_needed: 0,
            is_brief: self.is_brief(node),
            width: 0,
        };
        let is_every = matches!(node, Node::Decorated { decorator: Decorator::Every(_), .. });
        let binds = node.binds_item();
        for &child in node.children() {
            let child = self.node(child)?;
            require(child.is_brief || !is_every, Cause::NotBrief)?;
            facts.is_brief &= child.is_brief;
            facts.extent.nest(child.extent);
            facts.finds_needed =
                facts.finds_needed.max(child.finds_needed.saturating_sub(binds.into()));
        }
        facts.width = node.width(|it| self.world[it].manner, |it| self.nodes[it.index()].width);
        require(facts.width <= MAX_CHANNELS, Cause::TooWide)?;
        for formula in node.formulas() {
            let Formula::Expr(expr) = formula else {
                facts.extent.grow(1);
                continue;
            };
            facts.extent.grow(self.expr_size(expr));
            facts.finds_needed = facts.finds_needed.max(self.exprs[expr.index()].finds_needed);
        }
        Ok(facts)
    }

    /// Whether a node that has passed ends in the walk that enters it, if its children do, and needs no memory.
    fn is_brief(&self, node: &Node) -> bool {
        use Decorator::{Every, FailAlways, Find, If, Include, Invert, SucceedAlways};
        match node {
            Node::Action { action, .. } => self.world[*action].manner != Manner::Lasting,
            Node::Decorated { decorator, .. } => matches!(
                decorator,
                Include(_) | If(_) | Find { .. } | Invert | SucceedAlways | FailAlways | Every(_)
            ),
            Node::WaitUntil(_) | Node::Group { .. } | Node::Wait(_) | Node::Pick { .. } => false,
            _ => true,
        }
    }

    /// All of a node but its children.
    fn check_node(&self, node: &Node) -> Result<(), Cause> {
        match *node {
            Node::Condition(condition) | Node::WaitUntil(condition) => self.condition(condition),
            Node::Send { event, to, text } => {
                if let Some(ty) = to.map(|it| self.root(it)).transpose()? {
                    conform(Type::List, ty).or_else(|_| conform(Type::Entity, ty))?;
                }
                self.strings([event, text])
            }
            Node::Action { action, ref arguments } => {
                let is_check =
                    entry(Table::Actions, &self.world.actions, action.index())?.is_check();
                let declared = self.signatures[action.index()].map(|it| &it.parameters);
                require(
                    declared.is_none_or(|it| it.len() == arguments.len()),
                    Cause::WrongArguments,
                )?;
                for (at, &(name, formula)) in arguments.iter().enumerate() {
                    self.string(name)?;
                    let ty = self.formula(formula)?;
                    require(
                        !is_check || matches!(formula, Formula::Expr(_)),
                        Cause::UnexpectedRange,
                    )?;
                    if let Some((parameter, expected)) = declared.map(|it| it[at]) {
                        require(parameter == name, Cause::WrongArguments)?;
                        conform(expected, ty)?;
                    }
                }
                Ok(())
            }
            Node::Choose { label, ref children }
            | Node::Then { label, ref children }
            | Node::Group { label, ref children, .. } => {
                self.strings(label)?;
                require(!children.is_empty(), Cause::Empty)
            }
            Node::Pick { ref children } => require(!children.is_empty(), Cause::Empty),
            Node::Include { name, ref arguments, .. } => {
                for &(name, formula) in arguments {
                    self.string(name)?;
                    self.formula(formula)?;
                    require(matches!(formula, Formula::Expr(_)), Cause::UnexpectedRange)?;
                }
                self.string(name)
            }
            Node::Set { ref writes, text } => {
                for write in writes {
                    require(write.target.is_none(), Cause::ForeignWrite)?;
                    self.typed_name(write.field, write.ty)?;
                    conform(write.ty, self.formula(write.value)?)?;
                }
                require(!writes.is_empty(), Cause::Empty).and(self.string(text))
            }
            Node::Wait(duration) => conform(Type::Duration, self.amount(duration)?),
            Node::Decorated { decorator, .. } => self.decorator(decorator),
        }
    }

    fn node(&self, id: NodeId) -> Result<NodeFacts, Cause> {
        entry(Table::Nodes, &self.nodes, id.index()).copied()
    }

    fn amount(&self, amount: Amount) -> Result<Type, Cause> {
        self.string(amount.text)?;
        self.formula(amount.value)
    }

    fn decorator(&self, decorator: Decorator) -> Result<(), Cause> {
        use Decorator::*;
        match decorator {
            Include(name) => self.string(name),
            If(condition) | On(condition) => self.condition(condition),
            Invert | SucceedAlways | FailAlways | Forever | RestartIfInterrupted | Every(None) => {
                Ok(())
            }
            Repeat(low, high) => require(low <= high, Cause::ReversedRange),
            Retry(attempts) => require(attempts > 0, Cause::NotPositive),
            Timeout(millis) | Cooldown(millis) => require(millis > 0, Cause::NotPositive),
            Computed(Measure::Repeat | Measure::Retry, count) => {
                conform(Type::Int, self.amount(count)?)
            }
            Computed(Measure::Timeout | Measure::Cooldown, duration)
            | CooldownAfter(_, duration)
            | Every(Some(duration)) => conform(Type::Duration, self.amount(duration)?),
            Chance(odds) => {
                require(matches!(odds.value, Formula::Expr(_)), Cause::UnexpectedRange)?;
                conform(Type::Float, self.amount(odds)?)
            }
            Weight(weight) => {
                require(matches!(weight.value, Formula::Expr(_)), Cause::UnexpectedRange)?;
                let ty = self.amount(weight)?;
                conform(Type::Int, ty).or_else(|_| conform(Type::Float, ty))
            }
            Find { name, ty, search } => {
                self.typed_name(name, ty)?;
                self.condition(search)?;
                let exists = &self.world[search.expr];
                let searches = matches!(
                    exists,
                    Expr::Quantified { quantifier: Quantifier::Exists, .. } | Expr::Least { .. }
                );
                require(searches, Cause::NotASearch)
            }
            Each { name, ty, list } => {
                self.typed_name(name, ty)?;
                self.place(list).and(conform(Type::List, self.root(list.expr)?))
            }
            RestartOn(key) => self.place(key).and(self.root(key.expr).map(drop)),
        }
    }

    pub(super) fn tree(&self, tree: Tree) -> Result<(), Cause> {
        self.string(tree.name)?;
        require(self.node(tree.root)?.finds_needed == 0, Cause::FreeItem)
    }

    pub(super) fn check_schedules(&self) -> Result<(), Error> {
        // Each name is scanned once, however many constraints share it.
        let mut scanned = self.names();
        each(Table::Schedules, &self.world.schedules, |schedule| {
            for block in &schedule.blocks {
                self.block(block)?;
                for name in block.constraints.iter().flat_map(|&it| calendar_names(it)) {
                    self.string(name)?;
                    let has_capital = scanned.insert(name.index())
                        && self.world[name].bytes().any(|byte| byte.is_ascii_uppercase());
                    require(!has_capital, Cause::NotLowerCase)?;
                }
            }
            Ok(())
        })
    }

    fn block(&self, block: &Block) -> Result<(), Cause> {
        self.string(block.schedule)?;
        self.strings(block.name)?;
        require(block.start != block.end, Cause::EmptyBlock)?;
        for constraint in &block.constraints {
            let days = match constraint {
                Constraint::Dates(first, last) => first.day.min(last.day),
                Constraint::Date(only) => only.day,
                _ => continue,
            };
            require(days > 0, Cause::NotPositive)?;
        }
        self.constant(block.fields)?;
        conform(Type::Object, self.world[block.fields].ty())?;
        block.tree.map_or(Ok(()), |tree| self.tree(tree))
    }

    pub(super) fn check_arcs(&self) -> Result<(), Error> {
        let mut names = self.names();
        each(Table::Arcs, &self.world.arcs, |arc| {
            self.string(arc.name)?;
            require(!arc.states.is_empty(), Cause::Empty)?;
            names.clear();
            for state in &arc.states {
                self.unique(&mut names, state.name)?;
                state.all_writes().try_for_each(|write| self.write(write))?;
                for transition in &state.transitions {
                    self.transition(transition.when)?;
                    let target = transition.target;
                    require((target as usize) < arc.states.len(), Cause::MissingState(target))?;
                }
            }
            Ok(())
        })
    }

    fn transition(&self, when: Condition) -> Result<(), Cause> {
        match entry(Table::Exprs, &self.world.exprs, when.expr.index())? {
            Expr::After(_) => self.place(when)?,
            _ => self.condition(when)?,
        }
        self.outside_trees(when.expr)
    }

    fn write(&self, write: &Write) -> Result<(), Cause> {
        self.typed_name(write.field, write.ty)?;
        if let Some(target) = write.target {
            conform(Type::Entity, self.root(target)?)?;
            self.outside_trees(target)?;
        }
        conform(write.ty, self.formula(write.value)?)?;
        if let Formula::Expr(value) = write.value { self.outside_trees(value) } else { Ok(()) }
    }
}

fn calendar_names(constraint: Constraint) -> impl Iterator<Item = StrId> {
    let names = match constraint {
        Constraint::Season(name) | Constraint::Weekday(name) | Constraint::Month(name) => {
            Some([name; 2])
        }
        Constraint::Dates(first, last) => Some([first.month, last.month]),
        Constraint::Weekdays(first, last) => Some([first, last]),
        Constraint::Date(only) => Some([only.month; 2]),
        Constraint::Alternatives => None,
    };
    names.into_iter().flatten()
}
