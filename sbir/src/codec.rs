//! The binary form: postcard inside the common envelope.

use sbvm_base::envelope::Format;
use sbvm_base::{Limit, Limits};
use serde::de::DeserializeOwned;

use crate::{Error, World, Write, validate};

/// A byte can decode to an entry of dozens, so this many count as one of a program's size.
const BYTES_PER_SIZE: u64 = 8;

/// Version 1 ends before the last tables. These are their lengths.
const TABLES_SINCE_VERSION_1: [u8; 3] = [0; 3];

/// The `on exit` writes of each state that has any, with its position among the states of all arcs.
/// They follow the world from version 3 on.
type Exits = Vec<(u64, Vec<Write>)>;

/// Writes an `.sbir` file. Equal worlds give equal bytes.
pub fn encode(world: &World) -> Vec<u8> {
    let states = (0..).zip(world.arcs.iter().flat_map(|arc| &arc.states));
    let exits: Exits =
        states.filter(|it| !it.1.exits.is_empty()).map(|(at, it)| (at, it.exits.clone())).collect();
    let payload =
        postcard::to_allocvec(&(world, exits)).expect("every list in a world knows its length");
    Format::Sbir.seal(&payload)
}

/// Reads an untrusted `.sbir` file, and [validates](validate) it.
pub fn decode(bytes: &[u8], limits: &Limits) -> Result<World, Error> {
    let (version, payload) = Format::Sbir.open(bytes, limits)?;
    limits.check(Limit::ProgramSize, payload.len() as u64 / BYTES_PER_SIZE)?;
    let padded = (version == 1).then(|| [payload, &TABLES_SINCE_VERSION_1].concat());
    let mut rest = padded.as_deref().unwrap_or(payload);
    let mut world: World = take(&mut rest)?;
    let exits: Exits = if version < 3 { Vec::new() } else { take(&mut rest)? };
    if !rest.is_empty() {
        return Err(Error::TrailingBytes(rest.len()));
    }
    let mut states = (0..).zip(world.arcs.iter_mut().flat_map(|arc| &mut arc.states));
    for (position, writes) in exits {
        let state = states.find(|it| it.0 == position).filter(|_| !writes.is_empty());
        state.ok_or(Error::StrayExits(position))?.1.exits = writes;
    }
    validate(&world, limits)?;
    Ok(world)
}

/// A claimed count costs nothing by itself: serde caps what a list reserves, and every entry consumes a
/// byte. No stored type is recursive, so neither is the decoder.
fn take<T: DeserializeOwned>(bytes: &mut &[u8]) -> Result<T, Error> {
    let (taken, rest) = postcard::take_from_bytes(bytes).map_err(|error| match error {
        postcard::Error::DeserializeUnexpectedEnd => Error::Unfinished,
        _ => Error::Malformed,
    })?;
    *bytes = rest;
    Ok(taken)
}
