//! What a contest found, as text and as JSON.

use std::fmt;
use std::time::Duration;

use serde_json::{Value, json};

use crate::common::output::{Printable, millis, object};
use crate::common::stopwatch::Group;
use crate::contest::{Contestant, Table};

pub struct Report {
    pub npcs: u32,
    pub ticks: u32,
    pub hand: Table,
    pub contestants: Vec<Contestant>,
    pub peers: Vec<(&'static str, Table)>,
}

impl Report {
    fn per_npc_tick(&self, time: Duration) -> f64 {
        time.as_nanos() as f64 / (f64::from(self.npcs) * f64::from(self.ticks))
    }

    fn nanos(&self, table: &Table, group: Group) -> f64 {
        self.per_npc_tick(table.stopwatch.total(group))
    }

    /// In ns per NPC-tick.
    fn times(&self, Contestant { table, .. }: &Contestant) -> [(&'static str, f64); 2] {
        [Group::Tick, Group::Writes].map(|it| (it.name(), self.nanos(table, it)))
    }

    /// Likewise, of all that is not sbvm.
    fn other_times(&self) -> Vec<(&'static str, f64)> {
        let peers = self.peers.iter().map(|(name, table)| (*name, self.nanos(table, Group::Tick)));
        let own = [("game", Group::Game), ("hand", Group::Tick)];
        own.map(|(name, group)| (name, self.nanos(&self.hand, group)))
            .into_iter()
            .chain(peers)
            .collect()
    }

    fn other_figures(&self, contestant: &Contestant) -> [(&'static str, f64); 6] {
        let Contestant { table, vm, save } = contestant;
        let total = self.nanos(table, Group::Writes) + self.nanos(table, Group::Tick);
        let per_npc = |bytes: usize| bytes as f64 / f64::from(self.npcs);
        [
            ("over_hand", total / self.nanos(&self.hand, Group::Tick)),
            ("save_ms", millis(save.saving)),
            ("load_ms", millis(save.loading)),
            ("jit_ms", millis(vm.world.program().jit_report().time)),
            ("bytes_per_npc", per_npc(vm.world.memory_bytes())),
            ("save_bytes_per_npc", per_npc(save.bytes)),
        ]
    }

    fn contestant_json(&self, contestant: &Contestant) -> Value {
        let world = &contestant.vm.world;
        let profile = world.profile().into_iter().map(|it| (it.name, millis(it.time)));
        let wakeups = world.wakeups().into_iter();
        let wakeups = wakeups
            .map(|it| json!({ "input": it.to_string(), "tested": it.tested, "woken": it.woken }));
        let mut members = object(self.other_figures(contestant));
        members.extend(object([
            ("ns_per_npc_tick", Value::from(object(self.times(contestant)))),
            ("profile_ms", object(profile).into()),
            ("wakeups", wakeups.collect()),
        ]));
        members.into()
    }
}

impl Printable for Report {
    fn to_json(&self) -> Value {
        let Table { game, tally, .. } = &self.hand;
        let engines =
            self.contestants.iter().map(|it| (it.vm.engine.name(), self.contestant_json(it)));
        json!({
            "npcs": self.npcs,
            "hz": game.pace.hz(),
        "ticks": self.ticks,
            "checksum": format!("{:016x}", tally.checksum),
            "starts": tally.starts,
            "deaths": game.deaths,
            "banked": game.banked,
            "ns_per_npc_tick": object(self.other_times()),
            "engines": object(engines),
        })
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Report { npcs, ticks, hand, contestants, .. } = self;
        let Table { game, tally, .. } = hand;
        writeln!(
            f,
            "{npcs} NPCs, {ticks} ticks at {} Hz, checksum {:016x}",
            game.pace.hz(),
            tally.checksum
        )?;
        writeln!(f, "{} starts, {} deaths, {} banked", tally.starts, game.deaths, game.banked)?;
        writeln!(f, "\nns per NPC-tick, unless a row says otherwise")?;
        for (name, figure) in self.other_times() {
            writeln!(f, "{name:<24}{figure:>9.2}")?;
        }

        for contestant in contestants {
            let world = &contestant.vm.world;
            writeln!(f, "\n{}", contestant.vm.engine.name())?;
            for (name, figure) in
                self.times(contestant).into_iter().chain(self.other_figures(contestant))
            {
                writeln!(f, "  {name:<22}{figure:>9.2}")?;
            }
            for timing in world.profile() {
                writeln!(f, "  {:<22}{:>9.2} ms", timing.name, millis(timing.time))?;
            }
            for it in world.wakeups() {
                writeln!(f, "  {:<22}{:>9} tested, {} woken", it.to_string(), it.tested, it.woken)?;
            }
        }
        Ok(())
    }
}
