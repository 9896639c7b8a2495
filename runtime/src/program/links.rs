//! What all of a program's kernels read, taken together.

use rustc_hash::{FxHashMap, FxHashSet};
use sbvm_base::hash::combine;
use sbvm_bytecode::{
    Fact, Global, Id, Input, Kind, Member, Op, Origin, Role, Source, Span, Str, Tables, Type,
};
use sbvm_interp::{Counts, Topic};

/// A global that follows a declared entity's field, and that field.
type NamedField = (Id<Global>, Id<Member>);

#[derive(Default)]
pub(crate) struct Links {
    /// The members whose value is read through a reference.
    valued: FxHashSet<Id<Member>>,
    facts: FxHashMap<Id<Member>, Vec<Id<Fact>>>,
    /// The globals that follow each declared entity's fields, and the member of each.
    named: FxHashMap<Id<Kind>, Vec<NamedField>>,
    /// The names of the lists that must be interned: code compares them, or a global holds them.
    interned: FxHashSet<Id<Str>>,
    /// The names of the fields that some owner's condition reads.
    sensed: FxHashSet<Id<Str>>,
    /// The keys of the fields that are typed references in any kind.
    typed: FxHashSet<u64>,
    has_events_on_sides: bool,
    /// Whether any code measures a distance to an entity.
    pub locates: bool,
    /// For each brain, the fewest and the most columns of the declared entities that have it.
    columns: FxHashMap<Option<u64>, [Counts; 2]>,
}

/// What an instruction reads of another entity, and the member that it comes from.
pub(crate) fn topic_of(tables: &Tables<'_>, op: &Op) -> Option<(Topic, Id<Member>)> {
    match *op {
        Op::Member { member, .. } => Some((Topic::value(member), member)),
        Op::Fact { fact, .. } => Some((Topic::fact(fact), tables[fact].member)),
        _ => None,
    }
}

/// How many columns a kind's fields take.
pub(crate) fn stored_columns(tables: &Tables<'_>, kind: &Kind) -> Counts {
    let mut counts = Counts::default();
    let stored = tables[kind.fields].iter().filter(|field| field.origin != Origin::Derived);
    stored.for_each(|field| _ = counts.add(field.ty.packing()));
    counts
}

/// A hash of the code of a character, an institution or a location.
fn brain_of(tables: &Tables<'_>, kind: &Kind) -> Option<u64> {
    let units = tables[kind.parts].iter().map(|part| part.unit.index() as u64);
    matches!(kind.role, Role::Character | Role::Institution | Role::Location)
        .then(|| units.fold(0, combine))
}

impl Links {
    pub(super) fn new(tables: &Tables<'_>) -> Self {
        let mut links = Links {
            locates: tables.ops.iter().any(|op| matches!(op, Op::Locate { .. })),
            ..Links::default()
        };
        for (at, fact) in tables.facts.iter().enumerate() {
            links.facts.entry(fact.member).or_default().push(Id::new(at));
            links.intern_if_list(tables, fact.member);
        }
        for (at, global) in tables.globals.iter().enumerate() {
            if let Some((kind, member)) = global.kind.get().zip(global.member.get()) {
                links.named.entry(kind).or_default().push((Id::new(at), member));
                links.intern_if_list(tables, member);
            }
        }
        for unit in tables.units {
            let inputs = &tables[unit.inputs];
            for sensor in &tables[unit.sensors] {
                let read = tables[sensor.code].iter().flat_map(Op::operands);
                let read = read.filter(|operand| operand.source == Source::Input);
                links.sensed.extend(read.map(|input| inputs[input.index()].name));
                links.scan(tables, inputs, sensor.code);
            }
            for formula in tables.formulas_of(unit) {
                links.scan(tables, inputs, formula.code);
            }
        }
        for kind in tables.kinds {
            let own = stored_columns(tables, kind);
            let [fewest, most] = links.columns.entry(brain_of(tables, kind)).or_insert([own; 2]);
            fewest.0 = std::array::from_fn(|at| fewest.0[at].min(own.0[at]));
            most.0 = std::array::from_fn(|at| most.0[at].max(own.0[at]));
        }
        let fields = tables.kinds.iter().flat_map(|kind| &tables[kind.fields]);
        let typed = fields.clone().filter(|field| field.family.get().is_some());
        links.typed = typed.map(|field| field.key.get()).collect();
        let sides = tables.kinds.iter().filter(|kind| kind.role == Role::Side);
        links.has_events_on_sides =
            sides.flat_map(|side| &tables[side.fields]).any(|field| field.origin == Origin::Event);
        for derivation in fields.filter_map(|field| Some(&tables[field.derivation.get()?])) {
            links.scan(tables, &tables[derivation.inputs], derivation.formula.code);
        }
        links
    }

    fn intern_if_list(&mut self, tables: &Tables<'_>, member: Id<Member>) {
        self.interned.extend(Some(tables[member].name).filter(|_| tables[member].ty == Type::List));
    }

    fn scan(&mut self, tables: &Tables<'_>, inputs: &[Input], code: Span<Op>) {
        // The member that each register was last given.
        let mut members = FxHashMap::default();
        for op in &tables[code] {
            match *op {
                Op::Member { dst, member, .. } => {
                    self.valued.insert(member);
                    members.insert(dst.index(), member);
                }
                Op::Compare { .. } | Op::Select { .. } => {
                    for operand in op.operands() {
                        match operand.source {
                            Source::Input if inputs[operand.index()].ty == Type::List => {
                                self.interned.insert(inputs[operand.index()].name);
                            }
                            Source::Register if let Some(&it) = members.get(&operand.index()) => {
                                self.intern_if_list(tables, it)
                            }
                            _ => {}
                        }
                    }
                }
                _ => {}
            }
            if let Some(dst) = op.result().filter(|_| !matches!(op, Op::Member { .. })) {
                members.remove(&dst.index());
            }
        }
    }

    pub fn is_valued(&self, member: Id<Member>) -> bool {
        self.valued.contains(&member)
    }

    pub fn facts_about(&self, member: Id<Member>) -> &[Id<Fact>] {
        self.facts.get(&member).map_or(&[], |facts| facts)
    }

    pub fn globals_of(&self, kind: Id<Kind>) -> &[(Id<Global>, Id<Member>)] {
        self.named.get(&kind).map_or(&[], |globals| globals)
    }

    /// For a declared entity, the fewest and the most columns of those with its brain.
    pub fn columns_of_alike(&self, tables: &Tables<'_>, kind: &Kind) -> Option<[Counts; 2]> {
        brain_of(tables, kind).map(|brain| self.columns[&Some(brain)])
    }

    pub fn must_intern(&self, list: Id<Str>) -> bool {
        self.interned.contains(&list)
    }

    pub fn is_sensed(&self, field: Id<Str>) -> bool {
        self.sensed.contains(&field)
    }

    #[inline]
    pub fn is_typed(&self, field: u64) -> bool {
        self.typed.contains(&field)
    }

    #[inline]
    pub fn has_events_on_sides(&self) -> bool {
        self.has_events_on_sides
    }
}
