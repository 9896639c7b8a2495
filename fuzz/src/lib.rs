//! What the fuzz targets share: small limits, and a game that uses all of the API.

mod game;
mod mutate;

use sbvm::{Limit, Limits};
use sbvm_base::envelope::{Format, HEADER_BYTES};

pub use game::{Origin, exercise, inspect, play_on_both_engines, save_and_restore};
pub use mutate::mutate_image;

/// Limits under which any input is quick, so that a slow or a large run is a finding.
pub fn limits() -> Limits {
    Limits::default()
        .with(Limit::ExpandedSize, 1 << 11)
        .with(Limit::ProgramSize, 1 << 14)
        .with(Limit::Entities, 1 << 10)
        .with(Limit::WorldBytes, 32 << 20)
        .with(Limit::QuantifierSteps, 1 << 16)
        .with(Limit::JitInstructions, 1 << 12)
}

fn version_of(file: &[u8]) -> u32 {
    file.get(8).map_or(0, |&it| it.into())
}

/// `file` behind a sound header, so that a mutation gets past the checksum. It keeps its version.
pub fn resealed(format: Format, file: &[u8]) -> Vec<u8> {
    let (mut sealed, version) = (file.to_vec(), version_of(file));
    sealed.resize(file.len().max(HEADER_BYTES), 0);
    format.seal_in_place(version.clamp(1, format.version()), &mut sealed);
    sealed
}
