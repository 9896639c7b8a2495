//! Puts one group's series in their places.

use sbvm_base::hash::name_key;
use sbvm_base::hidden::STATE_SUFFIX;
use sbvm_bytecode::{Packing, Tables, Type, Unit};
use sbvm_interp::{LANES, Mask, Page, WIDE};
use smallvec::SmallVec;

use super::afters::{Afters, Unstarted};
use super::format::channel_of;
use super::format::*;
use super::groups::Group;
use super::losses::Losses;
use super::mapping::{Lookup, Mapping};
use super::values::{Values, is_sound};
use crate::action::Channel;
use crate::error::Result;
use crate::store::{Block, Flag, Store, Target, first_value_bytes, is_counted, to_run};
use crate::{Entity, Key};

pub(super) type Lanes = Mask<WIDE>;

/// A part's unit, its first plane and its first column.
#[derive(Clone, Copy)]
pub(super) struct Site<'f> {
    pub unit: &'f Unit,
    pub id: sbvm_bytecode::Id<Unit>,
    pub planes: usize,
    state: u32,
}

pub(super) struct Filler<'f> {
    pub store: &'f mut Store,
    pub tables: &'f Tables<'f>,
    pub lookup: &'f Lookup,
    pub values: &'f Values,
    pub group: &'f Group<'f>,
    /// Vacant if the group's kind is gone.
    pub page: Page,
    pub mapping: &'f Mapping,
    pub losses: &'f mut Losses,
    /// For each of the kind's fields that has had its series, the lanes whose value it cannot hold.
    refused: SmallVec<[Option<Box<Lanes>>; 16]>,
    is_filled: SmallVec<[bool; 64]>,
    pub tickets: Vec<u64>,
    /// The channel of those.
    pub channel: Channel,
    /// See [`Variable::Keys`].
    keys: Vec<u64>,
    pub afters: Afters,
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
            channel: Channel(0),
            keys: Vec::new(),
            afters: Afters::default(),
        }
    }

    pub fn series(&mut self, variable: Variable, bytes: &[u8]) -> Result {
        match variable {
            Variable::Tickets => self.tickets(0, bytes)?,
            Variable::TicketsOn(channel) => self.tickets(channel, bytes)?,
            Variable::Keys => self.keys(bytes)?,
            Variable::Running { tree, node, action } => {
                self.running((tree, node), action, self.lanes(bytes)?)?
            }
            _ if self.mapping.kind.is_none() => {}
            Variable::End => {}
            Variable::Field(field) => self.field(field, bytes)?,
            Variable::Lists(field) => self.lists(field, bytes)?,
            Variable::Arc { arc, state } => self.arc(arc, state, self.lanes(bytes)?)?,
            Variable::Node { tree, node } => self.node((tree, node), bytes)?,
            Variable::Latch { tree, node } => self.latch((tree, node), bytes)?,
            Variable::Timer { tree, node } => self.timer((tree, node), bytes)?,
            Variable::ArcTimer { arc, state, nth } => self.arc_timer(arc, (state, nth), bytes)?,
            Variable::TreeDraws { tree, site } => {
                self.draws(at(&self.mapping.trees, tree)?.as_ref().map(|it| it.part), site, bytes)?
            }
            Variable::ArcDraws { arc, site } => {
                self.draws(at(&self.mapping.arcs, arc)?.as_ref().map(|it| it.part), site, bytes)?
            }
            Variable::Paused => self.raise(Flag::Paused as usize, self.lanes(bytes)?),
            Variable::Expired => self.raise(Flag::Expired as usize, self.lanes(bytes)?),
            Variable::Completed | Variable::Spared if !self.has_timeouts() => {}
            Variable::Completed => self.raise(Flag::Completed as usize, self.lanes(bytes)?),
            Variable::Spared => self.raise(Flag::Spared as usize, self.lanes(bytes)?),
            Variable::Period(period) => {
                let lanes = to_run(self.lanes(bytes)?, self.page.base.into());
                self.store.population.seating.set_period(self.page.block as usize, lanes, period);
            }
        }
        Ok(())
    }

    /// Gives first values to the fields that the snapshot had none for, and likewise starts timers at `now`.
    pub fn finish(mut self, now: i64, unstarted: &mut Vec<Unstarted>) -> Result {
        if self.page.len == 0 {
            return Ok(());
        }
        self.settle_afters(now, unstarted);
        self.mapping.retyped.iter().try_for_each(|&field| self.refuse_strangers(field))?;
        let Filler { store, page, group, refused, is_filled, .. } = self;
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

    fn tickets(&mut self, channel: u8, bytes: &[u8]) -> Result {
        (self.channel, self.tickets) = (channel_of(channel)?, self.words(bytes)?.collect());
        Ok(())
    }

    fn keys(&mut self, bytes: &[u8]) -> Result {
        self.keys = self.words(bytes)?.collect();
        require(self.keys.iter().all(|&key| key <= u32::MAX.into()), "a key is wrong")?;
        let group = self.group;
        group.for_each_handle(|lane, handle| {
            let Some(key) = self.key(lane).filter(|_| self.mapping.kind.is_some()) else {
                return Ok(());
            };
            require(self.store.keys.entity(key).is_none(), "two entities have one key")?;
            self.store.set_key(Entity::of(handle), Some(key))
        })
    }

    pub fn key(&self, lane: usize) -> Option<Key> {
        self.keys.get(lane)?.checked_sub(1).map(|key| Key(key as u32))
    }

    fn has_timeouts(&self) -> bool {
        self.store.population.layouts.shape_of(self.page.form).1.has_timeouts
    }

    pub fn block(&mut self) -> &mut Block {
        &mut self.store.population.seating.blocks[self.page.block as usize]
    }

    pub fn column(&mut self, index: u32) -> &mut [u64] {
        let run = self.page.run();
        &mut self.block().columns.words_mut(index)[run]
    }

    /// Sets `lanes` of one of the block's planes to those of `values`.
    pub fn assign(&mut self, plane: usize, lanes: Lanes, values: Lanes) {
        let [lanes, values] = [lanes, values].map(|it| to_run(it, self.page.base.into()));
        self.block().assign(plane, lanes, values);
    }

    pub fn raise(&mut self, plane: usize, lanes: Lanes) {
        self.assign(plane, lanes, lanes);
    }

    pub fn lanes(&self, bytes: &[u8]) -> Result<Lanes> {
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

    pub fn words<'b>(
        &self,
        bytes: &'b [u8],
    ) -> Result<impl Iterator<Item = u64> + Clone + use<'b>> {
        self.cells::<8>(bytes).map(|_| words(bytes))
    }

    /// The position of the field that a saved one is now, and its target.
    fn target(&self, field: u32) -> Result<Option<(usize, Target)>> {
        let form = self.store.population.layouts.form(&self.page);
        Ok(at(&self.mapping.fields, field)?.ok().map(|at| (at, *form.target(at))))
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
                self.counted((field, at), &target, |lane| match ty.axis() {
                    Some(_) => i32::from_le_bytes(cells[lane]) as u64,
                    None => u32::from_le_bytes(cells[lane]).into(),
                })?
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
            heap.retain(if is_counted(target.ty) { cell } else { 0 }, 1);
        }
        self.refuse((field, at), refused);
        Ok(())
    }

    /// Has some `lanes` of a field, which hold nothing, get its first value.
    fn refuse(&mut self, (field, at): (u32, usize), lanes: Lanes) {
        if !lanes.is_empty() {
            *self.losses.fields.entry(field).or_default() += lanes.count();
            self.refused[at] = Some(lanes.into());
        }
    }

    /// Refuses the values of a typed reference, or of a list of them, that the host could not write.
    fn refuse_strangers(&mut self, field: u32) -> Result {
        let Some((at, target)) = self.target(field)? else { return Ok(()) };
        let (codec, referents) = (self.store.codec(), self.store.referents());
        let columns = &self.store.population.seating.blocks[self.page.block as usize].columns;
        let is_stranger = |cell: u64| referents.check(&target, &[cell][..]).is_err();
        let holds_one = |&lane: &usize| match columns.get(target.place, self.page.seat(lane).lane) {
            list if target.ty == Type::List => {
                codec.items(list).any(|it| it.ty != Type::Entity || is_stranger(it.cell))
            }
            cell => is_stranger(cell),
        };
        let lanes: Lanes = self.group.lanes.lanes().filter(holds_one).collect();
        lanes.lanes().for_each(|lane| self.store.write(self.page.seat(lane), &target, 0));
        self.refuse((field, at), lanes);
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

    pub fn part(&self, position: usize) -> Site<'f> {
        let part = &self.store.population.layouts.shape_of(self.page.form).1.parts[position];
        Site {
            unit: &self.tables[part.unit],
            id: part.unit,
            planes: part.planes,
            state: part.state,
        }
    }

    fn arc(&mut self, arc: u32, state: u64, lanes: Lanes) -> Result {
        let Some(part) = at(&self.mapping.arcs, arc)?.as_ref().map(|it| self.part(it.part)) else {
            return Ok(());
        };
        let name = self.values.cell(Type::Text, state)?;
        let Some(state) = self.lookup.state(part.id, name) else {
            *self.losses.arcs.entry(arc).or_default() += lanes.count();
            return Ok(());
        };
        for (bit, plane) in part.unit.current.range().enumerate() {
            let is_set = (state as u64 + 1) >> bit & 1 != 0;
            self.assign(part.planes + plane, lanes, if is_set { lanes } else { Lanes::EMPTY });
        }
        let key = name_key(&format!("{}{STATE_SUFFIX}", self.tables.text(part.unit.name)));
        if let Some(&field) =
            self.store.population.layouts.form(&self.page).for_code(key, Type::Symbol)
        {
            lanes.lanes().for_each(|lane| self.store.write(self.page.seat(lane), &field, name));
        }
        self.stay((arc, part), state, lanes);
        Ok(())
    }

    /// Has a timer run in `lanes`, each until some time.
    pub fn set_timer(
        &mut self,
        part: Site<'_>,
        timer: usize,
        lanes: Lanes,
        time: impl Fn(usize) -> i64,
    ) {
        let column = self.column(part.state + timer as u32);
        lanes.lanes().for_each(|lane| column[lane] = time(lane) as u64);
        self.raise(part.planes + self.tables[part.unit.timers][timer].live.index(), lanes);
        self.block().notes.alarm = i64::MIN;
    }

    /// Likewise with a deadline or 0 for each lane. Returns those that have one.
    pub fn deadlines(
        &mut self,
        part: Site<'_>,
        timer: usize,
        saved: impl Iterator<Item = u64>,
    ) -> Lanes {
        let (mut deadlines, mut lanes) = ([0; LANES], Lanes::EMPTY);
        for (lane, (slot, deadline)) in deadlines.iter_mut().zip(saved).enumerate() {
            *slot = deadline as i64;
            lanes.set(lane, deadline != 0);
        }
        self.set_timer(part, timer, lanes, |lane| deadlines[lane]);
        lanes
    }

    fn draws(&mut self, part: Option<usize>, site: u64, bytes: &[u8]) -> Result {
        let (Some(part), counts) = (part.map(|it| self.part(it)), self.words(bytes)?) else {
            return Ok(());
        };
        if let Some(draw) = self.lookup.draw(part.id, site) {
            let column = self.column(part.state + (part.unit.timers.len() + draw) as u32);
            column.iter_mut().zip(counts).for_each(|(slot, count)| *slot = count);
        }
        Ok(())
    }
}
