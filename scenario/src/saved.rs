//! The scenario's part of a snapshot, which is the world's user data.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

const MAGIC: [u8; 8] = *b"scenario";
const VERSION: u32 = 2;

/// Stored in postcard. Actions are named by their keys, so it outlives edits.
#[derive(Default, Serialize, Deserialize)]
pub struct Saved {
    pub progress: Progress,
    /// Version 1 ends before these.
    pub departed: Vec<Departed>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Progress {
    /// Action, then spawn number and count.
    pub starts: Vec<(u64, Vec<(u64, u32)>)>,
    /// Spawn number with the channel in its highest byte, and end.
    pub polls: Vec<(u64, u64)>,
    /// Due tick, action, whether it fails, ticket.
    pub pending: Vec<(u64, u64, bool, u64)>,
}

/// The despawned entities of one declaration. They keep their names, so that the others do.
#[derive(Serialize, Deserialize)]
pub struct Departed {
    pub family: String,
    pub has_original: bool,
    pub entities: Vec<u64>,
}

impl Saved {
    /// A game's own data counts as an empty part.
    pub fn read(data: &[u8]) -> Result<Saved> {
        let Some(data) = data.strip_prefix(&MAGIC) else { return Ok(Saved::default()) };
        let saved = match postcard::take_from_bytes::<u32>(data) {
            Ok((1, data)) => {
                postcard::from_bytes(data).ok().map(|progress| Saved { progress, departed: vec![] })
            }
            Ok((VERSION, data)) => postcard::from_bytes(data).ok(),
            _ => None,
        };
        saved.ok_or(Error::DamagedSnapshot)
    }

    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        postcard::to_allocvec(&(MAGIC, VERSION, self)).map_err(Error::Encoding)
    }
}
