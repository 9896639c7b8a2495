//! What a run found, as text and as JSON.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use serde_json::{Value, json};

use crate::common::output::{Printable, millis, object};
use crate::common::stopwatch::{Group, Stopwatch};

#[derive(Default)]
pub struct Report {
    pub npcs: usize,
    pub ticks: u64,
    /// Of every action that started: who, when, what and how much.
    pub checksum: u64,
    pub starts: u64,
    pub halts: u64,
    pub batches: u64,
    pub deaths: u64,
    pub memory_bytes: usize,
    pub stopwatch: Stopwatch,
    /// Saving, loading and reloading, as far as they were done.
    pub once: Vec<(&'static str, Duration)>,
    /// The time in each behavior and life arc, if that was asked for.
    pub profile: BTreeMap<String, Duration>,
}

impl Report {
    /// A birth follows each death, so the number of NPCs is constant.
    fn per_npc_tick(&self, time: Duration) -> f64 {
        time.as_nanos() as f64 / (self.npcs as f64 * self.ticks as f64)
    }

    fn group_nanos(&self, group: Group) -> f64 {
        self.per_npc_tick(self.stopwatch.total(group))
    }

    fn writes_and_tick_over_game(&self) -> f64 {
        (self.group_nanos(Group::Writes) + self.group_nanos(Group::Tick))
            / self.group_nanos(Group::Game)
    }

    fn mean_batch(&self) -> f64 {
        self.starts as f64 / self.batches.max(1) as f64
    }
}

impl Printable for Report {
    fn to_json(&self) -> Value {
        let parts = |group| {
            object(self.stopwatch.parts(group).map(|(part, time)| (part, self.per_npc_tick(time))))
        };
        let profile = self.profile.iter().map(|(name, &time)| (&**name, self.per_npc_tick(time)));
        json!({
            "npcs": self.npcs,
            "ticks": self.ticks,
            "checksum": format!("{:016x}", self.checksum),
            "starts": self.starts,
            "halts": self.halts,
            "deaths": self.deaths,
            "mean_batch": self.mean_batch(),
            "bytes_per_npc": self.memory_bytes / self.npcs,
            "ns_per_npc_tick": object(Group::ALL.map(|it| (it.name(), self.group_nanos(it)))),
            "parts_ns_per_npc_tick": object(Group::ALL.map(|it| (it.name(), parts(it)))),
            "writes_and_tick_over_game": self.writes_and_tick_over_game(),
            "once_ms": object(self.once.iter().map(|&(name, time)| (name, millis(time)))),
            "profile_ns_per_npc_tick": object(profile),
        })
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Report { npcs, ticks, checksum, starts, halts, deaths, .. } = self;
        writeln!(f, "{npcs} NPCs, {ticks} ticks, checksum {checksum:016x}")?;
        write!(f, "{starts} starts in batches of {:.1}, ", self.mean_batch())?;
        writeln!(f, "{halts} halts, {deaths} deaths, {} bytes per NPC", self.memory_bytes / npcs)?;

        writeln!(f, "\nns per NPC-tick")?;
        for group in Group::ALL {
            writeln!(f, "{:<24}{:>9.2}", group.name(), self.group_nanos(group))?;
            for (part, time) in self.stopwatch.parts(group).filter(|it| it.0 != group.name()) {
                writeln!(f, "  {part:<22}{:>9.2}", self.per_npc_tick(time))?;
            }
        }
        writeln!(
            f,
            "\n{:<24}{:>9.2}x",
            "(writes + tick) / game",
            self.writes_and_tick_over_game()
        )?;
        for &(name, time) in &self.once {
            writeln!(f, "{name:<24}{:>9.2} ms", millis(time))?;
        }

        if !self.profile.is_empty() {
            writeln!(f, "\nprofile, ns per NPC-tick")?;
        }
        let mut profile: Vec<_> = self.profile.iter().collect();
        profile.sort_by_key(|&(_, time)| Reverse(time));
        for (name, &time) in profile {
            writeln!(f, "  {name:<22}{:>9.2}", self.per_npc_tick(time))?;
        }
        Ok(())
    }
}
