//! Small worlds that each isolate one cost: `cargo bench --bench probes -- [FILTER] [--json]`.
//!
//! A probe gives a figure, a baseline from the same run, and their ratio. It panics if the work
//! that it claims to measure did not happen.

mod boss;
mod cast;
#[path = "../common/mod.rs"]
mod common;
mod crowd;
mod errands;
mod figure;
mod growth;
mod hut;
mod items;
mod lists;
mod memory;
mod neighbourhood;
mod period;
mod pursuit;
mod recording;
mod resume;
mod save;
mod side_by_side;
mod stage;
mod thinned;
mod turns;
mod unreached;

use std::alloc::System;
use std::io::Write;
use std::process::ExitCode;

use clap::Parser;
use common::Result;
use common::engine::EngineName;
use common::output::exit_code;
use figure::Figure;
use stage::Settings;
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

type Probe = fn(Settings) -> Result<Figure>;

const PROBES: &[(&str, Probe)] = &[
    ("hut", hut::large_over_small),
    ("unreached_exists", unreached::exists),
    ("unreached_comparisons", unreached::comparisons),
    ("period_exists", period::exists),
    ("period_comparisons", period::comparisons),
    ("period_distinct", period::distinct),
    ("lists_slowest", lists::slowest_over_median),
    ("lists_allocations", lists::allocations),
    ("cast_characters", cast::characters),
    ("cast_templates", cast::templates),
    ("cast_mixed", cast::mixed_templates),
    ("bytes_templates", memory::templates),
    ("bytes_bools", memory::bools),
    ("bytes_relationship", memory::relationship),
    ("save", save::over_copy),
    ("short_lists_1_read", items::short::<1>),
    ("short_lists_2_reads", items::short::<2>),
    ("short_lists_3_reads", items::short::<3>),
    ("long_lists_1_read", items::long::<1>),
    ("long_lists_2_reads", items::long::<2>),
    ("long_lists_3_reads", items::long::<3>),
    ("restore_settled", resume::settled_after_restore),
    ("restore_first", resume::first_after_restore),
    ("reload_settled", resume::settled_after_reload),
    ("reload_first", resume::first_after_reload),
    ("boss", boss::large_over_small),
    ("pursuit_3d", pursuit::in_three_dimensions),
    ("pursuit_lists", pursuit::long_lists),
    ("pursuit_one_target", pursuit::one_target),
    ("pursuit_teleports", pursuit::teleports),
    ("two_actions", side_by_side::long_actions),
    ("two_actions_brief", side_by_side::brief_actions),
    ("two_actions_small", side_by_side::small_crowd),
    ("recorded", recording::long_actions),
    ("recorded_brief", recording::brief_actions),
    ("thinned_tick", thinned::tick),
    ("thinned_write", thinned::write),
    ("thinned_save", thinned::save),
    ("thinned_save_bytes", thinned::save_bytes),
    ("thinned_memory", thinned::memory),
    ("growth_items", growth::items),
    ("growth_reads", growth::reads),
    ("growth_readers", growth::readers),
    ("growth_periods", growth::periods),
    ("growth_holes", growth::holes),
    ("growth_trees", growth::trees),
];

/// Runs small worlds that each isolate one cost.
#[derive(Parser)]
#[command(name = "probes")]
struct Options {
    /// Run only the probes whose names contain this
    filter: Option<String>,
    /// What runs the timed worlds
    #[arg(long, value_enum, default_value = "jit")]
    engine: EngineName,
    /// Use a fiftieth of the NPCs: the checks hold, but the figures mean nothing
    #[arg(long)]
    small: bool,
    /// What generated worlds draw their lists and writes from
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Print a line of JSON for each probe, with the ratio at every size if it tries several
    #[arg(long)]
    json: bool,
    /// `cargo bench` passes this.
    #[arg(long = "bench", hide = true)]
    _bench: bool,
}

fn run(options: &Options) -> Result {
    let filter = options.filter.as_deref().unwrap_or_default();
    let chosen: Vec<_> = PROBES.iter().filter(|(name, _)| name.contains(filter)).collect();
    if chosen.is_empty() {
        let names = PROBES.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ");
        return Err(format!("no probe's name contains {filter:?}; there are {names}").into());
    }
    let settings =
        Settings { engine: options.engine.into(), is_small: options.small, seed: options.seed };
    let mut out = std::io::stdout();
    for (name, probe) in chosen {
        let figure = probe(settings).map_err(|error| format!("{name}: {error}"))?;
        if options.json {
            writeln!(out, "{}", figure.to_json(name))?;
        } else {
            writeln!(out, "{name:<22}{figure}")?;
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    exit_code(run(&Options::parse()))
}
