//! A condition's result, and the values that it came from.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use sbvm_base::hash::name_key;
use sbvm_base::hidden;
use sbvm_bytecode::{self as bytecode, Clause, Condition, GlobalSource, Root, Tables};
use sbvm_interp::{Columns, Inputs, Mask, NARROW, Page};

use super::ConditionReport;
use crate::error::Result;
use crate::store::{Part, Shape, Tools, decode_point, value_size};
use crate::tick::{Moment, Ticker};
use crate::watch::clock_cell;
use crate::{Entity, Field, Program, Value};

/// What one explanation may spend. Every condition may read one vast list or derived field.
pub(super) struct Budget {
    /// For showing what conditions read: instructions and values.
    showing: RefCell<Tools>,
    /// For the sensors that no walk has reached: as much as for a tick.
    sensing: RefCell<Tools>,
    /// Takes what those put.
    planes: RefCell<Vec<Cell<Mask<NARROW>>>>,
}

impl Budget {
    pub fn new(program: &Program) -> Self {
        const SHOWN: i64 = 1 << 22;
        Budget {
            showing: Tools { fuel: SHOWN, ..Tools::new(program) }.into(),
            sensing: Tools::new(program).into(),
            planes: RefCell::default(),
        }
    }

    pub fn is_spent(&self) -> bool {
        self.showing.borrow().fuel <= 0
    }

    fn spend(&self, amount: usize) {
        self.showing.borrow_mut().fuel -= amount as i64;
    }
}

/// Who is explained, and when.
pub(super) struct Scene<'a, 'b> {
    ticker: &'a Ticker,
    pub tables: &'a Tables<'a>,
    pub shape: &'a Shape,
    page: &'a Page,
    entity: Entity,
    pub now: i64,
    budget: &'b Budget,
}

impl<'a, 'b> Scene<'a, 'b> {
    /// An entity at the time of the last tick, and the state that it is in.
    pub fn new(ticker: &'a Ticker, entity: Entity, budget: &'b Budget) -> Result<(Self, Moment)> {
        let (population, tables) = (&ticker.store.population, ticker.store.program.tables());
        let ((page, _), (block, shape, lane)) =
            (population.find(entity)?, population.block(entity)?);
        budget.spend(shape.arcs);
        let scene =
            Scene { ticker, tables, shape, page, entity, now: ticker.clock.last_tick, budget };
        Ok((scene, Moment::of(block, shape, lane)))
    }

    pub fn condition(
        &self,
        part: &Part,
        condition: &Condition,
        moment: &Moment,
    ) -> ConditionReport<'a> {
        let (tables, clauses) = (self.tables, &self.tables[condition.clauses]);
        self.budget.spend(1 + condition.reads.len());
        let mut at = 0;
        while let Some(clause) = clauses.get(at) {
            at = clause.next[usize::from(self.holds(part, clause, moment))].get() as usize;
        }
        let timer = condition.timer.get().map(|it| self.time_left(part, it.index(), moment));
        let sensed = if clauses.is_empty() { condition.constant } else { at > clauses.len() };
        ConditionReport {
            text: tables.text(condition.text),
            file: tables.text(condition.file),
            line: condition.line.get(),
            column: condition.column.get(),
            holds: timer.map_or(sensed, |left| left.is_none()),
            time_left: timer.map(Option::unwrap_or_default),
            values: tables[condition.reads].iter().flat_map(|it| self.values(it, moment)).collect(),
        }
    }

    /// The time to the deadline of one of a part's timers, if it is live.
    pub fn time_left(&self, part: &Part, index: usize, moment: &Moment) -> Option<Duration> {
        let timer = &self.tables[self.tables[part.unit].timers][index];
        let left =
            (moment.columns.words(part.timer_column(index))[0] as i64).saturating_sub(self.now);
        moment.bit(part, timer.live).then(|| Duration::from_millis(left.max(0) as u64))
    }

    /// The owner's field with this key.
    pub fn own(&self, key: u64, moment: &Moment) -> Option<Value> {
        self.field((self.page, &moment.columns, 0), key, self.now)
    }

    /// The value of one of a part's formulas, or of a point's three, while the budget lasts.
    pub fn computed(
        &self,
        part: &Part,
        formulas: &[bytecode::Formula],
        moment: &Moment,
    ) -> Option<Value> {
        let (present, lane) = (self.ticker.present(self.now), (&moment.columns, 0));
        let reader = present.reader();
        let cell = |formula: &bytecode::Formula| {
            (!self.budget.is_spent()).then(|| self.budget.spend(1 + formula.code.len()))?;
            reader
                .evaluate((formula, &part.bound), lane, Some(&mut self.budget.showing.borrow_mut()))
                .ok()
        };
        let value = match formulas {
            [x, y, z] => decode_point([cell(x)?, cell(y)?, cell(z)?], reader.codec),
            _ => reader.codec.decode(formulas[0].ty, cell(&formulas[0])?),
        };
        self.budget.spend(value_size(&value) as usize);
        Some(value)
    }

    /// What the lane had sensed, or else what it would.
    fn holds(&self, part: &Part, clause: &Clause, moment: &Moment) -> bool {
        let (tables, unit, index) =
            (self.tables, &self.tables[part.unit], clause.sensor.get() as usize);
        moment.sensed((self.shape, part), index, clause.plane).unwrap_or_else(|| {
            let Tools { evaluator, fuel, .. } = &mut *self.budget.sensing.borrow_mut();
            let (code, mut planes) =
                (&tables[tables[unit.sensors][index].code], self.budget.planes.borrow_mut());
            if *fuel < 0 {
                return false;
            }
            *fuel -= code.len() as i64;
            let count = planes.len().max(unit.planes.get() as usize);
            planes.resize(count, Cell::new(Mask::EMPTY));
            let present = self.ticker.present(self.now);
            let outside = present.reader().outside;
            let inputs = &mut Inputs::new(&moment.columns, &part.bound, &outside, fuel);
            evaluator.sense((tables, code), inputs, Mask::only(0), &planes);
            planes[clause.plane.index()].get().contains(0)
        })
    }

    /// A field as of the time `now`, while the budget lasts.
    fn field(
        &self,
        lane @ (page, ..): (&Page, &Columns, usize),
        key: u64,
        now: i64,
    ) -> Option<Value> {
        let tables = self.tables;
        let field =
            tables.find_field(&tables[page.kind], key).filter(|_| !self.budget.is_spent())?;
        self.budget.spend(field.derivation.get().map_or(0, |it| tables[it].formula.code.len()));
        let (present, field) = (self.ticker.present(now), Field::from_bits(key));
        let value =
            present.reader().get(lane, field, Some(&mut self.budget.showing.borrow_mut())).ok()?;
        self.budget.spend(value_size(&value) as usize);
        Some(value)
    }

    /// Whether any event that a condition reads is true.
    pub fn has_heard(&self, condition: &Condition, moment: &Moment) -> bool {
        let paths = self.tables[condition.reads].iter().map(|it| &self.tables[it.path]);
        let names = paths.filter_map(|path| Some(self.tables.text(path.first()?.0)));
        let mut events = names.filter(|name| name.ends_with(hidden::EVENT_SUFFIX));
        events.any(|name| self.own(name_key(name), moment) == Some(Value::Bool(true)))
    }

    /// A path as it is written, and its value; for one through a list, that of each of the first items.
    fn values(&self, read: &bytecode::Read, moment: &Moment) -> Vec<(String, Value)> {
        const MOST_ITEMS: usize = 16;
        let (Ticker { store, calendar, clock: time, .. }, tables) = (self.ticker, self.tables);
        let clock = |name: &str, source, ty| {
            let cell = clock_cell(store.codec(), source, &calendar.date_at(self.now));
            vec![(name.to_owned(), store.codec().decode(ty, cell))]
        };
        let (written, start) = match (read.root, read.entity.get()) {
            (Root::Hour, _) => return clock("hour", GlobalSource::Hour, bytecode::Type::Int),
            (Root::Minute, _) => return clock("minute", GlobalSource::Minute, bytecode::Type::Int),
            (Root::Day, _) => return clock("day", GlobalSource::Day, bytecode::Type::Symbol),
            (Root::Month, _) => return clock("month", GlobalSource::Month, bytecode::Type::Symbol),
            (Root::Season, _) => {
                return clock("season", GlobalSource::Season, bytecode::Type::Symbol);
            }
            (_, Some(kind)) => {
                (tables.text(tables[kind].name), store.population.declared[kind.index()])
            }
            (_, None) => ("", self.entity.to_bits()),
        };
        let mut found = vec![(written.to_owned(), Value::Entity(Entity::from_bits(start)))];
        for (step, &bytecode::Name(id)) in tables[read.path].iter().enumerate() {
            let name = tables.text(id);
            let items = |(written, list): (String, Value)| {
                let items = if let Value::List(items) = list { items } else { Vec::new() };
                (0..).zip(items).map(move |(at, item)| (format!("{written}[{at}]"), item))
            };
            let member = |(mut written, value): (String, Value)| {
                let value = match value {
                    _ if step == 0 && read.root == Root::Owner => {
                        self.own(name_key(name), moment)?
                    }
                    Value::Entity(entity) => {
                        self.field(store.population.cells(entity?).ok()?, name_key(name), time.now)?
                    }
                    Value::Object(mut members) => members.remove(name)?,
                    _ => return None,
                };
                if !name.starts_with('@') {
                    written
                        .extend([if written.is_empty() { "" } else { "." }, hidden::written(name)]);
                }
                Some((written, value))
            };
            found = match id == bytecode::Read::EACH {
                true => found.into_iter().flat_map(items).take(MOST_ITEMS).collect(),
                false => found.into_iter().filter_map(member).collect(),
            };
        }
        found.retain(|(written, _)| !written.is_empty());
        found
    }
}
