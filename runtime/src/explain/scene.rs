//! The values that a condition's result came from.

use std::cell::RefCell;
use std::rc::Rc;

use sbvm_base::hash::name_key;
use sbvm_bytecode::{self as bytecode, Condition, GlobalSource, Root, Test};
use sbvm_interp::Evaluator;

use super::ConditionReport;
use super::recording::Still;
use crate::shared::clock_cell;
use crate::world::Lane;
use crate::{Entity, Field, Value, World};

/// The instructions and values that one explanation spends on showing what conditions read. Every
/// condition may read one vast list, or one vast derived field.
const BUDGET: i64 = 1 << 22;

/// Who is explained, and when.
pub(super) struct Scene<'a> {
    pub world: &'a World,
    pub kind: &'a bytecode::Kind,
    entity: Entity,
    pub now: i64,
    /// What computes derived fields, and what is left of the [`BUDGET`].
    tools: Rc<RefCell<(Evaluator, i64)>>,
}

impl<'a> Scene<'a> {
    pub fn new(world: &'a World, kind: &'a bytecode::Kind, entity: Entity, now: i64) -> Self {
        let tools = RefCell::new((Evaluator::new(world.program.image().needs()), BUDGET));
        Scene { world, kind, entity, now, tools: Rc::new(tools) }
    }

    /// The same moment and budget, for the arcs of another entity.
    pub fn about(&self, kind: &'a bytecode::Kind, entity: Entity) -> Self {
        self.tools.borrow_mut().1 -= i64::from(kind.arcs.get());
        Scene { kind, entity, tools: Rc::clone(&self.tools), ..*self }
    }

    pub fn has_budget(&self) -> bool {
        self.tools.borrow().1 > 0
    }

    /// A field as of the time `now`, while the budget lasts.
    fn field(&self, lane: Lane<'_>, name: &str, now: i64) -> Option<Value> {
        let (tables, key) = (self.world.program.tables(), name_key(name));
        let (evaluator, budget) = &mut *self.tools.borrow_mut();
        let derivation = tables.find_field(lane.kind, key).filter(|_| *budget > 0)?.derivation;
        *budget -= derivation.get().map_or(0, |it| tables[it].formula.code.len() as i64);
        let view = self.world.present_at(now);
        let value = lane.get(Field::with_key(key), &view, Some((evaluator, budget))).ok()?;
        *budget -= size(&value) as i64;
        Some(value)
    }

    pub fn condition(
        &self,
        part: &bytecode::Part,
        condition: &Condition,
        still: &Still,
    ) -> ConditionReport<'a> {
        let tables = self.world.program.tables();
        self.tools.borrow_mut().1 -= 1 + condition.reads.len() as i64;
        ConditionReport {
            text: tables.text(condition.text),
            file: tables.text(condition.file),
            line: condition.line.get(),
            column: condition.column.get(),
            holds: match condition.test {
                Test::Plane => still.bit(part, condition.plane),
                test => test == Test::Always,
            },
            values: tables[condition.reads]
                .iter()
                .filter_map(|read| self.value(read, still))
                .collect(),
        }
    }

    /// A path as it is written, and its value.
    fn value(&self, read: &bytecode::Read, still: &Still) -> Option<(String, Value)> {
        let (world, tables) = (self.world, self.world.program.tables());
        let clock = |name: &str, source, ty| {
            let cell = clock_cell(world.codec(), source, &world.calendar.date_at(self.now));
            Some((name.to_owned(), world.codec().decode(ty, cell)))
        };
        let (mut written, start) = match (read.root, read.entity.get()) {
            (Root::Hour, _) => return clock("hour", GlobalSource::Hour, bytecode::Type::Int),
            (Root::Minute, _) => return clock("minute", GlobalSource::Minute, bytecode::Type::Int),
            (Root::Day, _) => return clock("day", GlobalSource::Day, bytecode::Type::Symbol),
            (Root::Month, _) => return clock("month", GlobalSource::Month, bytecode::Type::Symbol),
            (Root::Season, _) => {
                return clock("season", GlobalSource::Season, bytecode::Type::Symbol);
            }
            (_, Some(kind)) => {
                (vec![tables.text(tables[kind].name)], world.population.declared[kind.index()])
            }
            (_, None) => (Vec::new(), self.entity.to_bits()),
        };
        let mut value = Value::Entity(Entity::from_bits(start));
        for (step, name) in tables[read.path].iter().map(|name| tables.text(name.0)).enumerate() {
            value = match value {
                _ if step == 0 && read.root == Root::Owner => {
                    let lane = Lane { kind: self.kind, cells: &still.cells, stride: 1, lane: 0 };
                    self.field(lane, name, self.now)?
                }
                Value::Entity(entity) => {
                    self.field(world.lane(entity?).ok()?, name, world.clock.now)?
                }
                Value::Object(mut members) => members.remove(name)?,
                _ => return None,
            };
            written.extend(Some(name).filter(|name| !name.starts_with('@')));
        }
        Some((written.join("."), value))
    }
}

/// About how many values' worth of memory `value` takes.
fn size(value: &Value) -> usize {
    let of_text = |text: &str| text.len() / size_of::<Value>();
    1 + match value {
        Value::Text(text) | Value::Symbol(text) => of_text(text),
        Value::List(items) => items.iter().map(size).sum(),
        Value::Object(members) => members.iter().map(|(name, it)| of_text(name) + size(it)).sum(),
        _ => 0,
    }
}
