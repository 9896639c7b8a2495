//! A benchmark's results, as a table or as JSON.

use std::io::{self, Write};
use std::time::Duration;

use sbvm_base::text::Plain;
use serde_json::json;

const FRAME_NANOS: f64 = 1e9 / 60.0;
const SHARES_IN_TABLE: usize = 8;

/// One engine's pass over the work.
pub struct Timed {
    pub name: &'static str,
    /// Each tick, with the scenario's writes and completions.
    pub times: Vec<Duration>,
    /// Drawing the scenario's random numbers.
    pub drawing: Duration,
    pub compiling: Duration,
    pub actions_started: u64,
    pub checksum: u64,
    pub world_bytes: usize,
    pub field_bytes: usize,
    pub scenario_bytes: usize,
}

impl Timed {
    pub fn total(&self) -> Duration {
        self.times.iter().sum()
    }

    /// The milliseconds of the median, the 99th percentile and the slowest tick.
    fn percentiles(&self) -> [f64; 3] {
        let mut times = self.times.clone();
        times.sort_unstable();
        [50, 99, 100].map(|percent| millis(times[(times.len() * percent).div_ceil(100) - 1]))
    }
}

/// The part of a tick that goes to one tree or arc.
pub struct Share {
    pub name: String,
    pub is_arc: bool,
    pub share: f64,
}

impl Share {
    fn kind(&self) -> &'static str {
        if self.is_arc { "life_arc" } else { "behavior" }
    }
}

/// What changes to one field have cost in all.
pub struct Woken {
    pub field: String,
    pub tested: u64,
    pub woken: u64,
}

pub struct Report {
    pub npcs: u64,
    pub ticks: u64,
    pub threads: u16,
    pub engines: Vec<Timed>,
    pub profile: Vec<Share>,
    pub wakeups: Vec<Woken>,
    pub is_consistent: bool,
}

fn millis(time: Duration) -> f64 {
    time.as_secs_f64() * 1e3
}

/// `1234567` as `1,234,567`.
fn grouped(number: u64) -> String {
    indicatif::HumanCount(number).to_string()
}

impl Report {
    fn nanos_per_npc_tick(&self, time: Duration) -> f64 {
        time.as_nanos().max(1) as f64 / (self.npcs as f64 * self.ticks as f64)
    }

    fn npcs_per_frame(&self, timed: &Timed) -> u64 {
        (FRAME_NANOS / self.nanos_per_npc_tick(timed.total())) as u64
    }

    /// The world's, the fields' among those, and the scenario's.
    fn bytes_per_npc(&self) -> [f64; 3] {
        let timed = &self.engines[0];
        [timed.world_bytes, timed.field_bytes, timed.scenario_bytes]
            .map(|bytes| bytes as f64 / self.npcs as f64)
    }

    pub fn write_json(&self, out: &mut impl Write) -> io::Result<()> {
        let engine = |timed: &Timed| {
            let [median, p99, slowest] = timed.percentiles();
            let figures = json!({
                "ns_per_npc_tick": self.nanos_per_npc_tick(timed.total()),
                "drawing_ns_per_npc_tick": self.nanos_per_npc_tick(timed.drawing),
                "median_tick_ms": median,
                "p99_tick_ms": p99,
                "slowest_tick_ms": slowest,
                "npcs_per_frame": self.npcs_per_frame(timed),
                "compile_ms": millis(timed.compiling),
                "actions_started": timed.actions_started,
                "checksum": format!("{:016x}", timed.checksum),
            });
            (timed.name.to_owned(), figures)
        };
        let share = |it: &Share| json!({ "name": it.name, "kind": it.kind(), "share": it.share });
        let woken =
            |it: &Woken| json!({ "field": it.field, "tested": it.tested, "woken": it.woken });
        let [world, fields, scenario] = self.bytes_per_npc();
        let report = json!({
            "npcs": self.npcs,
            "ticks": self.ticks,
            "threads": self.threads,
            "bytes_per_npc": world,
            "field_bytes_per_npc": fields,
            "scenario_bytes_per_npc": scenario,
            "engines": self.engines.iter().map(engine).collect::<serde_json::Map<_, _>>(),
            "profile": self.profile.iter().map(share).collect::<Vec<_>>(),
            "wakeups": self.wakeups.iter().map(woken).collect::<Vec<_>>(),
        });
        writeln!(out, "{report}")
    }

    pub fn write_table(&self, out: &mut impl Write) -> io::Result<()> {
        let threads = if self.threads == 1 { "thread" } else { "threads" };
        writeln!(
            out,
            "{} NPCs, {} ticks, {} {threads}\n",
            grouped(self.npcs),
            grouped(self.ticks),
            self.threads
        )?;
        let mut row = |label: &str, cell: &dyn Fn(&Timed) -> String| {
            let cells: String =
                self.engines.iter().map(|timed| format!("{:>18}", cell(timed))).collect();
            writeln!(out, "{label:<24}{cells}")
        };
        row("", &|timed| timed.name.into())?;
        row("ns per NPC-tick", &|timed| format!("{:.2}", self.nanos_per_npc_tick(timed.total())))?;
        row("NPCs per 16.7 ms frame", &|timed| grouped(self.npcs_per_frame(timed)))?;
        for (at, label) in ["median tick", "p99 tick", "slowest tick"].into_iter().enumerate() {
            row(label, &|timed| format!("{:.3} ms", timed.percentiles()[at]))?;
        }
        row("JIT compile time", &|timed| format!("{:.1} ms", millis(timed.compiling)))?;
        row("actions started", &|timed| grouped(timed.actions_started))?;
        row("checksum", &|timed| format!("{:016x}", timed.checksum))?;

        let [world, fields, scenario] = self.bytes_per_npc();
        writeln!(
            out,
            "\nBytes per NPC: {world:.1}, of which {fields:.1} are fields. The scenario keeps {scenario:.1} more."
        )?;
        let drawing = self.nanos_per_npc_tick(self.engines[0].drawing);
        writeln!(
            out,
            "Drawing the scenario's random numbers takes {drawing:.2} ns per NPC-tick more."
        )?;
        writeln!(out, "\nWhere a tick's time goes, actions included:")?;
        let (shown, others) = self.profile.split_at(self.profile.len().min(SHARES_IN_TABLE));
        let sum = |shares: &[Share]| shares.iter().map(|it| it.share).sum::<f64>();
        for share in shown {
            writeln!(
                out,
                "{:>6.1}%  {} {}",
                100.0 * share.share,
                share.kind(),
                Plain(&share.name)
            )?;
        }
        if !others.is_empty() {
            writeln!(
                out,
                "{:>6.1}%  {} more behaviors and life arcs",
                100.0 * sum(others),
                others.len()
            )?;
        }
        writeln!(
            out,
            "{:>6.1}%  writes, completions, timers and wake-ups",
            100.0 * (1.0 - sum(&self.profile)).max(0.0)
        )?;
        self.write_wakeups(out)
    }

    fn write_wakeups(&self, out: &mut impl Write) -> io::Result<()> {
        if self.wakeups.is_empty() {
            return Ok(());
        }
        writeln!(out, "\nWhat written fields cost in each tick:")?;
        writeln!(out, "{:>12}{:>14}  field", "NPCs woken", "tests redone")?;
        let (shown, others) = self.wakeups.split_at(self.wakeups.len().min(SHARES_IN_TABLE));
        for Woken { field, tested, woken } in shown {
            let [woken, tested] = [woken, tested].map(|&all| all as f64 / self.ticks as f64);
            writeln!(out, "{woken:>12.1}{tested:>14.1}  {field}")?;
        }
        match others.len() {
            0 => Ok(()),
            more => writeln!(out, "{:28}and {more} more", ""),
        }
    }
}
