//! What a contest found, as text and as JSON. A time is the median tick's, with its writes.

use std::fmt;

use serde_json::{Value, json};

use crate::common::output::{Printable, object};

pub struct Report {
    pub npcs: usize,
    pub trees: usize,
    /// Of every start and halt.
    pub checksum: u64,
    pub naive_nanos: f64,
    pub engines: Vec<EngineFigures>,
}

pub struct EngineFigures {
    pub name: &'static str,
    /// For each NPC.
    pub nanos: f64,
    pub bytes_per_npc: usize,
}

impl Printable for Report {
    fn to_json(&self) -> Value {
        let engines = self.engines.iter().map(|engine| {
            let figures = json!({
                "ns_per_npc_tick": engine.nanos,
                "over_naive": engine.nanos / self.naive_nanos,
                "bytes_per_npc": engine.bytes_per_npc,
            });
            (engine.name, figures)
        });
        json!({
            "npcs": self.npcs,
            "trees": self.trees,
            "checksum": format!("{:016x}", self.checksum),
            "naive_ns_per_npc_tick": self.naive_nanos,
            "engines": object(engines),
        })
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Report { npcs, trees, checksum, naive_nanos, engines } = self;
        writeln!(f, "{npcs} NPCs, {trees} trees, checksum {checksum:016x}")?;
        writeln!(f, "\nns per NPC-tick\n{:<8}{naive_nanos:>9.2}", "naive")?;
        for EngineFigures { name, nanos, bytes_per_npc } in engines {
            let ratio = nanos / naive_nanos;
            writeln!(f, "{name:<8}{nanos:>9.2}{ratio:>8.2}x  {bytes_per_npc} bytes per NPC")?;
        }
        Ok(())
    }
}
