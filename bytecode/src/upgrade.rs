//! Rewrites an image of version 1 as one of today's, which the verifier then checks like any other.
//!
//! Version 1 ran every sensor whenever its inputs changed, and branched on the planes. Here each
//! such `branch` becomes a `test` of the sensor that puts its plane. It also laid out blocks itself,
//! and so named fields by column.

use std::collections::HashMap;

use sbvm_base::{Limit, Limits};

use crate::tables::{records, split};
use crate::verify::{Fault, VerifyError};
use crate::*;

const TABLES: &str = "strings names constants values items enums members globals actions \
    parameters kinds kinds_by_name fields derivations exports signals parts columns schedules \
    blocks constraints units inputs sensors sites arguments timers draws states writes nodes \
    conditions reads transitions prose instrs ops text";

/// The tables that are made anew, of today's.
const REWRITTEN: &str = "kinds fields derivations exports parts units sensors conditions instrs";

/// The records that have changed since. `docs/formats/image.md` says what their fields were.
#[expect(dead_code, reason = "they are only read from bytes")]
mod old {
    use crate::wire::wire;
    use crate::*;

    wire! {
        pub struct Kind {
            pub name: Id<Str>,
            pub path: Id<Str>,
            pub role: Role,
            pub declared: bool,
            pub side_role: Id<Str>,
            pub fields: Span<Field>,
            pub exports: Span<Export>,
            pub signals: [U32; 2],
            pub parts: Span<Part>,
            pub arcs: U32,
            pub schedule: Opt<Schedule>,
            pub columns_and_planes: [U32; 2],
        }

        pub struct Field {
            pub key: U64,
            pub name: Id<Str>,
            pub ty: Type,
            pub origin: Origin,
            pub is_exported: bool,
            pub enumeration: Opt<Enum>,
            pub column: U32,
            pub initial: Opt<Value>,
            pub derivation: Opt<Derivation>,
            pub read_bit: U64,
        }

        pub struct Derivation {
            pub formula: Formula,
            pub inputs: Span<Input>,
            pub columns: Span<U32>,
        }

        pub struct Export {
            pub member: Id<Member>,
            pub column: U32,
        }

        pub struct Part {
            pub unit: Id<crate::Unit>,
            pub slot: Slot,
            pub block: U32,
            pub columns: Span<U32>,
            pub first_column_and_plane: [U32; 2],
        }

        pub struct Unit {
            pub name: Id<Str>,
            pub fingerprint: U64,
            pub code: Span<Instr>,
            pub sensors: Span<crate::Sensor>,
            pub inputs: Span<Input>,
            pub sites: Span<Site>,
            pub timers: Span<Timer>,
            pub draws: Span<Draw>,
            pub nodes: Span<Node>,
            pub states: Span<State>,
            pub current: Number,
            pub memory: U32,
            pub planes: U32,
        }

        pub struct Sensor {
            pub code: Span<Op>,
            pub reads: U64,
        }

        pub enum Test { Never, Always, Plane }

        pub struct Condition {
            pub test: Test,
            pub plane: Plane,
            pub text: Id<Str>,
            pub file: Id<Str>,
            pub line: U32,
            pub column: U32,
            pub reads: Span<Read>,
        }
    }
}

type Result<T = ()> = std::result::Result<T, LoadError>;

/// As [`layout`], for version 1.
pub fn layout_of_version_1() -> impl Iterator<Item = (&'static str, usize)> {
    let record = |name| match name {
        "kinds" => size_of::<old::Kind>(),
        "fields" => size_of::<old::Field>(),
        "derivations" => size_of::<old::Derivation>(),
        "exports" => size_of::<old::Export>(),
        "parts" => size_of::<old::Part>(),
        "units" => size_of::<old::Unit>(),
        "sensors" => size_of::<old::Sensor>(),
        "conditions" => size_of::<old::Condition>(),
        // `signals` and `columns` are gone.
        _ => layout(2).find(|it| it.0 == name).map_or(size_of::<U32>(), |it| it.1),
    };
    TABLES.split(' ').map(move |name| (name, record(name)))
}

pub(crate) fn from_version_1(payload: &[u8], limits: &Limits) -> Result<Vec<u8>> {
    let names: Vec<_> = TABLES.split(' ').collect();
    let sections = names.iter().copied().zip(split(payload, names.iter().copied())?).collect();
    let mut upgrade = Upgrade { sections, limits, size: 0, image: Builder::default() };
    let kept = Tables::from_sections(|name| match REWRITTEN.split(' ').any(|it| it == name) {
        true => &[],
        false => upgrade.sections.get(name).copied().unwrap_or_default(),
    })?;
    upgrade.image = kept.to_builder();
    upgrade.code(&kept)?;
    upgrade.kinds()?;
    Ok(upgrade.image.payload())
}

struct Upgrade<'a> {
    sections: HashMap<&'static str, &'a [u8]>,
    limits: &'a Limits,
    /// The records that were visited. Spans may overlap, as for the verifier.
    size: u64,
    image: Builder,
}

fn past_the_end(table: &'static str) -> LoadError {
    VerifyError::of_table(table, Fault::OutOfRange(table)).into()
}

impl<'a> Upgrade<'a> {
    fn table<T>(&self, name: &'static str) -> Result<Table<'a, T>>
    where
        T: zerocopy::TryFromBytes + zerocopy::Immutable,
    {
        Ok(Table(name, records(name, self.sections[name])?))
    }

    fn span<'t, T>(&mut self, Table(name, all): Table<'t, T>, span: Span<T>) -> Result<&'t [T]> {
        self.size += span.len() as u64;
        self.limits.check(Limit::ProgramSize, self.size)?;
        all.get(span.range()).ok_or_else(|| past_the_end(name))
    }

    fn code(&mut self, kept: &Tables<'_>) -> Result {
        let (instrs, conditions) = (self.table("instrs")?, self.table("conditions")?.1);
        let sensors: &[old::Sensor] = self.table("sensors")?.1;
        let sensors: Vec<_> = sensors.iter().map(|it| Sensor { code: it.code }).collect();
        let condition = |&old::Condition { test, text, file, line, column, reads, .. }| {
            let (clauses, constant) = (Span::EMPTY, test == old::Test::Always);
            Condition { clauses, constant, timer: Opt::NONE, text, file, line, column, reads }
        };
        self.image.conditions = <[_]>::iter(conditions).map(condition).collect();

        for unit in self.table::<old::Unit>("units")?.1 {
            let mut putters = HashMap::new();
            for (at, sensor) in (0..).zip(self.span(Table("sensors", &sensors), unit.sensors)?) {
                for op in self.span(Table::of(kept), sensor.code)? {
                    if let Op::Put { plane, .. } = *op {
                        putters.insert(plane, U32::new(at));
                    }
                }
            }
            for id in self.conditions_of(kept, unit)? {
                let old: &old::Condition =
                    conditions.get(id.index()).ok_or_else(|| past_the_end("conditions"))?;
                let sensor = putters.get(&old.plane).filter(|_| old.test == old::Test::Plane);
                let next = [1, 2].map(U32::new);
                let clause = sensor.map(|&sensor| Clause { sensor, plane: old.plane, next });
                self.image.conditions[id.index()].clauses = self.image.extend(clause);
            }
            let code = self.span(instrs, unit.code)?.iter().map(|&instr| match instr {
                Instr::Branch { lanes, exit, plane, keep } if putters.contains_key(&plane) => {
                    Instr::Test { lanes, exit, sensor: putters[&plane], plane, keep }
                }
                other => other,
            });
            let code = self.image.extend(code);
            self.image.push(Unit {
                name: unit.name,
                fingerprint: unit.fingerprint,
                outline: unit.fingerprint,
                code,
                sensors: unit.sensors,
                inputs: unit.inputs,
                sites: unit.sites,
                timers: unit.timers,
                draws: unit.draws,
                computations: Span::EMPTY,
                restarts: Span::EMPTY,
                nodes: unit.nodes,
                states: unit.states,
                current: unit.current,
                memory: unit.memory,
                planes: unit.planes,
            });
        }
        self.image.sensors = sensors;
        Ok(())
    }

    fn conditions_of(&mut self, kept: &Tables<'_>, unit: &old::Unit) -> Result<Vec<Id<Condition>>> {
        let nodes = self.span(Table::of(kept), unit.nodes)?;
        let mut all: Vec<_> = nodes.iter().filter_map(|node| node.condition.get()).collect();
        for state in self.span(Table::of(kept), unit.states)? {
            all.extend(
                self.span(Table::of(kept), state.transitions)?.iter().map(|it| it.condition),
            );
        }
        Ok(all)
    }

    fn kinds(&mut self) -> Result {
        let (fields, derivations) = (self.table("fields")?, self.table("derivations")?);
        let (exports, parts) = (self.table("exports")?, self.table("parts")?);
        let columns = self.table("columns")?;
        for kind in self.table::<old::Kind>("kinds")?.1 {
            let old_fields: &[old::Field] = self.span(fields, kind.fields)?;
            let stored = old_fields.iter().enumerate().filter(|it| it.1.origin != Origin::Derived);
            let mut by_column: HashMap<_, _> =
                stored.map(|(at, field)| (field.column, Binding::new(at))).collect();
            by_column.insert(U32::ZERO, Binding::SELF);
            let binding = |it: &U32| by_column.get(it).copied().ok_or(past_the_end("columns"));
            let bind = |this: &mut Self, span| -> Result<_> {
                let all = this.span(columns, span)?.iter().map(binding);
                Ok(this.image.extend(all.collect::<Result<Vec<_>>>()?))
            };

            let mut new_fields = Vec::with_capacity(old_fields.len());
            for &old::Field { key, name, ty, origin, enumeration, initial, derivation, .. } in
                old_fields
            {
                let mut upgraded = Opt::NONE;
                if let Some(id) = derivation.get() {
                    let old::Derivation { formula, inputs, columns } =
                        self.span(derivations, Span::new(id.index(), 1))?[0];
                    let bindings = bind(self, columns)?;
                    upgraded =
                        Some(self.image.push(Derivation { formula, inputs, bindings })).into();
                }
                let (derivation, family) = (upgraded, Opt::NONE);
                new_fields.push(Field {
                    key,
                    name,
                    ty,
                    origin,
                    enumeration,
                    family,
                    initial,
                    derivation,
                });
            }
            let export =
                |it: &old::Export| Ok(Export { member: it.member, field: binding(&it.column)?.0 });
            let new_exports = self.span(exports, kind.exports)?.iter().map(export);
            let new_exports = new_exports.collect::<Result<Vec<_>>>()?;
            let mut new_parts = Vec::new();
            for &old::Part { unit, slot, block, columns, .. } in self.span(parts, kind.parts)? {
                new_parts.push(Part { unit, slot, block, bindings: bind(self, columns)? });
            }
            let kind = Kind {
                name: kind.name,
                path: kind.path,
                role: kind.role,
                declared: kind.declared,
                side_role: kind.side_role,
                fields: self.image.extend(new_fields),
                exports: self.image.extend(new_exports),
                parts: self.image.extend(new_parts),
                arcs: kind.arcs,
                schedule: kind.schedule,
            };
            self.image.push(kind);
        }
        Ok(())
    }
}

/// A table's name and records.
#[derive(Clone, Copy)]
struct Table<'a, T>(&'static str, &'a [T]);

impl<'a, T: Record> Table<'a, T> {
    fn of(tables: &Tables<'a>) -> Self {
        Table(T::TABLE, T::table(tables))
    }
}
