//! The binary form: postcard inside the common envelope.

use sbvm_base::envelope::Format;
use sbvm_base::{Limit, Limits};

use crate::{Error, World, validate};

/// A byte can decode to an entry of dozens, so this many count as one of a program's size.
const BYTES_PER_SIZE: u64 = 8;

/// Version 1 ends before the last tables. These are their lengths.
const TABLES_SINCE_VERSION_1: [u8; 3] = [0; 3];

/// Writes an `.sbir` file. Equal worlds give equal bytes.
pub fn encode(world: &World) -> Vec<u8> {
    let payload = postcard::to_allocvec(world).expect("every list in a world knows its length");
    Format::Sbir.seal(&payload)
}

/// Reads an untrusted `.sbir` file, and [validates](validate) it.
pub fn decode(bytes: &[u8], limits: &Limits) -> Result<World, Error> {
    let (version, payload) = Format::Sbir.open(bytes, limits)?;
    limits.check(Limit::ProgramSize, payload.len() as u64 / BYTES_PER_SIZE)?;
    let padded = (version == 1).then(|| [payload, &TABLES_SINCE_VERSION_1].concat());
    let payload = padded.as_deref().unwrap_or(payload);
    // A claimed count costs nothing by itself: serde caps what a list reserves, and every entry
    // consumes a byte. No stored type is recursive, so neither is the decoder.
    let (world, rest) = postcard::take_from_bytes(payload).map_err(|error| match error {
        postcard::Error::DeserializeUnexpectedEnd => Error::Unfinished,
        _ => Error::Malformed,
    })?;
    if !rest.is_empty() {
        return Err(Error::TrailingBytes(rest.len()));
    }
    validate(&world, limits)?;
    Ok(world)
}
