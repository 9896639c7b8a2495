//! Writes a snapshot, a column at a time.

use std::borrow::Cow;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::FxHashMap;
use sbvm_base::envelope::{Format, HEADER_BYTES};
use sbvm_bytecode::{NodeKind, Number, Packing, Role, Tables, Type};
use sbvm_interp::{Mask, Page, Roster, Row, WIDE};
use smallvec::SmallVec;

use super::afters::timers_of;
use super::edits::first_values;
use super::format::*;
use super::sketch::Sketcher;
use super::values::SavedValues;
use crate::Ticket;
use crate::action::Channel;
use crate::entity::Activity;
use crate::sorting::sort_by_number;
use crate::store::{
    Block, Flag, Part, Run, Shape, Sharing, Store, Target, Track, from_run, is_counted, span_of,
};
use crate::tick::Ticker;

pub(crate) fn save(ticker: &Ticker, user_data: &[u8]) -> Vec<u8> {
    save_some(ticker, user_data, None)
}

/// With `pages`, a snapshot of just those that it picks, and of no relationships.
pub(super) fn save_some(ticker: &Ticker, user_data: &[u8], pages: Option<&[bool]>) -> Vec<u8> {
    let (store, clock) = (&ticker.store, ticker.clock);
    let (tables, population) = (store.program.tables(), &store.population);
    // Pages that are never touched cost nothing, and growing would copy.
    let expected = if pages.is_none() { population.bytes() + store.rosters.bytes() } else { 0 };
    let mut out = Vec::with_capacity(expected as usize + user_data.len());
    out.resize(HEADER_BYTES, 0);
    append(&mut out, &(user_data.len() as u64));
    out.extend_from_slice(user_data);
    append_words(&mut out, [0].into_iter());

    let (start, mut values) = (out.len(), SavedValues::new(store.codec()));
    let (mut kinds, mut digests, mut positions) = (Vec::new(), Vec::new(), FxHashMap::default());
    let mut sketcher = Sketcher::default();
    for (index, page) in population.seating.directory.pages().iter().enumerate() {
        if page.len > 0 {
            let kind = *positions.entry(page.kind).or_insert_with(|| {
                kinds.push(SavedKind::of(tables, &tables[page.kind]));
                sketcher.add(tables, &tables[page.kind]);
                digests.extend(first_values(&store.program, &tables[page.kind]).flatten());
                kinds.len() as u32 - 1
            });
            if pages.is_none_or(|picked| picked[index]) {
                Saver::new(store, (index, page), &mut values, &mut out).group(store, (index, kind));
            }
        }
    }
    let len = (out.len() - start) as u64;
    out[start - 8..start].copy_from_slice(&len.to_le_bytes());

    let relationships =
        if pages.is_none() { relationships(store, &mut values) } else { Vec::new() };
    let counters = Counters {
        seed: store.seed,
        now: clock.now as u64,
        nanos: clock.nanos,
        last_tick: clock.last_tick as u64,
        ticks: clock.ticks,
        last_number: population.last_number,
    };
    append(&mut out, &(counters, values.count));
    out.append(&mut values.bytes);
    let declared = tables.kinds.iter().zip(&population.declared).filter(|&(_, &it)| it != 0);
    let declared = declared.map(|(kind, it)| (tables.text(kind.name), tables.text(kind.path), it));
    append(&mut out, &kinds);
    sketcher.sketches().append_to(&mut out);
    append(&mut out, &(declared.collect::<Vec<_>>(), 4 * relationships.len() as u64));
    out.extend(relationships.into_iter().flat_map(u32::to_le_bytes));
    let halts = store.halts.iter();
    let halts = halts.map(|it| {
        (
            it.entity.to_bits(),
            it.action.to_bits(),
            it.ticket.map_or(0, Ticket::to_bits),
            it.key.map(|key| key.0),
            it.channel.0,
        )
    });
    append(&mut out, &(halts.collect::<Vec<_>>(), digests.len() as u64));
    out.append(&mut digests);
    Format::Snapshot.seal_in_place(Format::Snapshot.version(), &mut out);
    out.shrink_to_fit();
    out
}

/// For each relationship its row, its name and a count; then for each side its row, its
/// participant's and its role.
fn relationships(store: &Store, values: &mut SavedValues<'_>) -> Vec<u32> {
    let (tables, mut out) = (store.program.tables(), Vec::new());
    let pages = store.population.seating.directory.pages().iter().enumerate();
    for (index, page) in
        pages.filter(|(_, page)| page.len > 0 && tables[page.kind].role == Role::Relationship)
    {
        for row in store.population.rows(page).lanes().map(|lane| Row::new(index, lane)) {
            let Some(name) = store.relationships.name(row) else { continue };
            out.extend([row.bits() as u32, values.cell(Type::Text, name) as u32, 0]);
            let count = out.len() - 1;
            for member in store.relationships.members(row) {
                let role = values.cell(Type::Text, member.role);
                out.extend(
                    [member.side.bits(), member.participant.bits(), role].map(|it| it as u32),
                );
                out[count] += 1;
            }
        }
    }
    out
}

/// Writes one page.
struct Saver<'s, 'a> {
    tables: &'a Tables<'a>,
    page: &'a Page,
    block: &'a Block,
    shape: &'a Shape,
    /// How many lanes its group has.
    span: usize,
    /// For each of those its position in the page's run, if any; unless they are the same.
    order: Option<Vec<Option<usize>>>,
    values: &'s mut SavedValues<'a>,
    out: &'s mut Vec<u8>,
}

impl<'s, 'a> Saver<'s, 'a> {
    fn new(
        store: &'a Store,
        (index, page): (usize, &'a Page),
        values: &'s mut SavedValues<'a>,
        out: &'s mut Vec<u8>,
    ) -> Self {
        let (population, tables) = (&store.population, store.program.tables());
        let block = &population.seating.blocks[page.block as usize];
        // A group depends only on who is alive, and not on how the page has come to be stored.
        let rows = population.rows(page);
        let saved = Run::of(rows).packed.unwrap_or(Mask::first(span_of(rows)));
        let position = |lane| {
            let (page, seat) = population.seating.directory.seat(Row::new(index, lane))?;
            Some(seat.lane - page.run().start)
        };
        let (span, shape) = (saved.count(), population.layouts.shape(block));
        let order = (page.is_packed() || span < span_of(rows))
            .then(|| saved.lanes().map(position).collect());
        Saver { tables, page, block, shape, span, order, values, out }
    }

    fn group(&mut self, store: &'a Store, (index, kind): (usize, u32)) {
        let population = &store.population;
        let is_declared = population.tenancies[index].sharing == Sharing::Declared;
        append(self.out, &(kind, is_declared, 8 * self.span as u64));
        let handles =
            self.cells(population.seating.directory.faces()[self.page.block as usize].handles());
        append_words(self.out, handles.iter().copied());
        let keys = handles
            .iter()
            .map(|&handle| store.keys.of(handle).map_or(0, |key| u64::from(key.0) + 1));
        if store.keys.end() > 0 && keys.clone().any(|key| key != 0) {
            self.words(Variable::Keys, keys);
        }
        let targets = population.layouts.form(self.page).targets();
        for (at, target) in (0..).zip(targets.filter(|target| is_saved(target.origin))) {
            self.field(at, target, store.rosters.pool());
        }
        let (arcs, trees) = self.shape.parts.split_at(self.shape.arcs);
        for (arc, part) in (0..).zip(arcs) {
            self.arc(arc, part);
            self.draws(part, |site| Variable::ArcDraws { arc, site });
        }
        for (tree, part) in (0..).zip(trees) {
            self.tree(tree, part);
            self.draws(part, |site| Variable::TreeDraws { tree, site });
        }
        for track in self.shape.tracks() {
            let mut busy = self.tickets(track);
            (0..).zip(trees).for_each(|tree| self.running(tree, track, &mut busy));
        }
        self.lanes(Variable::Paused, self.plane(Flag::Paused as usize));
        self.lanes(Variable::Expired, self.plane(Flag::Expired as usize));
        self.lanes(Variable::Completed, self.plane(Flag::Completed as usize));
        self.lanes(Variable::Spared, self.plane(Flag::Spared as usize));
        let paces = self.block.paces.iter().map(|it| (it.period, self.own(it.lanes)));
        let mut paces: Vec<_> = paces.filter(|(_, lanes)| !lanes.is_empty()).collect();
        sort_by_number(&mut paces, |&(period, _)| period.into());
        for alike in paces.chunk_by(|a, b| a.0 == b.0) {
            self.lanes(
                Variable::Period(alike[0].0),
                alike.iter().fold(Mask::EMPTY, |all, it| all | it.1),
            );
        }
        append(self.out, &Variable::End);
    }

    /// The group's lanes among some of the block's.
    fn own(&self, lanes: Mask<WIDE>) -> Mask<WIDE> {
        let lanes = from_run(lanes, self.page.run());
        let Some(order) = self.order.as_ref().filter(|_| !lanes.is_empty()) else { return lanes };
        (0..self.span).filter(|&lane| order[lane].is_some_and(|it| lanes.contains(it))).collect()
    }

    fn plane(&self, plane: usize) -> Mask<WIDE> {
        self.own(self.block.plane(plane))
    }

    /// The group's cells in one of the block's columns.
    fn cells<T: Copy + Default>(&self, column: &'a [T]) -> Cow<'a, [T]> {
        let run = &column[self.page.run()];
        match &self.order {
            None => run[..self.span].into(),
            Some(order) => {
                order.iter().map(|it| it.map_or_else(T::default, |it| run[it])).collect()
            }
        }
    }

    fn column(&self, index: u32) -> Cow<'a, [u64]> {
        self.cells(self.block.columns.words(index))
    }

    fn begin(&mut self, variable: Variable, bytes: usize) {
        append(self.out, &(variable, bytes as u64));
    }

    /// Writes a series of lanes, unless there are none.
    fn lanes(&mut self, variable: Variable, lanes: Mask<WIDE>) {
        if !lanes.is_empty() {
            self.begin(variable, self.span.div_ceil(8));
            append_lanes(self.out, lanes, self.span);
        }
    }

    #[inline]
    fn words(&mut self, variable: Variable, words: impl Iterator<Item = u64>) {
        self.begin(variable, 8 * self.span);
        append_words(self.out, words);
    }

    fn field(&mut self, at: u32, target: &Target, pool: &[AtomicU64]) {
        let (variable, Target { place, ty, .. }, columns) =
            (Variable::Field(at), *target, &self.block.columns);
        match place.packing {
            Packing::Bit => {
                self.begin(variable, self.span.div_ceil(8));
                let lanes = self.own(Mask::of(columns.bits(place.index)));
                append_lanes(self.out, lanes, self.span);
            }
            Packing::Half => {
                self.begin(variable, 4 * self.span);
                let cells = self.cells(columns.halves(place.index));
                self.out.extend(
                    cells
                        .iter()
                        .flat_map(|&it| (self.values.cell(ty, it as u64) as u32).to_le_bytes()),
                );
            }
            Packing::Word if !is_counted(ty) => {
                self.words(variable, self.column(place.index).iter().copied())
            }
            Packing::Word => {
                let column = self.column(place.index);
                let cells = column.iter().copied();
                let roster = |cell| Roster::of(cell).filter(|_| target.has_rosters);
                self.begin(variable, 8 * self.span);
                let stored =
                    |cell| if roster(cell).is_some() { 0 } else { self.values.cell(ty, cell) };
                append_words(self.out, cells.clone().map(stored));

                let lists = cells.map(|cell| roster(cell).map_or(&[][..], |it| it.slots(pool)));
                let items: usize = lists.clone().map(<[_]>::len).sum();
                if items > 0 {
                    self.begin(Variable::Lists(at), self.span + 8 * items);
                    self.out.extend(lists.clone().map(|list| list.len() as u8));
                    lists.for_each(|list| {
                        append_words(self.out, list.iter().map(|it| it.load(Relaxed)))
                    });
                }
            }
        }
    }

    fn arc(&mut self, arc: u32, part: &Part) {
        let (unit, mut left) = (&self.tables[part.unit], self.plane(Flag::Alive as usize));
        while let Some(lane) = left.lanes().next() {
            let position = self.order.as_ref().and_then(|order| order[lane]).unwrap_or(lane);
            let number = self.block.number(part, unit.current, self.page.seat(position).lane);
            let alike = unit.current.range().enumerate().fold(left, |alike, (bit, plane)| {
                let plane = self.plane(part.planes + plane);
                if number >> bit & 1 != 0 { alike & plane } else { alike - plane }
            });
            if let Some(state) = self.tables.state(unit, number) {
                let state = self.values.cell(Type::Text, state.name.index() as u64);
                self.lanes(Variable::Arc { arc, state }, alike);
                for (nth, timer) in
                    (0..).zip(timers_of(&self.tables[unit.timers], number as usize - 1))
                {
                    self.timer((part, timer), Variable::ArcTimer { arc, state, nth }, alike);
                }
            }
            left -= alike;
        }
    }

    fn draws(&mut self, part: &Part, variable: impl Fn(u64) -> Variable) {
        let (tables, unit) = (self.tables, &self.tables[part.unit]);
        for (at, draw) in tables[unit.draws].iter().enumerate() {
            let counts = self.column(part.draw_column(unit, at));
            if counts.iter().any(|&count| count != 0) {
                self.words(variable(draw.site.get()), counts.iter().copied());
            }
        }
    }

    fn tree(&mut self, tree: u32, part: &Part) {
        let (tables, unit) = (self.tables, &self.tables[part.unit]);
        let root = root(tables, unit);
        // What is under a node that is remembered as a whole is forgotten on the next walk, and engines
        // differ in whether there has been one. For each open node: its end, and the other lanes.
        let mut open: SmallVec<[(u32, Mask<WIDE>); 8]> = SmallVec::new();
        let mut timers = tables[unit.timers].iter().enumerate().peekable();
        for (node, record) in (0..).zip(&tables[unit.nodes][root..]) {
            while open.last().is_some_and(|&(end, _)| end <= node) {
                open.pop();
            }
            let lowest = |number: Number| {
                number.range().next().map_or(Mask::EMPTY, |plane| self.plane(part.planes + plane))
            };
            let entered = open.last().map_or(self.plane(Flag::Alive as usize), |&(_, lanes)| lanes);
            let (unlatched, has_lowest) = (entered - lowest(record.latch), lowest(record.state));
            let (kept, inner) = match record.kind {
                // An action that is not done remembers nothing.
                NodeKind::Action => (unlatched & has_lowest, unlatched),
                // It has succeeded.
                NodeKind::Retry => (unlatched, unlatched - has_lowest),
                _ => (unlatched, unlatched),
            };
            open.push(((node + 1).saturating_add(record.descendants.get()), inner));
            self.number(Variable::Node { tree, node }, (part, record.state), kept);
            self.number(Variable::Latch { tree, node }, (part, record.latch), entered);
            if let Some((at, timer)) =
                timers.next_if(|it| it.1.node.get() as usize == root + node as usize)
            {
                let live = self.plane(part.planes + timer.live.index());
                let kept = if record.kind == NodeKind::Every { live & entered } else { live };
                self.timer((part, at), Variable::Timer { tree, node }, kept);
            }
        }
    }

    /// Writes the deadlines of some `lanes` for the timer at `at`, unless there are none.
    fn timer(&mut self, (part, at): (&Part, usize), variable: Variable, lanes: Mask<WIDE>) {
        if !lanes.is_empty() {
            let column = self.column(part.timer_column(at));
            let deadlines = column.iter().enumerate();
            self.words(variable, deadlines.map(|(lane, it)| it * u64::from(lanes.contains(lane))));
        }
    }

    /// Writes the bits of a number in the `kept` lanes, up to the highest that any has.
    fn number(&mut self, variable: Variable, (part, number): (&Part, Number), kept: Mask<WIDE>) {
        let bit = |this: &Self, plane| this.plane(part.planes + plane) & kept;
        let Some(last) = number.range().rposition(|plane| !bit(self, plane).is_empty()) else {
            return;
        };
        self.begin(variable, (last + 1) * self.span.div_ceil(8));
        for plane in number.range().take(last + 1) {
            let lanes = bit(self, plane);
            append_lanes(self.out, lanes, self.span);
        }
    }

    /// Writes the tickets of one channel, and returns the lanes that have one.
    fn tickets(&mut self, track: Track) -> Mask<WIDE> {
        let [busy, pending] = [track.busy, track.pending].map(|plane| self.plane(plane));
        if !busy.is_empty() {
            let ticket = |(lane, &cell): (usize, &u64)| {
                let ticket = 2 * Activity(cell).stamp() + u64::from(pending.contains(lane));
                ticket * u64::from(busy.contains(lane))
            };
            let Channel(channel) = track.channel;
            self.words(
                if channel == 0 { Variable::Tickets } else { Variable::TicketsOn(channel) },
                self.column(track.column).iter().enumerate().map(ticket),
            );
        }
        busy
    }

    /// Writes which of the `busy` lanes run each of a tree's actions on one channel, and takes them out.
    fn running(&mut self, (tree, part): (u32, &Part), track: Track, busy: &mut Mask<WIDE>) {
        let (tables, unit) = (self.tables, &self.tables[part.unit]);
        for site in tables[unit.sites].iter().filter(|site| !tables[site.action].is_check()) {
            let done = part.planes + site.plane.index();
            let lanes = (*busy & self.plane(done + 1)) - self.plane(done);
            if !lanes.is_empty() && self.shape.strand(done).channel == track.channel {
                let node = site.node.get().wrapping_sub(root(tables, unit) as u32);
                self.lanes(
                    Variable::Running { tree, node, action: tables[site.action].key.get() },
                    lanes,
                );
                *busy -= lanes;
            }
        }
    }
}
