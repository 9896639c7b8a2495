//! Reads all of an untrusted snapshot but its groups.

use std::ops::Range;

use sbvm_base::Limit;
use sbvm_base::envelope::Format;
use sbvm_base::limits::{exceeded, for_snapshots};
use sbvm_bytecode::Type;
use sbvm_interp::{Positions, Row};
use serde::Deserialize;

use super::format::channel_of;
use super::format::*;
use super::sketch::Sketches;
use super::values::Values;
use super::version_1;
use crate::action::Channel;
use crate::entity::MAX_NUMBER;
use crate::error::Result;
use crate::sorting::sort_by_number;
use crate::store::{Member, Store};
use crate::tick::Clock;
use crate::{Action, Entity, Error, ErrorKind, Halted, Key, Program, Role, Ticket};

/// The most bytes of memory that one byte of a list of kinds decodes to.
const KINDS_GROWTH: u64 = 64;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Version {
    One,
    Two,
    Three,
}

/// A snapshot whose header has been read up to its relationships, which need their entities.
pub(super) struct Header<'a> {
    pub version: Version,
    pub user_data: &'a [u8],
    pub groups: &'a [u8],
    pub clock: Clock,
    pub values: Values,
    pub kinds: Vec<SavedKind<'a>>,
    pub sketches: Option<Sketches<'a>>,
    /// The name, path and handle of each declared entity, despawned ones too.
    declared: (usize, &'a [u8]),
    rest: &'a [u8],
}

/// Relationships as a snapshot has them, without those who are gone.
#[derive(Default)]
pub(super) struct Ties {
    /// Each with its name's cell and its members.
    all: Vec<(Entity, u64, Range<usize>)>,
    members: Vec<Member>,
}

impl<'a> Header<'a> {
    /// Puts the seed, the last spawn number and the values in `store`.
    pub fn read(snapshot: &'a [u8], store: &mut Store) -> Result<Self> {
        let limits = for_snapshots(store.program.limits());
        let (version, mut payload) =
            Format::Snapshot.open(snapshot, &limits).map_err(Error::of_envelope)?;
        let version = match version {
            1 => Version::One,
            2 => Version::Two,
            _ => Version::Three,
        };
        let user_data = take(&mut payload)?;
        let (mut rest, groups) = match version {
            Version::One => (take(&mut payload)?, payload),
            Version::Two | Version::Three => {
                let len = u64::from_le_bytes(take(&mut payload)?);
                let split = usize::try_from(len).ok().and_then(|len| payload.split_at_checked(len));
                split
                    .map(|(groups, rest)| (rest, groups))
                    .ok_or_else(|| invalid("a record is malformed"))?
            }
        };

        let Counters { seed, now, nanos, last_tick, ticks, last_number } = take(&mut rest)?;
        let clock = Clock { now: now as i64, nanos, last_tick: last_tick as i64, ticks };
        require(
            (0..=clock.now).contains(&clock.last_tick) && nanos < 1_000_000,
            "its clock is wrong",
        )?;
        require(last_number <= MAX_NUMBER, "its spawn count is wrong")?;
        if store.program.links().locates && last_number > Positions::MAX_NUMBER {
            let message = "this world has spawned too many entities for a program that measures distances to them";
            return Err(Error::new(ErrorKind::Limit(Limit::Entities), message));
        }
        (store.seed, store.population.last_number) = (seed, last_number);
        let values = Values::load(store.codec(), &mut rest)?;
        let kinds = match version {
            Version::One => take_kinds(&mut rest, &store.program).map(version_1::kinds)?,
            Version::Two | Version::Three => take_kinds(&mut rest, &store.program)?,
        };
        let sketches =
            (version == Version::Three).then(|| Sketches::take(&mut rest)).transpose()?;
        let declared = (take_len(&mut rest)?, rest);
        (0..declared.0).try_for_each(|_| take::<(&str, &str, u64)>(&mut rest).map(drop))?;
        Ok(Header { version, user_data, groups, clock, values, kinds, sketches, declared, rest })
    }

    pub fn declared(&self) -> impl Iterator<Item = (&'a str, &'a str, u64)> + use<'a> {
        let (count, mut bytes) = self.declared;
        (0..count).map_while(move |_| take(&mut bytes).ok())
    }

    /// Reads the relationships and the halts into a `store` that has just the snapshot's entities.
    /// Returns the digests of the first values, which version 1 lacks.
    pub fn finish(&mut self, store: &mut Store) -> Result<Option<&'a [u8]>> {
        let ties = match self.version {
            Version::One => version_1::ties(&mut self.rest, store)?,
            Version::Two | Version::Three => self.ties(store)?,
        };
        ties.join(store)?;
        let count = take_len(&mut self.rest)?;
        check_halts(store, count)?;
        for _ in 0..count {
            let (entity, action, ticket) = take(&mut self.rest)?;
            let (action, ticket) = (Action::from_bits(action), Ticket::from_bits(ticket));
            let (key, channel): (Option<u32>, u8) =
                if self.version == Version::Three { take(&mut self.rest)? } else { (None, 0) };
            let (entity, key, channel) =
                (handle(store, entity)?, key.map(Key), channel_of(channel)?);
            store.halts.push(Halted { entity, key, action, channel, ticket, is_new: false });
        }
        (self.version != Version::One).then(|| take(&mut self.rest)).transpose()
    }

    fn ties(&mut self, store: &Store) -> Result<Ties> {
        let (records, rest) = take::<&[u8]>(&mut self.rest)?.as_chunks::<12>();
        require(rest.is_empty(), "a record is malformed")?;
        let mut records = records.iter().map(|record| {
            let words = record.as_chunks().0;
            [0, 1, 2].map(|at| u64::from(u32::from_le_bytes(words[at])))
        });
        let handle = |row| store.population.seating.directory.handle(Row::of(row));
        let mut ties = Ties::default();
        while let Some([relationship, name, count]) = records.next() {
            require(count <= records.len() as u64, "a record is malformed")?;
            let members = records.by_ref().take(count as usize).map(|[side, participant, role]| {
                Ok((handle(participant), handle(side), self.values.cell(Type::Text, role)?))
            });
            ties.add(store, (handle(relationship), self.values.cell(Type::Text, name)?), members)?;
        }
        Ok(ties)
    }
}

/// Bounds the halts that wait for the next tick: those of despawned entities, and those of a restore.
pub(super) fn check_halts(store: &Store, count: usize) -> Result {
    Ok(store.program.limits().check(Limit::Entities, (count / (2 * Channel::COUNT)) as u64)?)
}

/// The entity of a handle that the snapshot's world may have given out.
#[inline]
pub(super) fn handle(store: &Store, bits: u64) -> Result<Entity> {
    let entity = Entity::from_bits(bits).filter(|it| it.number() <= store.population.last_number);
    entity.ok_or_else(|| invalid("a handle is wrong"))
}

/// Takes the list of kinds, unless it is too long for the limits and longer than the program's own.
fn take_kinds<'a, T: Deserialize<'a>>(bytes: &mut &'a [u8], program: &Program) -> Result<Vec<T>> {
    let (tables, limits) = (program.tables(), program.limits());
    let mut take_within = |most: u64| {
        let within = &bytes[..bytes.len().min(usize::try_from(most).unwrap_or(usize::MAX))];
        let mut rest = within;
        match take(&mut rest) {
            Err(_) if within.len() < bytes.len() => None,
            kinds => {
                *bytes = &bytes[within.len() - rest.len()..];
                Some(kinds)
            }
        }
    };
    let most = limits.get(Limit::WorldBytes) / KINDS_GROWTH;
    let kinds = take_within(most).or_else(|| {
        let mut own = Vec::new();
        tables.kinds.iter().for_each(|kind| append(&mut own, &(0_u8, SavedKind::of(tables, kind))));
        take_within(most + own.len() as u64)
    });
    kinds.unwrap_or_else(|| Err(exceeded(limits, Limit::WorldBytes).into()))
}

impl Ties {
    /// Adds a relationship's handle and name, with each member's participant, side and role.
    pub fn add(
        &mut self,
        store: &Store,
        (relationship, name): (u64, u64),
        members: impl Iterator<Item = Result<(u64, u64, u64)>>,
    ) -> Result {
        let role_of = |handle| store.kind_of(Entity::of(handle)).ok().map(Role::of);
        let (is_there, start) =
            (role_of(relationship) == Some(Role::Relationship), self.members.len());
        for member in members {
            let (participant, side, role) = member?;
            if is_there
                && role_of(side) == Some(Role::Side)
                && role_of(participant).is_some_and(Role::stands_alone)
            {
                require(
                    self.members.len() < store.population.count,
                    "a side is in two relationships",
                )?;
                self.members.push(Member {
                    participant: Row::of(participant),
                    side: Row::of(side),
                    role,
                });
            }
        }
        let members = start..self.members.len();
        self.all.extend((!members.is_empty()).then(|| (Entity::of(relationship), name, members)));
        Ok(())
    }

    fn join(mut self, store: &mut Store) -> Result {
        // Each then is its participants' newest, which is the cheapest to join.
        sort_by_number(&mut self.all, |(relationship, ..)| relationship.to_bits());
        for (relationship, name, members) in self.all {
            for &member in self.members[members].iter().rev() {
                let is_free = store.relationships.of_side(member.side).is_none();
                require(is_free, "a side is in two relationships")?;
                require(store.join((relationship, name), member), "an entity takes part twice")?;
            }
        }
        store.check_room(0)
    }
}
