//! Kinds: their order, fields, brains and arcs.

use sbvm_base::side;

use super::{Checker, Marks, conform, each, entry, require};
use crate::{Cause, Error, Field, Kind, KindId, Role, Slot, Source, Table, Type, Value};

impl Checker<'_> {
    pub(super) fn check_kinds(&self) -> Result<(), Error> {
        let (mut kind_names, mut names) = (self.names(), self.names());
        each(Table::Kinds, &self.world.kinds, |kind| {
            self.unique(&mut kind_names, kind.name)?;
            self.string(kind.path)?;
            self.fields(&kind.fields, &mut names)?;
            self.brain(&kind.brain, &mut names)?;
            names.clear();
            for arc in &kind.arcs {
                self.unique(&mut names, entry(Table::Arcs, &self.world.arcs, arc.index())?.name)?;
            }
            self.side(kind)
        })?;
        self.check_kind_order()
    }

    pub(super) fn check_families(&self) -> Result<(), Error> {
        let kind = |id: KindId| entry(Table::Kinds, &self.world.kinds, id.index()).map(drop);
        each(Table::Families, &self.world.families, |family| {
            self.string(family.name)?;
            require(family.members.is_sorted_by(|a, b| a < b), Cause::UnsortedMembers)?;
            family.members.iter().copied().try_for_each(kind)?;
            family.fields.iter().try_for_each(|&(owner, name)| kind(owner).and(self.string(name)))
        })
    }

    fn fields(&self, fields: &[Field], names: &mut Marks) -> Result<(), Cause> {
        names.clear();
        for field in fields {
            self.unique(names, field.name)?;
            self.ty(field.ty)?;
            match field.source {
                Source::Value(value) => {
                    self.value(value)?;
                    conform(field.ty, self.world[value].ty())?;
                    if let (Type::Enum(id), &Value::Symbol(name)) = (field.ty, &self.world[value]) {
                        require(self.variants.contains(&(id, name)), Cause::NotAVariant)?;
                    }
                }
                Source::Derived(expr) => {
                    conform(field.ty, self.root(expr)?)?;
                    self.outside_trees(expr)?;
                }
                Source::Event => conform(Type::Bool, field.ty)?,
                Source::State => conform(Type::Symbol, field.ty)?,
                Source::Zero | Source::Input => {}
            }
        }
        Ok(())
    }

    fn brain(&self, brain: &[Slot], names: &mut Marks) -> Result<(), Cause> {
        names.clear();
        let mut has_schedule = false;
        for &slot in brain {
            match slot {
                Slot::Link { tree, when, .. } => {
                    self.tree(tree)?;
                    self.unique(names, tree.name)?;
                    if let Some(when) = when {
                        self.condition(when)?;
                        self.outside_trees(when.expr)?;
                    }
                }
                Slot::Schedule(schedule) => {
                    entry(Table::Schedules, &self.world.schedules, schedule.index())?;
                    require(!has_schedule, Cause::SecondSchedule)?;
                    has_schedule = true;
                }
            }
        }
        Ok(())
    }

    fn side(&self, kind: &Kind) -> Result<(), Cause> {
        let (Role::Side { role, .. } | Role::SideTemplate { role, .. }) = kind.role else {
            return Ok(());
        };
        self.strings(role)?;
        if let Role::Side { participant, .. } = kind.role {
            let participant = entry(Table::Kinds, &self.world.kinds, participant.index())?;
            require(can_participate(participant.role), Cause::BadParticipant)?;
        }
        [side::SHARED, side::PARTNER, side::PARTICIPANT].into_iter().try_for_each(|name| {
            let is_it = |field: &Field| {
                field.ty == Type::Entity
                    && !matches!(field.source, Source::Derived(_))
                    && &self.world[field.name] == name
            };
            require(kind.fields.iter().any(is_it), Cause::MissingSideField(name))
        })
    }

    /// Templates spawn nothing, so they may stand anywhere but among a relationship's sides.
    fn check_kind_order(&self) -> Result<(), Error> {
        let mut index = 0;
        let mut in_relationships = false;
        while let Some(kind) = self.world.kinds.get(index) {
            let blame = |cause: Cause| Err(cause.at(Table::Kinds, index));
            match kind.role {
                Role::Relationship | Role::RelationshipTemplate => {
                    let sides = self.sides_after(KindId(index as u32));
                    if sides < 2 {
                        return blame(Cause::TooFewSides);
                    }
                    in_relationships = true;
                    index += sides;
                }
                Role::Side { .. } | Role::SideTemplate { .. } => return blame(Cause::Misplaced),
                role if in_relationships && can_participate(role) => {
                    return blame(Cause::Misplaced);
                }
                _ => {}
            }
            index += 1;
        }
        Ok(())
    }

    fn sides_after(&self, id: KindId) -> usize {
        let is_side = |kind: &&Kind| match (self.world[id].role, kind.role) {
            (Role::Relationship, Role::Side { relationship, .. })
            | (Role::RelationshipTemplate, Role::SideTemplate { relationship, .. }) => {
                relationship == id
            }
            _ => false,
        };
        self.world.kinds[id.index() + 1..].iter().take_while(is_side).count()
    }
}

fn can_participate(role: Role) -> bool {
    matches!(role, Role::Character | Role::Institution | Role::Location)
}
