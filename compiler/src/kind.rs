//! Lists each kind's fields, and binds units to them.

use rustc_hash::FxHashMap;
use sbvm_base::hidden::ALIVE;
use sbvm_base::{Limit, side};
use sbvm_bytecode::*;
use sbvm_sbir::{self as sbir, KindId};

use crate::kept::{KeptField, Post};
use crate::kernel::Inputs;
use crate::pools::cell_types;
use crate::{Compiler, Result, arc, tree};

/// What a unit is compiled from. Owners that type it alike give equal sources, whatever other
/// fields they have.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum UnitSource {
    Tree((sbir::Tree, Post), Option<sbir::Condition>),
    Arc(sbir::ArcId),
}

struct PlannedPart {
    source: UnitSource,
    unit: Id<Unit>,
    slot: Slot,
    block: usize,
}

#[derive(Default)]
struct Binder {
    unit_of: FxHashMap<UnitSource, Id<Unit>>,
    /// For each cell of each derived field.
    derivations: FxHashMap<(sbir::ExprId, Type), (Formula, Span<Input>)>,
    members_by_name: FxHashMap<Id<Str>, Vec<Id<Member>>>,
    families: FxHashMap<(KindId, sbir::StrId), Id<Family>>,
    /// The stored fields of the kind that is being bound.
    bindings: FxHashMap<(Id<Str>, Option<Axis>), Binding>,
}

pub(crate) fn compile_all(compiler: &mut Compiler<'_>) -> Result {
    let (world, mut binder) = (compiler.world, Binder::default());
    world.schedules.iter().for_each(|it| schedule(compiler, it));
    for (at, family) in world.families.iter().enumerate() {
        binder.families.extend(family.fields.iter().map(|&field| (field, Id::new(at))));
    }
    // Which fields are exported depends on all the code.
    let plans = world.kinds.iter().map(|kind| binder.plan(compiler, kind));
    let plans = plans.collect::<Result<Vec<_>>>()?;
    for (at, member) in compiler.pools.image.members.iter().enumerate() {
        binder.members_by_name.entry(member.name).or_default().push(Id::new(at));
    }
    for (id, parts) in (0..).map(KindId).zip(&plans) {
        binder.bind(compiler, id, parts)?;
    }
    let image = &mut compiler.pools.image;
    image.kinds_by_name = (0..image.kinds.len()).map(|at| NamedKind(Id::new(at))).collect();
    image.kinds_by_name.sort_by_key(|kind| image.kinds[kind.0.index()].name.index());
    Ok(())
}

fn schedule(compiler: &mut Compiler<'_>, schedule: &sbir::Schedule) {
    let pools = &mut compiler.pools;
    let mut blocks = Vec::with_capacity(schedule.blocks.len());
    for block in &schedule.blocks {
        let constraints = block.constraints.iter().map(|constraint| {
            let (period, names, days) = match *constraint {
                sbir::Constraint::Season(name) => (Period::Season, [Some(name); 2], [0; 2]),
                sbir::Constraint::Weekday(name) => (Period::Weekday, [Some(name); 2], [0; 2]),
                sbir::Constraint::Month(name) => (Period::Month, [Some(name); 2], [0; 2]),
                sbir::Constraint::Dates(a, b) => {
                    (Period::Dates, [a.month, b.month].map(Some), [a.day, b.day])
                }
                sbir::Constraint::Weekdays(first, last) => {
                    (Period::Weekdays, [Some(first), Some(last)], [0; 2])
                }
                sbir::Constraint::Date(only) => {
                    (Period::Date, [Some(only.month); 2], [only.day; 2])
                }
                sbir::Constraint::Alternatives => (Period::Alternatives, [None; 2], [0; 2]),
            };
            Constraint {
                period,
                names: names.map(|name| pools.optional_string(name)),
                days: days.map(U32::new),
            }
        });
        let constraints: Vec<_> = constraints.collect();
        blocks.push(Block {
            schedule: pools.string(block.schedule),
            name: pools.optional_string(block.name),
            start: block.start.into(),
            end: block.end.into(),
            constraints: pools.image.extend(constraints),
            fields: Id::new(block.fields.index()),
        });
    }
    let blocks = pools.image.extend(blocks);
    pools.image.push(Schedule { blocks });
}

impl Binder {
    /// Compiles all the code that a kind runs.
    fn plan(&mut self, compiler: &mut Compiler<'_>, kind: &sbir::Kind) -> Result<Vec<PlannedPart>> {
        let world = compiler.world;
        for field in &kind.fields {
            if let sbir::Source::Derived(expr) = field.source
                && !self.derivations.contains_key(&(expr, cell_types(field.ty)[0]))
            {
                for ((term, _), ty) in compiler.cells(expr)?.into_iter().zip(cell_types(field.ty)) {
                    let (name, mut inputs) = (compiler.pools.string(field.name), Inputs::default());
                    let formula = compiler.computed(name, term, ty, &mut inputs)?;
                    self.derivations
                        .insert((expr, ty), (formula, compiler.pools.image.extend(inputs)));
                }
            }
        }
        let mut sources: Vec<_> =
            kind.arcs.iter().map(|&it| (UnitSource::Arc(it), Slot::Arc, 0)).collect();
        for slot in &kind.brain {
            match *slot {
                sbir::Slot::Link { tree, when, priority } => {
                    sources.push((
                        UnitSource::Tree((tree, Post::Link), when),
                        slot_of(priority),
                        0,
                    ));
                }
                sbir::Slot::Schedule(schedule) => {
                    let trees = world[schedule].blocks.iter().map(|block| block.tree).enumerate();
                    let part = |(at, tree): (_, Option<_>)| {
                        // One unit serves both posts, unless it names fields of its own.
                        let keeps = !compiler.kept.of(tree?, Post::Schedule).is_empty();
                        let post = if keeps { Post::Schedule } else { Post::Link };
                        Some((UnitSource::Tree((tree?, post), None), Slot::Schedule, at))
                    };
                    sources.extend(trees.filter_map(part));
                }
            }
        }
        let plan = |(source, slot, block)| {
            Ok(PlannedPart { source, unit: self.unit(compiler, source)?, slot, block })
        };
        sources.into_iter().map(plan).collect()
    }

    fn unit(&mut self, compiler: &mut Compiler<'_>, source: UnitSource) -> Result<Id<Unit>> {
        if let Some(&unit) = self.unit_of.get(&source).filter(|_| compiler.optimises()) {
            return Ok(unit);
        }
        let unit = match source {
            UnitSource::Tree(tree, guard) => tree::compile(compiler, tree, guard)?,
            UnitSource::Arc(id) => arc::compile(compiler, id)?,
        };
        self.unit_of.insert(source, unit);
        Ok(unit)
    }

    /// The members through which code reads this field of this kind.
    fn readers(
        &self,
        compiler: &Compiler<'_>,
        kind: KindId,
        name: Id<Str>,
        ty: Type,
    ) -> impl Iterator<Item = Id<Member>> {
        let lowering = &compiler.lowering;
        self.members_by_name.get(&name).into_iter().flatten().copied().filter(move |member| {
            compiler.pools.image.members[member.index()].ty.admits(ty)
                && (lowering.open_members.contains(member)
                    || lowering.named_members.contains(&(kind, *member)))
        })
    }

    fn bind(&mut self, compiler: &mut Compiler<'_>, id: KindId, planned: &[PlannedPart]) -> Result {
        let source = &compiler.world[id];
        let fields = self.fields(compiler, id, planned)?;
        let mut exports = Vec::new();
        for (at, field) in (0..)
            .zip(&fields)
            .filter(|(_, field)| !matches!(field.origin, Origin::Derived | Origin::Event))
        {
            let readers = self.readers(compiler, id, field.name, field.ty);
            exports.extend(readers.map(|member| Export { member, field: U32::new(at) }));
        }
        exports.sort_by_key(|export| export.member.index());

        let image = &mut compiler.pools.image;
        let mut parts = Vec::with_capacity(planned.len());
        for &PlannedPart { unit, slot, block, .. } in planned {
            let bindings = self.bindings_of(image, image.units[unit.index()].inputs);
            parts.push(Part { unit, slot, block: U32::new(block as u32), bindings });
            compiler.limits.check(Limit::ProgramSize, image.bindings.len() as u64)?;
        }

        let schedule = source.brain.iter().find_map(|slot| match slot {
            sbir::Slot::Schedule(schedule) => Some(Id::new(schedule.index())),
            sbir::Slot::Link { .. } => None,
        });
        let (role, side_role) = role_of(compiler.world, source);
        let pools = &mut compiler.pools;
        let kind = Kind {
            name: pools.string(source.name),
            path: pools.string(source.path),
            role,
            declared: source.role.is_declared(),
            side_role: pools.optional_string(side_role),
            fields: pools.image.extend(fields),
            exports: pools.image.extend(exports),
            parts: pools.image.extend(parts),
            arcs: U32::new(source.arcs.len() as u32),
            schedule: schedule.into(),
        };
        pools.image.push(kind);
        Ok(())
    }

    fn bindings_of(&self, image: &mut Builder, inputs: Span<Input>) -> Span<Binding> {
        let start = image.bindings.len();
        let bindings = image.inputs[inputs.range()]
            .iter()
            .map(|input| self.bindings[&(input.name, input.ty.axis())]);
        image.bindings.extend(bindings);
        Span::new(start, inputs.len())
    }

    /// The fields that a kind needs for `alive`, and for what its nodes keep.
    fn added(
        &self,
        compiler: &mut Compiler<'_>,
        id: KindId,
        parts: &[PlannedPart],
    ) -> Result<Vec<Field>> {
        let mut fields = Vec::new();
        if let Some(name) = compiler.pools.hidden(ALIVE)
            && self
                .readers(compiler, id, name, Type::Bool)
                .any(|it| compiler.lowering.alive == Some(it))
        {
            let truth = compiler.pools.scalar(Type::Bool, 1);
            fields.push(field(compiler, name, Type::Bool, Origin::Hidden, Some(truth))?);
        }
        for part in parts {
            let kept: Vec<_> = match part.source {
                UnitSource::Tree((tree, post), _) => compiler.kept.of(tree, post).iter().collect(),
                UnitSource::Arc(arc) => compiler.kept.of_arc(arc).iter().map(|it| &it.1).collect(),
            };
            for KeptField { name, ty, origin } in kept {
                let name = compiler.pools.hidden(name).expect("its name is there");
                let others = Axis::ALL[1..].iter().filter(|_| *ty == Type::X).map(|axis| axis.ty());
                for ty in others.chain([*ty]) {
                    fields.push(field(compiler, name, ty, *origin, None)?);
                }
            }
            let size = compiler.pools.image.fields.len() + fields.len();
            compiler.limits.check(Limit::ProgramSize, size as u64)?;
        }
        Ok(fields)
    }

    /// The field for the cell of this type, of one that the source has.
    fn declared(
        &self,
        compiler: &mut Compiler<'_>,
        (id, source): (KindId, &sbir::Field),
        ty: Type,
    ) -> Result<Field> {
        let pools = &mut compiler.pools;
        let zero = Some(pools.zero(source.ty))
            .filter(|&cell| cell != 0)
            .map(|cell| pools.scalar(ty, cell));
        let (origin, initial) = match source.source {
            sbir::Source::Value(value) if let Some(axis) = ty.axis() => {
                let cell = pools.image.values[value.index()].coordinates()[axis as usize];
                (Origin::Declared, Some(pools.scalar(ty, cell)))
            }
            sbir::Source::Value(value) => (Origin::Declared, Some(Id::new(value.index()))),
            sbir::Source::Zero => (Origin::Declared, zero),
            sbir::Source::Input => (Origin::Input, zero),
            sbir::Source::Event => (Origin::Event, None),
            sbir::Source::State => (Origin::State, None),
            sbir::Source::Derived(_) => (Origin::Derived, None),
        };
        let mut record = field(compiler, compiler.pools.string(source.name), ty, origin, initial)?;
        if let sbir::Type::Enum(enumeration) = source.ty {
            record.enumeration = Some(Id::new(enumeration.index())).into();
        }
        let family = self.families.get(&(id, source.name)).copied();
        record.family = family.filter(|_| matches!(ty, Type::Entity | Type::List)).into();
        Ok(record)
    }

    /// The kind's fields, which [`Self::bindings`] then knows.
    fn fields(
        &mut self,
        compiler: &mut Compiler<'_>,
        id: KindId,
        parts: &[PlannedPart],
    ) -> Result<Vec<Field>> {
        let sources = &compiler.world[id].fields;
        let mut fields: Vec<_> =
            self.added(compiler, id, parts)?.into_iter().map(|it| (it, None)).collect();
        for source in sources {
            let expr =
                if let sbir::Source::Derived(expr) = source.source { Some(expr) } else { None };
            for ty in cell_types(source.ty) {
                fields.push((self.declared(compiler, (id, source), ty)?, expr));
            }
            let Some(expr) = expr else { continue };
            let selector = compiler.pools.selector(source.name);
            if self.readers(compiler, id, selector, Type::Int).next().is_some() {
                let value = compiler
                    .pools
                    .scalar(Type::Int, compiler.lowering.selector_value(source.name, expr));
                fields.push((
                    field(compiler, selector, Type::Int, Origin::Hidden, Some(value))?,
                    None,
                ));
            }
        }
        fields.sort_by_key(|(field, _)| field.key);
        // Blocks that run the same tree share what it keeps.
        fields.dedup_by_key(|(field, _)| field.key);

        self.bindings = FxHashMap::from_iter([((compiler.pools.self_name, None), Binding::SELF)]);
        let stored = fields.iter().enumerate().filter(|(_, (_, expr))| expr.is_none());
        self.bindings.extend(
            stored.map(|(at, (field, _))| ((field.name, field.ty.axis()), Binding::new(at))),
        );
        let image = &mut compiler.pools.image;
        let derive = |(mut field, expr): (Field, Option<sbir::ExprId>)| {
            if let Some((formula, inputs)) = expr.map(|expr| self.derivations[&(expr, field.ty)]) {
                let bindings = self.bindings_of(image, inputs);
                field.derivation =
                    Some(image.push(Derivation { formula, inputs, bindings })).into();
            }
            field
        };
        Ok(fields.into_iter().map(derive).collect())
    }
}

fn field(
    compiler: &mut Compiler<'_>,
    name: Id<Str>,
    ty: Type,
    origin: Origin,
    initial: Option<Id<Value>>,
) -> Result<Field> {
    Ok(Field {
        key: compiler.pools.field_key(Input { name, ty })?,
        name,
        ty,
        origin,
        enumeration: Opt::NONE,
        family: Opt::NONE,
        initial: initial.into(),
        derivation: Opt::NONE,
    })
}

fn slot_of(priority: sbir::Priority) -> Slot {
    match priority {
        sbir::Priority::Critical => Slot::Critical,
        sbir::Priority::High => Slot::High,
        sbir::Priority::Normal => Slot::Normal,
        sbir::Priority::Low => Slot::Low,
    }
}

fn role_of(world: &sbir::World, kind: &sbir::Kind) -> (Role, Option<sbir::StrId>) {
    let role = match kind.role {
        sbir::Role::Side { role, .. } | sbir::Role::SideTemplate { role, .. } => {
            return (Role::Side, role);
        }
        sbir::Role::Template if &world[kind.name] == side::PLAIN_RELATIONSHIP => Role::Relationship,
        sbir::Role::Template if &world[kind.name] == side::PLAIN_SIDE => Role::Side,
        sbir::Role::Template => Role::Template,
        sbir::Role::Character => Role::Character,
        sbir::Role::Institution => Role::Institution,
        sbir::Role::Location => Role::Location,
        sbir::Role::Relationship | sbir::Role::RelationshipTemplate => Role::Relationship,
    };
    (role, None)
}
