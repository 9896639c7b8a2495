//! Puts one group's series in their places.

use sbvm_base::Limit;
use sbvm_bytecode::{Node, NodeKind, Number, Packing, Tables, Type, Unit};
use sbvm_interp::{LANES, Mask, Page, Row, WIDE};
use smallvec::SmallVec;

use super::ChangeKind;
use super::format::*;
use super::groups::Group;
use super::losses::Losses;
use super::mapping::{Lookup, Mapping};
use super::values::{Values, is_sound};
use crate::entity::Activity;
use crate::error::Result;
use crate::store::{Block, Flag, Store, Target, first_value_bytes, is_counted, to_run};
use crate::{Action, Entity, Halted};

type Lanes = Mask<WIDE>;

/// A part's unit, its first plane and its first column.
#[derive(Clone, Copy)]
struct Site<'f> {
    unit: &'f Unit,
    id: sbvm_bytecode::Id<Unit>,
    planes: usize,
    state: u32,
}

pub(super) struct Filler<'f> {
    store: &'f mut Store,
    tables: &'f Tables<'f>,
    lookup: &'f Lookup,
    values: &'f Values,
    group: &'f Group<'f>,
    /// Vacant if the group's kind is gone.
    page: Page,
    mapping: &'f Mapping,
    losses: &'f mut Losses,
    /// For each of the kind's fields that has had its series, the lanes whose value it cannot hold.
    refused: SmallVec<[Option<Box<Lanes>>; 16]>,
    is_filled: SmallVec<[bool; 64]>,
    tickets: Vec<u64>,
}

impl<'f> Filler<'f> {
    pub fn new(
        store: &'f mut Store,
        (tables, lookup, values): (&'f Tables<'f>, &'f Lookup, &'f Values),
        group: &'f Group<'f>,
        (mapping, losses): (&'f Mapping, &'f mut Losses),
    ) -> Self {
        let page = mapping.kind.map_or(Page::VACANT, |_| *store.population.page(group.page));
        let fields = mapping.kind.map_or(0, |kind| tables[kind].fields.len());
        let (refused, is_filled) =
            (smallvec::smallvec![None; fields], smallvec::smallvec![false; fields]);
        Filler {
            store,
            tables,
            lookup,
            values,
            group,
            page,
            mapping,
            losses,
            refused,
            is_filled,
            tickets: Vec::new(),
        }
    }

    pub fn series(&mut self, variable: Variable, bytes: &[u8]) -> Result {
        match variable {
            Variable::Tickets => self.tickets = self.words(bytes)?.collect(),
            Variable::Running { tree, node, action } => {
                self.running((tree, node), action, self.lanes(bytes)?)?
            }
            _ if self.mapping.kind.is_none() => {}
            Variable::End => {}
            Variable::Field(field) => self.field(field, bytes)?,
            Variable::Lists(field) => self.lists(field, bytes)?,
            Variable::Arc { arc, state } => self.arc(arc, state, self.lanes(bytes)?)?,
            Variable::Node { tree, node } => self.node((tree, node), bytes)?,
            Variable::Latch { tree, node } => {
                if let Some((part, at)) = self.find((tree, node))? {
                    self.number(
                        part,
                        self.tables[part.unit.nodes][at].latch,
                        &[self.lanes(bytes)?],
                    );
                }
            }
            Variable::Timer { tree, node } => self.timer((tree, node), bytes)?,
            Variable::ArcTimer { arc, state, nth } => self.arc_timer(arc, (state, nth), bytes)?,
            Variable::TreeDraws { tree, site } => {
                self.draws(*at(&self.mapping.trees, tree)?, site, bytes)?
            }
            Variable::ArcDraws { arc, site } => {
                self.draws(*at(&self.mapping.arcs, arc)?, site, bytes)?
            }
            Variable::Paused => self.raise(Flag::Paused as usize, self.lanes(bytes)?),
            Variable::Expired => self.raise(Flag::Expired as usize, self.lanes(bytes)?),
            Variable::Completed | Variable::Spared if !self.has_timeouts() => {}
            Variable::Completed => self.raise(Flag::Completed as usize, self.lanes(bytes)?),
            Variable::Spared => self.raise(Flag::Spared as usize, self.lanes(bytes)?),
            Variable::Period(period) => {
                let (base, index) = (self.page.base.into(), self.group.page);
                let lanes = to_run(self.lanes(bytes)?, base);
                self.block().set_pace((index, base), lanes, period);
            }
        }
        Ok(())
    }

    /// Gives first values to the fields that the snapshot had none for.
    pub fn finish(self) -> Result {
        let Filler { store, page, group, refused, is_filled, .. } = self;
        if page.len == 0 {
            return Ok(());
        }
        let mut initialise = |lanes: Lanes, is_wanted: &dyn Fn(usize) -> bool| {
            let constants = store.constants(page.kind, is_wanted)?;
            store.check_room(first_value_bytes(
                (self.tables, page.kind),
                lanes.count(),
                is_wanted,
            ))?;
            store.initialise(&page, to_run(lanes, page.base.into()), &constants);
            Ok(())
        };
        for (at, lanes) in refused.iter().enumerate() {
            lanes.as_deref().map_or(Ok(()), |&lanes| initialise(lanes, &|field| field == at))?;
        }
        initialise(group.lanes, &|field| !is_filled[field])
    }

    fn has_timeouts(&self) -> bool {
        self.store.population.layouts.shape_of(self.page.form).1.has_timeouts
    }

    fn block(&mut self) -> &mut Block {
        &mut self.store.population.seating.blocks[self.page.block as usize]
    }

    fn column(&mut self, index: u32) -> &mut [u64] {
        let run = self.page.run();
        &mut self.block().columns.words_mut(index)[run]
    }

    /// Sets `lanes` of one of the block's planes to those of `values`.
    fn assign(&mut self, plane: usize, lanes: Lanes, values: Lanes) {
        let [lanes, values] = [lanes, values].map(|it| to_run(it, self.page.base.into()));
        self.block().assign(plane, lanes, values);
    }

    fn raise(&mut self, plane: usize, lanes: Lanes) {
        self.assign(plane, lanes, lanes);
    }

    fn lanes(&self, bytes: &[u8]) -> Result<Lanes> {
        require(
            bytes.len() == self.group.span.div_ceil(8),
            "a series has another length than its group",
        )?;
        let mut all = [[0; 8]; WIDE];
        all.as_flattened_mut()[..bytes.len()].copy_from_slice(bytes);
        let lanes = Mask(all.map(u64::from_le_bytes));
        require((lanes - self.group.lanes).is_empty(), "a free lane is not empty").map(|()| lanes)
    }

    /// The cells of a series, each of `N` bytes.
    fn cells<'b, const N: usize>(&self, bytes: &'b [u8]) -> Result<&'b [[u8; N]]> {
        require(bytes.len() == N * self.group.span, "a series has another length than its group")?;
        let (cells, free) = (bytes.as_chunks().0, Mask::first(self.group.span) - self.group.lanes);
        require(free.lanes().all(|lane| cells[lane] == [0; N]), "a free lane is not empty")
            .map(|()| cells)
    }

    fn words<'b>(&self, bytes: &'b [u8]) -> Result<impl Iterator<Item = u64> + Clone + use<'b>> {
        self.cells::<8>(bytes).map(|_| words(bytes))
    }

    /// The position of the field that a saved one is now, and its target.
    fn target(&self, field: u32) -> Result<Option<(usize, Target)>> {
        let targets = &self.store.population.layouts.form(&self.page).targets;
        Ok(at(&self.mapping.fields, field)?.ok().map(|at| (at, targets[at])))
    }

    fn field(&mut self, field: u32, bytes: &[u8]) -> Result {
        let Some((at, target @ Target { place, ty, .. })) = self.target(field)? else {
            return Ok(());
        };
        require(!std::mem::replace(&mut self.is_filled[at], true), "a field has two series")?;
        match place.packing {
            Packing::Bit => {
                let lanes = to_run(self.lanes(bytes)?, self.page.base.into());
                self.block().columns.fill(place, lanes, 1);
            }
            Packing::Word if !is_counted(ty) => {
                let cells = self.words(bytes)?;
                let all = |ty| cells.clone().fold(true, |all, cell| all & is_sound(ty, cell));
                let is_sound = match ty {
                    Type::Float => all(Type::Float),
                    Type::Entity => all(Type::Entity),
                    _ => true,
                };
                require(is_sound, "a value is not of its type")?;
                self.column(place.index)
                    .iter_mut()
                    .zip(cells)
                    .for_each(|(slot, cell)| *slot = cell);
            }
            Packing::Word => {
                let cells = self.cells(bytes)?;
                self.counted((field, at), &target, |lane| u64::from_le_bytes(cells[lane]))?
            }
            Packing::Half => {
                let cells = self.cells(bytes)?;
                self.counted((field, at), &target, |lane| u32::from_le_bytes(cells[lane]).into())?
            }
        }
        Ok(())
    }

    /// Fills a column whose cells may stand for values.
    fn counted(
        &mut self,
        (field, at): (u32, usize),
        target: &Target,
        stored: impl Fn(usize) -> u64,
    ) -> Result {
        let (Store { population, heap, .. }, mut refused) = (&mut *self.store, Lanes::EMPTY);
        let (columns, mut last) =
            (&mut population.seating.blocks[self.page.block as usize].columns, None);
        for lane in self.group.lanes.lanes() {
            let cell = self.values.cell(target.ty, stored(lane))?;
            if last != Some(cell) && !self.lookup.allows(target, cell) {
                refused.insert(lane);
                continue;
            }
            last = Some(cell);
            columns.replace(target.place, self.page.seat(lane).lane, cell);
            heap.retain(cell, 1);
        }
        if !refused.is_empty() {
            *self.losses.fields.entry(field).or_default() += refused.count();
            self.refused[at] = Some(refused.into());
        }
        Ok(())
    }

    fn lists(&mut self, field: u32, bytes: &[u8]) -> Result {
        let Some((at, target)) = self.target(field)? else { return Ok(()) };
        let (lens, rest) = bytes.split_at_checked(self.group.span).unwrap_or_default();
        let count: usize = self.cells::<1>(lens)?.iter().map(|&[len]| usize::from(len)).sum();
        let is_sound = words(rest).fold(true, |all, it| all & Entity::from_bits(it).is_some());
        require(rest.len() == 8 * count, "a series has another length than its group")?;
        require(
            is_sound && target.ty == Type::List && self.is_filled[at],
            "a value is not of its type",
        )?;
        let (mut items, mut list) = (words(rest), [0; u8::MAX as usize]);
        for (lane, &len) in lens.iter().enumerate().filter(|&(_, &len)| len > 0) {
            let (list, seat) = (&mut list[..len.into()], self.page.seat(lane));
            list.iter_mut().for_each(|slot| *slot = items.next().unwrap_or(0));
            match target.has_rosters && self.store.rosters.takes(list.len()) {
                true => self.store.write_roster(seat, &target, list),
                false => self.store.write(seat, &target, self.store.codec().add_handles(list)?),
            }
        }
        self.store.check_room(0)
    }

    fn part(&self, position: usize) -> Site<'f> {
        let part = &self.store.population.layouts.shape_of(self.page.form).1.parts[position];
        Site {
            unit: &self.tables[part.unit],
            id: part.unit,
            planes: part.planes,
            state: part.state,
        }
    }

    /// The part that a saved tree's progress carries over to, and the position of one of its nodes.
    fn find(&self, (tree, node): (u32, u32)) -> Result<Option<(Site<'f>, usize)>> {
        if self.mapping.kind.is_none() {
            return Ok(None);
        }
        let Ok(part) = at(&self.mapping.trees, tree)?.map(|it| self.part(it)) else {
            return Ok(None);
        };
        let position = root(self.tables, part.unit) + node as usize;
        require(position < part.unit.nodes.len(), "a node is past the end of its tree")?;
        Ok(Some((part, position)))
    }

    /// Sets a number's lowest `bits`.
    fn number(&mut self, part: Site<'_>, number: Number, bits: &[Lanes]) {
        for (plane, &lanes) in number.range().zip(bits) {
            self.raise(part.planes + plane, lanes);
        }
    }

    fn node(&mut self, node: (u32, u32), bytes: &[u8]) -> Result {
        const WRONG: &str = "a node's state is not one that it can have";
        let Some((part, at)) = self.find(node)? else { return Ok(()) };
        let (node, bits) =
            (&self.tables[part.unit.nodes][at], bytes.chunks(self.group.span.div_ceil(8)));
        require(bits.len() <= Number::MAX_WIDTH.into(), WRONG)?;
        let bits = bits.map(|bytes| self.lanes(bytes)).collect::<Result<SmallVec<[_; 4]>>>()?;
        require(can_be(node, &bits), WRONG)?;
        self.number(part, node.state, &bits);
        Ok(())
    }

    fn arc(&mut self, arc: u32, state: u64, lanes: Lanes) -> Result {
        let Ok(part) = at(&self.mapping.arcs, arc)?.map(|it| self.part(it)) else { return Ok(()) };
        let Some(state) = self.lookup.state(part.id, self.values.cell(Type::Text, state)?) else {
            *self.losses.arcs.entry(arc).or_default() += lanes.count();
            return Ok(());
        };
        for (bit, plane) in part.unit.current.range().enumerate() {
            let is_set = (state as u64 + 1) >> bit & 1 != 0;
            self.assign(part.planes + plane, lanes, if is_set { lanes } else { Lanes::EMPTY });
        }
        Ok(())
    }

    fn timer(&mut self, node: (u32, u32), bytes: &[u8]) -> Result {
        let Some((part, position)) = self.find(node)? else { return Ok(()) };
        let timers = &self.tables[part.unit.timers];
        let timer = timers.binary_search_by_key(&position, |timer| timer.node.get() as usize);
        self.deadlines(part, timer.map_err(|_| invalid("a node has no timer"))?, bytes)
    }

    /// An `after` that the arc no longer has is passed over.
    fn arc_timer(&mut self, arc: u32, (state, nth): (u64, u32), bytes: &[u8]) -> Result {
        let Ok(part) = at(&self.mapping.arcs, arc)?.map(|it| self.part(it)) else { return Ok(()) };
        let Some(state) = self.lookup.state(part.id, self.values.cell(Type::Text, state)?) else {
            return Ok(());
        };
        let timers = &self.tables[part.unit.timers];
        let first = timers.partition_point(|timer| (timer.node.get() as usize) < state);
        match timers[first..].get(nth as usize) {
            Some(timer) if timer.node.get() as usize == state => {
                self.deadlines(part, first + nth as usize, bytes)
            }
            _ => Ok(()),
        }
    }

    fn deadlines(&mut self, part: Site<'_>, timer: usize, bytes: &[u8]) -> Result {
        let (timers, deadlines) = (&self.tables[part.unit.timers], self.words(bytes)?);
        let (column, mut live) = (self.column(part.state + timer as u32), Lanes::EMPTY);
        for (lane, (slot, deadline)) in column.iter_mut().zip(deadlines).enumerate() {
            *slot = deadline;
            live.0[lane / 64 % WIDE] |= u64::from(deadline != 0) << (lane % 64);
        }
        self.raise(part.planes + timers[timer].live.index(), live);
        self.block().notes.alarm = i64::MIN;
        Ok(())
    }

    fn draws(&mut self, part: Result<usize, ChangeKind>, site: u64, bytes: &[u8]) -> Result {
        let (Ok(part), counts) = (part.map(|it| self.part(it)), self.words(bytes)?) else {
            return Ok(());
        };
        if let Some(draw) = self.lookup.draw(part.id, site) {
            let column = self.column(part.state + (part.unit.timers.len() + draw) as u32);
            column.iter_mut().zip(counts).for_each(|(slot, count)| *slot = count);
        }
        Ok(())
    }

    /// Lets an action run on, or halts it if its tree did not carry over.
    fn running(&mut self, node: (u32, u32), action: u64, lanes: Lanes) -> Result {
        let (mut pending, mut stamps) = (Lanes::EMPTY, [0; LANES]);
        for lane in lanes.lanes() {
            let ticket = self.tickets.get(lane).copied().unwrap_or(0);
            stamps[lane] = ticket >> 1;
            pending.set(lane, ticket & 1 != 0);
            let is_sound = ticket >> 1 != 0 && Activity::new(ticket >> 1, 0).stamp() == ticket >> 1;
            require(is_sound, "a ticket is wrong")?;
        }
        let Some((part, position)) = self.find(node)? else {
            return self.halt(Action::from_bits(action), (lanes, pending), &stamps);
        };
        let sites = &self.tables[part.unit.sites];
        let site = sites.binary_search_by_key(&position, |site| site.node.get() as usize).ok();
        let site = site.map(|it| &sites[it]).filter(|site| !self.tables[site.action].is_check);
        let done = part.planes + site.ok_or_else(|| invalid("a node is no action"))?.plane.index();
        let busy = to_run(lanes, self.page.base.into()) & self.block().flag(Flag::Busy);
        require(busy.is_empty(), "an entity runs two actions")?;
        let column = self.column(self.store.population.layouts.shape_of(self.page.form).1.activity);
        lanes.lanes().for_each(|lane| column[lane] = Activity::new(stamps[lane], done).0);
        self.assign(done, lanes, Lanes::EMPTY);
        self.raise(done + 1, lanes);
        self.raise(Flag::Busy as usize, lanes);
        self.raise(Flag::Pending as usize, pending);
        Ok(())
    }

    fn halt(&mut self, action: Action, (lanes, pending): (Lanes, Lanes), stamps: &[u64]) -> Result {
        let halts = &mut self.store.halts;
        self.group.for_each_handle(|lane, handle| {
            let ticket = pending
                .contains(lane)
                .then(|| Activity::new(stamps[lane], 0).ticket(Row::of(handle)));
            halts.extend(lanes.contains(lane).then(|| Halted {
                entity: Entity::of(handle),
                action,
                ticket,
            }));
            Ok(())
        })?;
        Ok(self.store.program.limits().check(Limit::Entities, halts.len() as u64 / 2)?)
    }
}

/// Whether a node can remember the number with these `bits`, in every lane.
fn can_be(node: &Node, bits: &[Lanes]) -> bool {
    let (rest, rounds) = (bits.get(1..).unwrap_or_default(), node.rounds.get().into());
    match node.kind {
        NodeKind::Action => {
            is_at_most(bits, 0b11) && rest.iter().all(|&it| (it - bits[0]).is_empty())
        }
        NodeKind::Repeat | NodeKind::Chance | NodeKind::Pick => is_at_most(bits, rounds),
        NodeKind::RepeatDrawn | NodeKind::Retry => is_at_most(rest, rounds),
        NodeKind::Timeout | NodeKind::On | NodeKind::Wait => is_at_most(bits, 1),
        NodeKind::Cooldown => is_at_most(bits, 0b10),
        _ => is_at_most(bits, 0),
    }
}

fn is_at_most(bits: &[Lanes], most: u64) -> bool {
    let step = |above: Lanes, (bit, &lanes): (usize, &Lanes)| {
        if most >> bit & 1 != 0 { above & lanes } else { above | lanes }
    };
    most >> bits.len() != 0 || bits.iter().enumerate().fold(Lanes::EMPTY, step).is_empty()
}
