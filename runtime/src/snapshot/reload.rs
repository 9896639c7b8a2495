//! Goes on with another version of the program.
//!
//! A page that fills a block, and whose kind is stored just as before, keeps its columns. Only their
//! strings are renumbered. All other pages cross as a snapshot.

use rustc_hash::FxHashMap;
use sbvm_bytecode::{Id, Kind, Origin, Tables, Type, Unit};
use sbvm_interp::{Mask, Page, Roster, WIDE};
use smallvec::SmallVec;

use super::afters;
use super::format::SavedKind;
use super::mapping::{Kinds, Mapping};
use super::restore::{Restored, restore, restore_beside};
use super::save::{save, save_some};
use super::sketch::Sketcher;
use crate::Entity;
use crate::error::Result;
use crate::store::{Codec, Contents, Flag, Form, Run, Seating, Sharing, Store, Tagged, is_counted};
use crate::tick::Ticker;

/// Fills the empty `new` from `old`, which is of no more use afterwards unless this fails.
pub(crate) fn reload(old: &mut Ticker, new: &mut Ticker) -> Result<Restored> {
    let Some(kept) = kept_kinds(&old.store, &mut new.store) else {
        return restore(new, &save(old, &[]));
    };
    let (population, mut translator) = (&old.store.population, Translator::new(&old.store));
    let pages = population.seating.directory.pages().iter().zip(&population.tenancies);
    let crossing: Vec<_> = pages
        .map(|(page, tenancy)| {
            page.len == 0
                || page.is_packed()
                || tenancy.sharing == Sharing::Declared
                || usize::from(page.len) != population.seating.blocks[page.block as usize].lanes()
                || kept[page.kind.index()].is_none()
        })
        .collect();
    let staying = || (0..crossing.len()).filter(|&page| !crossing[page]);
    for index in staying() {
        let kind = kept[population.page(index).kind.index()];
        kind.map_or(Ok(()), |kind| reserve((&old.store, index), &mut new.store, kind))?;
    }
    let codec = new.store.codec().unbounded();
    new.store.relationships =
        old.store.relationships.translated(|text| translator.retained(Type::Text, text, codec));
    let (restored, unstarted) = restore_beside(new, &save_some(old, &[], Some(&crossing)))?;
    new.resume()?;

    // Nothing can fail from here on.
    let mut translator = translator.known;
    staying().for_each(|index| hand_over((&mut old.store, index), &mut new.store, &mut translator));
    afters::start(new, &unstarted);
    Ok(restored)
}

/// For each kind of `old`, the one that it is now if that is stored alike. Nothing, if any entity
/// would go or change its role, or if the world is so full that all must be counted exactly.
fn kept_kinds(old: &Store, new: &mut Store) -> Option<Vec<Option<Id<Kind>>>> {
    let (before, program) = (old.program.tables(), new.program.clone());
    let strings: u64 = before.strings.iter().map(|it| it.0.len() as u64 + 128).sum();
    new.check_room((old.bytes() + old.heap.charge() + strings).saturating_mul(2)).ok()?;
    let alive =
        (0..before.kinds.len()).filter(|&kind| old.population.census.count(Id::new(kind)) > 0);
    let saved: Vec<_> = alive.clone().map(|it| SavedKind::of(before, &before.kinds[it])).collect();
    let mut kept = vec![None; before.kinds.len()];
    let mut sketcher = Sketcher::default();
    alive.clone().for_each(|it| sketcher.add(before, &before.kinds[it]));
    let mappings = Kinds::new(&program).map_all(&saved, Some(sketcher.sketches())).ok()?;
    for (at, mapping) in alive.zip(mappings) {
        let (kind, census) = (mapping.kind?, &old.population.census);
        let stands_alone = |kind| crate::Role::of(kind).stands_alone();
        let (was, is) = (&before.kinds[at], &program.tables()[kind]);
        (was.role == is.role || (stands_alone(was) && stands_alone(is))).then_some(())?;
        if census.count(Id::new(at)) > usize::from(was.declared) {
            let form = new.population.layouts.lay_out(&program, kind);
            let page = old.population.page(census.pages(Id::new(at)).next()?);
            kept[at] = is_stored_alike((old, page), (new, kind, form), &mapping).then_some(kind);
        }
    }
    Some(kept)
}

fn is_stored_alike(
    (old, page): (&Store, &Page),
    (new, kind, form): (&Store, Id<Kind>, u32),
    mapping: &Mapping,
) -> bool {
    let (before, now) = (old.program.tables(), new.program.tables());
    let layouts = [(&old.population.layouts, page.form), (&new.population.layouts, form)];
    let [was, is] =
        layouts.map(|(layouts, form)| (layouts.forms.get(form), layouts.shape_of(form).1));
    (was.1.counts, was.1.activity, was.1.identity) == (is.1.counts, is.1.activity, is.1.identity)
        && was.1.channels() == is.1.channels()
        && stored_fields(before, page.kind, was.0).eq(stored_fields(now, kind, is.0))
        && mapping.is_verbatim(is.1.parts.len())
        && was.1.parts.iter().zip(&is.1.parts).all(|(was, is)| {
            (was.planes, was.state) == (is.planes, is.state)
                && state_of(before, &before[was.unit]) == state_of(now, &now[is.unit])
        })
}

/// All that says what a kind's columns hold.
fn stored_fields<'a>(
    tables: &'a Tables<'a>,
    kind: Id<Kind>,
    form: Form<'a>,
) -> impl Iterator<Item = impl PartialEq + 'a> {
    let fields = form.targets().zip(&tables[tables[kind].fields]).filter(|it| it.0.is_stored());
    fields.map(|(target, field)| {
        let variants = field.enumeration.get().map(|it| &tables[tables[it].variants]);
        let variants: Option<Vec<_>> =
            variants.map(|it| it.iter().map(|it| tables.text(it.0)).collect());
        let family = field.family.get().map(|it| &tables[it]);
        let family: Option<Vec<_>> = family
            .map(|it| tables[it.members].iter().map(|it| tables.text(tables[it.0].name)).collect());
        let hidden = field.initial.get().filter(|_| field.origin == Origin::Hidden);
        let place = (target.place, target.has_rosters, field.origin == Origin::Hidden);
        (target.key, target.ty, place, variants, family, hidden.map(|it| tables[it].low))
    })
}

/// All that says what a unit's planes and columns hold, apart from its sensors.
fn state_of<'a>(tables: &Tables<'a>, unit: &Unit) -> impl PartialEq + use<'a> {
    let nodes: Vec<_> = tables[unit.nodes].iter().map(|it| (it.kind, it.state, it.latch)).collect();
    let timers: Vec<_> = tables[unit.timers].iter().map(|it| (it.node, it.live)).collect();
    let draws: Vec<_> = tables[unit.draws].iter().map(|it| it.site).collect();
    let states: Vec<_> = tables[unit.states].iter().map(|it| tables.text(it.name)).collect();
    (unit.memory, unit.current, nodes, timers, draws, states)
}

/// Gives a page that stays its place in `new`, with all but its columns.
fn reserve((old, index): (&Store, usize), new: &mut Store, id: Id<Kind>) -> Result {
    let (page, kind) =
        (old.population.page(index), (id, new.population.layouts.lay_out(&new.program, id)));
    let (from, run) = (
        &old.population.seating.blocks[page.block as usize],
        (index, Run::spanning(page.len.into())),
    );
    let count = new.population.count + usize::from(old.population.tenancies[index].count);
    new.program.limits().check(sbvm_base::Limit::Entities, count as u64)?;
    new.check_room(new.population.check_page(&new.program, kind, run)?)?;
    let population = &mut new.population;
    population.open_page(&new.program, kind, run, (Sharing::Crowd, Seating::take_hollow_block));
    population.handles_mut(index).copy_from_slice(old.population.handles(page));
    population.enliven(index, from.flag(Flag::Alive));

    let block = population.page(index).block as usize;
    let to = &mut population.seating.blocks[block];
    let flags =
        [Flag::Paused, Flag::Expired, Flag::Completed, Flag::Spared].map(|flag| flag as usize);
    // The other planes are of sensors, which an edit may have changed.
    let (shape, tables) = (old.population.layouts.shape(from), old.program.tables());
    let parts = shape.parts.iter().flat_map(|part| {
        part.memory.clone().chain(tables[part.unit].current.range().map(|it| part.planes + it))
    });
    let timers = shape.timers.iter().map(|timer| timer.live as usize);
    for plane in flags.into_iter().chain(parts).chain(timers) {
        to.assign(plane, Mask([u64::MAX; WIDE]), from.plane(plane));
    }
    for (old, new) in shape.tracks().zip(population.layouts.shape_of(kind.1).1.tracks()) {
        to.assign(new.pending, Mask([u64::MAX; WIDE]), from.plane(old.pending));
        to.assign(new.busy, Mask([u64::MAX; WIDE]), from.plane(old.busy));
    }
    (to.paces, to.notes.alarm) = (from.paces.clone(), from.notes.alarm);
    let mut keyed = old
        .population
        .handles(page)
        .iter()
        .filter_map(|&it| Some((Entity::of(it), old.keys.of(it)?)));
    keyed.try_for_each(|(entity, key)| new.set_key(entity, Some(key)))
}

/// Moves the columns of a page that stays.
fn hand_over((old, index): (&mut Store, usize), new: &mut Store, known: &mut Known) {
    let (from, to) = (*old.population.page(index), *new.population.page(index));
    let mut columns =
        std::mem::take(&mut old.population.seating.blocks[from.block as usize].columns);
    let mut translator = Translator { from: old.codec(), known: std::mem::take(known) };
    for target in new.population.layouts.form(&to).counted() {
        for lane in 0..columns.lanes() {
            let cell = match columns.get(target.place, lane) {
                0 => continue,
                cell if let Some(roster) = Roster::of(cell).filter(|_| target.has_rosters) => {
                    let items: SmallVec<[_; 64]> = roster.items(old.rosters.pool()).collect();
                    new.rosters.rewrite(0, &items).unwrap_or(0)
                }
                cell => translator.retained(target.ty, cell, new.codec().unbounded()),
            };
            columns.replace(target.place, lane, cell);
        }
    }
    *known = translator.known;
    new.population.seating.blocks[to.block as usize].columns = columns;
}

/// The new cell of each of the old image's strings, and of each heap entry, that has been met.
#[derive(Default)]
struct Known {
    strings: Vec<u64>,
    entries: FxHashMap<u64, u64>,
}

/// Copies values to a world of another program, whose strings have other ids.
struct Translator<'a> {
    from: Codec<'a>,
    known: Known,
}

impl<'a> Translator<'a> {
    fn new(from: &'a Store) -> Self {
        let strings = vec![0; from.program.tables().strings.len()];
        Translator { from: from.codec(), known: Known { strings, ..Known::default() } }
    }

    /// The new cell of an old one, counted for one more holder.
    #[inline]
    fn retained(&mut self, ty: Type, cell: u64, to: Codec<'_>) -> u64 {
        let cell = self.cell(ty, cell, to);
        to.heap.retain(cell, 1);
        cell
    }

    #[inline]
    fn cell(&mut self, ty: Type, cell: u64, to: Codec<'_>) -> u64 {
        match self.known.strings.get_mut(cell as usize) {
            _ if cell == 0 || !is_counted(Tagged::new(ty, cell).ty) => cell,
            Some(known @ 0) => {
                *known = to.add_text(self.from.text(cell)).unwrap_or(0);
                *known
            }
            Some(known) => *known,
            None => self.entry(cell, to),
        }
    }

    fn entry(&mut self, cell: u64, to: Codec<'_>) -> u64 {
        if let Some(&known) = self.known.entries.get(&cell) {
            return known;
        }
        let contents = self.from.heap.get(cell);
        let mut item = |it: Tagged| Tagged { cell: self.cell(it.ty, it.cell, to), ..it };
        let added = match contents {
            None => Ok(0),
            Some(Contents::Text(text)) => to.add_text(text),
            Some(Contents::List(items)) => {
                to.add_list(&items.iter().copied().map(item).collect::<Vec<_>>())
            }
            Some(Contents::Object(members)) => {
                let member = |&(cell, it)| (item(Tagged { ty: Type::Text, cell }).cell, item(it));
                to.add_object(members.iter().map(member).collect())
            }
        };
        *self.known.entries.entry(cell).or_insert(added.unwrap_or(0))
    }
}
