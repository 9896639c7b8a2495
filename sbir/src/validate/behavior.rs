//! Actions, trees, schedules and life arcs, apart from who owns them.

use sbvm_base::Limit;

use super::{Checker, Extent, conform, each, entry, require};
use crate::{
    Block, Cause, Constraint, Decorator, Error, Formula, Node, NodeId, StrId, Table, Tree, Type,
    Write,
};

impl Checker<'_> {
    pub(super) fn check_actions(&self) -> Result<(), Error> {
        let mut names = self.names();
        each(Table::Actions, &self.world.actions, |action| self.unique(&mut names, action.name))
    }

    pub(super) fn check_nodes(&mut self) -> Result<(), Error> {
        for (index, node) in self.world.nodes.iter().enumerate() {
            let extent = self.check_node(node).map_err(|cause| cause.at(Table::Nodes, index))?;
            self.bound(extent, Limit::TreeDepth)?;
            self.nodes.push(extent);
        }
        Ok(())
    }

    fn check_node(&self, node: &Node) -> Result<Extent, Cause> {
        let mut extent = Extent::LEAF;
        match *node {
            Node::Condition(condition) => {
                self.condition(condition)?;
                extent.grow(self.expr_size(condition.expr));
            }
            Node::Action { action, ref arguments } => {
                let is_check = entry(Table::Actions, &self.world.actions, action.index())?.is_check;
                for &(name, formula) in arguments {
                    self.string(name)?;
                    self.formula(formula)?;
                    extent.grow(match formula {
                        Formula::Expr(expr) => self.expr_size(expr),
                        Formula::Draw(_) if is_check => return Err(Cause::UnexpectedRange),
                        Formula::Draw(_) => 1,
                    });
                }
            }
            Node::Choose { label, ref children } | Node::Then { label, ref children } => {
                self.strings(label)?;
                require(!children.is_empty(), Cause::Empty)?;
                for &child in children {
                    extent.nest(self.node(child)?);
                }
            }
            Node::Decorated { decorator, child } => {
                self.decorator(decorator)?;
                if let Decorator::If(condition) | Decorator::On(condition) = decorator {
                    extent.grow(self.expr_size(condition.expr));
                }
                extent.nest(self.node(child)?);
            }
        }
        Ok(extent)
    }

    fn node(&self, id: NodeId) -> Result<Extent, Cause> {
        entry(Table::Nodes, &self.nodes, id.index()).copied()
    }

    fn decorator(&self, decorator: Decorator) -> Result<(), Cause> {
        use Decorator::*;
        match decorator {
            Include(name) => self.string(name),
            If(condition) | On(condition) => self.condition(condition),
            Invert | SucceedAlways | FailAlways | Forever => Ok(()),
            Repeat(low, high) => require(low <= high, Cause::ReversedRange),
            Retry(attempts) => require(attempts > 0, Cause::NotPositive),
            Timeout(millis) | Cooldown(millis) => require(millis > 0, Cause::NotPositive),
        }
    }

    pub(super) fn tree(&self, tree: Tree) -> Result<(), Cause> {
        self.string(tree.name)?;
        self.node(tree.root).map(drop)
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
            if let Constraint::Dates(first, last) = constraint {
                require(first.day > 0 && last.day > 0, Cause::NotPositive)?;
            }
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
                state.writes.iter().try_for_each(|write| self.write(write))?;
                for transition in &state.transitions {
                    self.condition(transition.when)?;
                    let target = transition.target;
                    require((target as usize) < arc.states.len(), Cause::MissingState(target))?;
                }
            }
            Ok(())
        })
    }

    fn write(&self, write: &Write) -> Result<(), Cause> {
        self.typed_name(write.field, write.ty)?;
        if let Some(target) = write.target {
            conform(Type::Entity, self.root(target)?)?;
        }
        conform(write.ty, self.formula(write.value)?)
    }
}

fn calendar_names(constraint: Constraint) -> [StrId; 2] {
    match constraint {
        Constraint::Season(name) | Constraint::Weekday(name) | Constraint::Month(name) => [name; 2],
        Constraint::Dates(first, last) => [first.month, last.month],
    }
}
