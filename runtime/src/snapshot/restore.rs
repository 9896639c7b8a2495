//! Reads an untrusted snapshot into an empty world.

use sbvm_base::Limit;
use sbvm_bytecode::{Id, Kind};

use super::Change;
use super::afters::{self, Unstarted};
use super::edits::ignored_edits;
use super::fill::Filler;
use super::groups::{Group, for_each_group};
use super::header::{Header, handle};
use super::losses::{Losses, changes};
use super::mapping::{Kinds, Lookup, Mapping};
use crate::error::Result;
use crate::store::{Seating, Store};
use crate::tick::Ticker;

pub(crate) struct Restored {
    pub user_data: Vec<u8>,
    pub changes: Vec<Change>,
    pub ignored_edits: Vec<Change>,
}

pub(crate) fn restore(ticker: &mut Ticker, snapshot: &[u8]) -> Result<Restored> {
    let (restored, unstarted) = restore_beside(ticker, snapshot)?;
    ticker.store.despawn_unrelated();
    ticker.resume()?;
    afters::start(ticker, &unstarted);
    // Older versions store the holes of a thin page.
    let Store { population, program, .. } = &mut ticker.store;
    (0..population.tenancies.len()).for_each(|page| population.shrink(program, page));
    Ok(restored)
}

/// Restores into a world that may have other pages than the snapshot's.
pub(super) fn restore_beside(
    ticker: &mut Ticker,
    snapshot: &[u8],
) -> Result<(Restored, Vec<Unstarted>)> {
    let (program, store) = (ticker.store.program.clone(), &mut ticker.store);
    let (tables, mut header) = (program.tables(), Header::read(snapshot, store)?);
    let (kinds, lookup) = (Kinds::new(&program), Lookup::new(tables));
    let mappings = kinds.map_all(&header.kinds, header.sketches)?;
    ticker.clock = header.clock;
    for (name, path, entity) in header.declared() {
        let entity = handle(store, entity)?.to_bits();
        if let Some(kind) = kinds.find(name, path).filter(|&kind| tables[kind].declared) {
            store.population.declared[kind.index()] = entity;
        }
    }

    // Pages take their old places before new entities take any, and those have handles before any
    // field is given its first value.
    let staying = |it: &Mapping| it.kind.map_or(0, |kind| store.population.census.count(kind));
    let mut losses: Vec<_> =
        mappings.iter().map(|it| Losses { entities: staying(it), ..Losses::default() }).collect();
    for_each_group(&header, store, |group, store| {
        losses[group.kind as usize].entities += group.lanes.count();
        let Some(kind) = mappings[group.kind as usize].kind else { return Ok(()) };
        let population = &mut store.population;
        let form = population.layouts.lay_out(&program, kind);
        population.seating.expect(population.layouts.shape_of(form).0, group.run().len);
        store.check_room(0)
    })?;
    for_each_group(&header, store, |group, store| {
        mappings[group.kind as usize].kind.map_or(Ok(()), |kind| place(store, kind, group))
    })?;
    let first_values = header.finish(store)?;
    let (newcomers, mut unstarted) = (store.admit_declared()?, Vec::new());

    for_each_group(&header, store, |group, store| {
        let (at, values) = (group.kind as usize, &header.values);
        let mut filler =
            Filler::new(store, (tables, &lookup, values), group, (&mappings[at], &mut losses[at]));
        group
            .for_each_series(&header.kinds[at], |variable, bytes| filler.series(variable, bytes))?;
        filler.finish(header.clock.now, &mut unstarted)
    })?;
    store.finish_declared(&newcomers)?;
    let kinds = (&header.kinds[..], &mappings[..], &losses[..]);
    let restored = Restored {
        user_data: header.user_data.to_vec(),
        changes: changes(kinds, program.limits())?,
        ignored_edits: first_values
            .map_or(Ok(Vec::new()), |it| ignored_edits(kinds, it, &program))?,
    };
    Ok((restored, unstarted))
}

fn place(store: &mut Store, id: Id<Kind>, group: &Group<'_>) -> Result {
    let kind = (id, store.population.layouts.lay_out(&store.program, id));
    let (program, page) = (&store.program, (group.page, group.run()));
    program
        .limits()
        .check(Limit::Entities, (store.population.count + group.lanes.count()) as u64)?;
    store.check_room(store.population.check_page(program, kind, page)?)?;
    let population = &mut store.population;
    population.open_page(program, kind, page, (group.sharing, Seating::take_run));
    let handles = population.handles_mut(group.page);
    group.for_each_handle(|lane, handle| {
        handles[lane] = handle;
        Ok(())
    })?;
    population.enliven(group.page, group.lanes);
    store.check_room(0)
}
