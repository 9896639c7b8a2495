//! Bytecode as text, with the source's names.

use std::fmt::{self, Display, Formatter};

use sbvm_base::text::Plain;

use crate::instructions::Instruction;
use crate::operands::Use;
use crate::*;

/// Displays an image's units, and the kinds that are bound to them.
#[derive(Clone, Copy, Debug)]
pub struct Disassembly<'a>(pub &'a Image);

impl Display for Disassembly<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let tables = self.0.tables();
        for (at, unit) in tables.units.iter().enumerate() {
            Listing::new(tables, unit).write(f, at)?;
        }
        tables
            .kinds
            .iter()
            .filter(|kind| !kind.parts.is_empty())
            .try_for_each(|it| kind(f, tables, it))
    }
}

/// The start of a string: any number of instructions may name one, of any length.
fn name<'a>(tables: &Tables<'a>, id: Id<Str>) -> Plain<'a> {
    const LONGEST: usize = 100;
    let text = tables.text(id);
    Plain(&text[..text.floor_char_boundary(LONGEST)])
}

fn lower(choice: impl fmt::Debug) -> String {
    format!("{choice:?}").to_lowercase()
}

fn kind(f: &mut Formatter<'_>, tables: &Tables<'_>, kind: &Kind) -> fmt::Result {
    let (role, title) = (lower(kind.role), name(tables, kind.name));
    writeln!(f, "{role} {title}: {} fields", kind.fields.len())?;
    for part in &tables[kind.parts] {
        let unit = name(tables, tables[part.unit].name);
        writeln!(f, "  {:<9}{unit} (unit {})", lower(part.slot), part.unit.index())?;
    }
    Ok(())
}

struct Listing<'a> {
    tables: &'a Tables<'a>,
    unit: &'a Unit,
    /// The source text of the condition that each clause is from, sorted by plane.
    conditions: Vec<(usize, Id<Str>)>,
}

impl<'a> Listing<'a> {
    fn new(tables: &'a Tables<'a>, unit: &'a Unit) -> Self {
        let of_nodes = tables[unit.nodes].iter().filter_map(|node| node.condition.get());
        let transitions = tables[unit.states].iter().flat_map(|state| &tables[state.transitions]);
        let mut conditions: Vec<_> = of_nodes
            .chain(transitions.map(|transition| transition.condition))
            .map(|condition| &tables[condition])
            .flat_map(|it| tables[it.clauses].iter().map(|clause| (clause.plane.index(), it.text)))
            .collect();
        conditions.sort_by_key(|&(plane, _)| plane);
        Listing { tables, unit, conditions }
    }

    fn write(&self, f: &mut Formatter<'_>, at: usize) -> fmt::Result {
        let (tables, unit) = (self.tables, self.unit);
        let what = if unit.states.is_empty() { "behavior" } else { "life_arc" };
        writeln!(f, "{what} {} (unit {at}): {} planes", name(tables, unit.name), unit.planes)?;
        for (at, sensor) in tables[unit.sensors].iter().enumerate() {
            writeln!(f, "  sense s{at}:")?;
            self.code(f, &tables[sensor.code])?;
        }
        writeln!(f, "  walk:")?;
        self.code(f, &tables[unit.code])?;
        for site in &tables[unit.sites] {
            for argument in &tables[site.arguments] {
                let action = name(tables, tables[site.action].name);
                write!(f, "  {action}({}):", name(tables, argument.name))?;
                self.formula(f, &argument.value)?;
            }
        }
        for (at, computation) in tables[unit.computations].iter().enumerate() {
            for value in &tables[computation.values] {
                write!(f, "  {} {at}:", lower(computation.method))?;
                self.formula(f, value)?;
            }
            for write in &tables[computation.writes()] {
                write!(f, "  set {at}, {}:", name(tables, write.field))?;
                self.formula(f, &write.value)?;
            }
        }
        for state in &tables[unit.states] {
            for write in &tables[state.writes] {
                let (state, field) = (name(tables, state.name), name(tables, write.field));
                if write.deferred {
                    write!(f, "  on enter {state}, owner of {field}:")?;
                    self.formula(f, &write.target)?;
                }
                write!(f, "  on enter {state}, {field}:")?;
                self.formula(f, &write.value)?;
            }
        }
        writeln!(f)
    }

    fn formula(&self, f: &mut Formatter<'_>, formula: &Formula) -> fmt::Result {
        if let Some(draw) = formula.draw.get() {
            return writeln!(f, " draw {}", draw.index());
        }
        if formula.code.is_empty() {
            f.write_str(" ")?;
            self.operand(f, formula.operand, formula.ty)?;
        }
        writeln!(f)?;
        self.code(f, &self.tables[formula.code])
    }

    fn code<I: Instruction>(&self, f: &mut Formatter<'_>, code: &[I]) -> fmt::Result {
        for (at, instruction) in code.iter().enumerate() {
            write!(f, "  {at:>4}  {}", instruction.mnemonic())?;
            let mut ty = self.type_of_constants(instruction);
            let mut separator = " ";
            let mut comment = None;
            instruction.try_uses(|operand| {
                match operand {
                    Use::Class(Class::Int) => return f.write_str(".int"),
                    Use::Class(Class::Float) => {
                        ty = Type::Float;
                        return f.write_str(".float");
                    }
                    Use::Operator(operator) => return write!(f, ".{}", lower(operator)),
                    Use::Comparison(comparison) => return write!(f, ".{}", lower(comparison)),
                    Use::Function(function) => return write!(f, ".{}", lower(function)),
                    Use::Axis(axis) => return write!(f, ".{}", lower(axis)),
                    Use::Plane(plane) => comment = self.condition_in(plane),
                    _ => {}
                }
                f.write_str(std::mem::replace(&mut separator, ", "))?;
                self.describe(f, operand, at, ty)
            })?;
            match comment {
                Some(text) => writeln!(f, "  ; {}", name(self.tables, text))?,
                None => writeln!(f)?,
            }
        }
        Ok(())
    }

    /// Constants are bare cells, so they are shown as the type of the input beside them.
    fn type_of_constants(&self, instruction: &impl Instruction) -> Type {
        let input = instruction.try_uses(|operand| match operand {
            Use::Value(value) if value.source == Source::Input => Err(value.index()),
            _ => Ok(()),
        });
        input.map_or_else(|index| self.tables[self.unit.inputs][index].ty, |()| Type::Int)
    }

    fn condition_in(&self, plane: Plane) -> Option<Id<Str>> {
        let found = self.conditions.binary_search_by_key(&plane.index(), |&(plane, _)| plane);
        found.ok().map(|at| self.conditions[at].1)
    }

    fn describe(&self, f: &mut Formatter<'_>, operand: Use, at: usize, ty: Type) -> fmt::Result {
        let (tables, unit) = (self.tables, self.unit);
        let index = |index: U32| index.get() as usize;
        let planes = |f: &mut Formatter<'_>, range: std::ops::Range<usize>| match range.len() {
            0 => f.write_str("-"),
            1 => write!(f, "p{}", range.start),
            _ => write!(f, "p{}..p{}", range.start, range.end - 1),
        };
        match operand {
            Use::Mask(mask) | Use::NewMask(mask) => write!(f, "m{}", mask.index()),
            Use::Flag(flag) | Use::NewFlag(flag) | Use::BodyFlag(flag) => {
                write!(f, "f{}", flag.index())
            }
            Use::NewValue(value) => write!(f, "v{}", value.index()),
            Use::Value(value) | Use::Reference(value) => self.operand(f, value, ty),
            Use::Plane(plane) => planes(f, Number::bit(plane).range()),
            Use::SitePlanes(first) => planes(f, Number { first, width: 2 }.range()),
            Use::Planes(run) => planes(f, run.range()),
            Use::Number(number) => planes(f, number.range()),
            Use::Body(len) | Use::LoopBody(len) => write!(f, "-> {}", at + 1 + index(len)),
            Use::Loop(depth) => write!(f, "loop {depth}"),
            Use::Member(member) => write!(f, ".{}", name(tables, tables[member].name)),
            Use::Fact(fact) => {
                let Fact { member, comparison, constant } = tables[fact];
                write!(f, ".{} {} ", name(tables, tables[member].name), lower(comparison))?;
                self.cell(f, constant.get(), tables[member].ty)
            }
            Use::Node(node) => write!(f, "under node {node}"),
            Use::Sensor(sensor) => write!(f, "s{sensor}"),
            Use::ActionSite(site) | Use::CheckSite(site) => {
                name(tables, tables[tables[unit.sites][index(site)].action].name).fmt(f)
            }
            Use::Timer(timer) => {
                write!(f, "timer {timer} ({}ms)", tables[unit.timers][index(timer)].duration)
            }
            Use::State(state) => name(tables, tables[unit.states][index(state)].name).fmt(f),
            Use::Computation(at) => {
                write!(f, "{} {at}", lower(tables[unit.computations][index(at)].method))
            }
            Use::Draw(number) | Use::Count(number) => number.fmt(f),
            Use::Truth(keep) => write!(f, "keep {keep}"),
            Use::Outcome(keep) => write!(f, "keep {}", lower(keep)),
            Use::Type(ty) => f.write_str(&lower(ty)),
            Use::Class(_)
            | Use::Operator(_)
            | Use::Comparison(_)
            | Use::Function(_)
            | Use::Axis(_) => Ok(()),
        }
    }

    fn operand(&self, f: &mut Formatter<'_>, operand: Operand, ty: Type) -> fmt::Result {
        let (tables, index) = (self.tables, operand.index());
        match operand.source {
            Source::Register => write!(f, "v{index}"),
            Source::Input => {
                let Input { name: field, ty } = tables[self.unit.inputs][index];
                name(tables, field).fmt(f)?;
                ty.axis().iter().try_for_each(|axis| write!(f, ".{}", lower(axis)))
            }
            Source::Constant => self.cell(f, tables.constants[index].0.get(), ty),
            Source::Global => {
                let global = &tables.globals[index];
                match (global.value.get(), global.kind.get().zip(global.member.get())) {
                    (Some(id), _) => match tables[id].referent() {
                        Some(kind) => name(tables, tables[kind].name).fmt(f),
                        None => write!(f, "{} {}", lower(tables[id].ty), id.index()),
                    },
                    (_, Some((kind, member))) => {
                        write!(
                            f,
                            "{}.{}",
                            name(tables, tables[kind].name),
                            name(tables, tables[member].name)
                        )
                    }
                    _ => f.write_str(&lower(global.source)),
                }
            }
        }
    }

    fn cell(&self, f: &mut Formatter<'_>, cell: u64, ty: Type) -> fmt::Result {
        match ty {
            Type::Float => write!(f, "{:?}", f64::from_bits(cell)),
            Type::X | Type::Y | Type::Z => write!(f, "{:?}", f32::from_bits(cell as u32)),
            Type::Text | Type::Symbol if cell < self.tables.strings.len() as u64 => {
                write!(f, "\"{}\"", name(self.tables, Id::new(cell as usize)))
            }
            _ => write!(f, "{}", cell as i64),
        }
    }
}
