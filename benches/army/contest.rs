//! The contestants take turns tick by tick, so that a machine's moods fall on all of them.

use crate::common::stopwatch::{Group, Stopwatch};
use crate::game::{Act, Game, NPCS_PER_FRONT, Start, Tally};
use crate::hand::HandWritten;
use crate::report::Report;
use crate::vm::{SaveCost, Vm};
use crate::{Options, Result};

/// The ticks in which everyone spawns and the armies meet, which are not timed.
const WARM_UP: u32 = 100;

/// A contestant's own copy of the game, and what it has done there.
pub struct Table {
    pub game: Game,
    pub tally: Tally,
    pub stopwatch: Stopwatch,
    /// Those of the latest tick.
    starts: Vec<Start>,
}

impl Table {
    fn new(fronts: u32) -> Table {
        Table {
            game: Game::new(fronts),
            tally: Tally::default(),
            stopwatch: Stopwatch::default(),
            starts: Vec::new(),
        }
    }

    fn frame(
        &mut self,
        think: impl FnOnce(&Game, &mut Vec<Start>, &mut Stopwatch) -> Result,
    ) -> Result {
        let Table { game, tally, stopwatch, starts } = self;
        if game.tick == WARM_UP {
            *stopwatch = Stopwatch::default();
        }
        stopwatch.time(Group::Game, "game", || game.step(starts));
        think(game, starts, stopwatch)?;
        tally.add(game.tick, starts);
        Ok(())
    }

    /// One of its latest starts that `other` lacks.
    fn start_missing_from(&self, other: &Table) -> Option<Start> {
        self.starts.iter().copied().find(|it| it.act != Act::Stop && !other.starts.contains(it))
    }
}

pub struct Contestant {
    pub table: Table,
    pub vm: Vm,
    pub save: SaveCost,
}

impl Contestant {
    fn check_against(&self, hand: &Table) -> Result {
        let Contestant { table, vm, .. } = self;
        if table.tally == hand.tally {
            return Ok(());
        }
        let (missing, extra) = (hand.start_missing_from(table), table.start_missing_from(hand));
        let reason = missing.or(extra).map_or(Ok(String::new()), |start| vm.explain(start.slot))?;
        let (tick, engine) = (table.game.tick, vm.engine.name());
        Err(format!("on tick {tick}, {engine} lacks {missing:?} and has {extra:?}\n{reason}")
            .into())
    }
}

pub fn play(options: &Options) -> Result<Report> {
    let (fronts, ticks) = (options.npcs.get().div_ceil(NPCS_PER_FRONT), options.ticks.get());
    let mut hand = Table::new(fronts);
    let mut hand_written = HandWritten::new(&hand.game);
    let mut contestants = Vec::new();
    for &engine in &options.engine {
        let table = Table::new(fronts);
        let vm = Vm::new(&table.game, engine, options.positions)?;
        contestants.push(Contestant { table, vm, save: SaveCost::default() });
    }

    for tick in 1..=WARM_UP + ticks {
        hand.frame(|game, starts, stopwatch| {
            stopwatch.time(Group::Tick, "tick", || hand_written.think(game, starts));
            Ok(())
        })?;
        for contestant in &mut contestants {
            let Contestant { table, vm, .. } = contestant;
            table.frame(|game, starts, stopwatch| vm.think(game, starts, stopwatch))?;
            contestant.check_against(&hand)?;
            if tick == WARM_UP + ticks / 2 {
                contestant.save = contestant.vm.save_and_load()?;
                contestant.vm.world.set_profiling(options.profile);
            }
        }
    }
    Ok(Report { npcs: fronts * NPCS_PER_FRONT, ticks, hand, contestants })
}
