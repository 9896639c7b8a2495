//! The command line.

use std::num::NonZeroU32;

use crate::common::engine::EngineName;
use crate::game::Pace;

/// Plays an RTS, and times sbvm beside the same AI written by hand.
///
/// Each contestant has its own copy of the game. They take turns tick by tick, and it is an
/// error if they ever start different actions. The checksum depends only on the NPCs, the pace and the ticks.
#[derive(clap::Parser)]
#[command(name = "army")]
pub struct Options {
    /// How many units and deer there is room for, rounded up to a hundred
    #[arg(long, default_value = "20000")]
    pub npcs: NonZeroU32,
    /// How many ticks are a second
    #[arg(long = "hz", default_value = "5", value_parser = Pace::from_hz)]
    pub pace: Pace,
    /// How many ticks to time, after twenty seconds in which the armies meet
    #[arg(long, default_value = "600")]
    pub ticks: NonZeroU32,
    /// What runs the world's code; each of a list is a contestant
    #[arg(long, value_enum, value_delimiter = ',', default_value = "jit")]
    pub engine: Vec<EngineName>,
    /// Time each behavior and count wakeups over the second half, which slows ticks down
    #[arg(long)]
    pub profile: bool,
    /// Print the report as JSON
    #[arg(long)]
    pub json: bool,
}
