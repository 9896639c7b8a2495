//! No file may crash the host, hang it or exhaust its memory.

#![cfg(all(feature = "cli", feature = "jit"))]

mod confine;
mod craft;
mod damage;
mod documents;
mod fair;
mod fixtures;
mod growth;
mod large;
mod limits;
mod loading;
mod snapshots;
mod soak;
mod verifier;
