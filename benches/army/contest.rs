//! The contestants take turns tick by tick, so that a machine's moods fall on all of them.

use crate::Result;
use crate::common::stopwatch::{Group, Stopwatch};
use crate::game::{Act, Game, NPCS_PER_FRONT, Pace, Slot, Start, Tally};
use crate::hand::HandWritten;
use crate::options::Options;
use crate::report::Report;
use crate::vm::{SaveCost, Vm};

/// The beats in which everyone spawns and the armies meet, which are not timed.
const WARM_UP: u32 = 100;

/// An AI that reads the game's own tables, and adds what it starts.
pub type Think = Box<dyn FnMut(&Game, &mut Vec<Start>)>;

/// Another AI's name, and what makes it for a game.
pub type Peer = (&'static str, fn(&Game) -> Think);

/// A contestant's own copy of the game, and what it has done there.
pub struct Table {
    pub game: Game,
    pub tally: Tally,
    pub stopwatch: Stopwatch,
    /// Those of the latest tick.
    starts: Vec<Start>,
}

impl Table {
    fn new(fronts: u32, pace: Pace) -> Table {
        Table {
            game: Game::new(fronts, pace),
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
        if game.tick == game.pace.ticks(WARM_UP) {
            *stopwatch = Stopwatch::default();
        }
        stopwatch.time(Group::Game, "game", || game.step(starts));
        think(game, starts, stopwatch)?;
        tally.add(game.tick, starts);
        Ok(())
    }

    fn frame_by(&mut self, think: impl FnOnce(&Game, &mut Vec<Start>)) -> Result {
        self.frame(|game, starts, stopwatch| {
            stopwatch.time(Group::Tick, "tick", || think(game, starts));
            Ok(())
        })
    }

    /// `explain` says why the NPC in a slot does what it does.
    fn check_against(
        &self,
        hand: &Table,
        name: &str,
        explain: impl FnOnce(Slot) -> Result<String>,
    ) -> Result {
        if self.tally == hand.tally {
            return Ok(());
        }
        let (missing, extra) = (hand.start_missing_from(self), self.start_missing_from(hand));
        let reason = missing.or(extra).map_or(Ok(String::new()), |start| explain(start.slot))?;
        Err(format!(
            "on tick {}, {name} lacks {missing:?} and has {extra:?}\n{reason}",
            self.game.tick
        )
        .into())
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

pub fn play(options: &Options, peers: &[Peer]) -> Result<Report> {
    let (fronts, ticks) = (options.npcs.get().div_ceil(NPCS_PER_FRONT), options.ticks.get());
    let (table, warm_up) = (|| Table::new(fronts, options.pace), options.pace.ticks(WARM_UP));
    let mut hand = table();
    let mut hand_written = HandWritten::new(&hand.game);
    let mut contestants = Vec::new();
    for &engine in &options.engine {
        contestants.push(Contestant {
            table: table(),
            vm: Vm::new(engine)?,
            save: SaveCost::default(),
        });
    }
    let mut others: Vec<_> = peers.iter().map(|&(name, _)| (name, table())).collect();
    let mut thinkers: Vec<_> =
        peers.iter().zip(&others).map(|(peer, other)| peer.1(&other.1.game)).collect();
    for tick in 1..=warm_up + ticks {
        hand.frame_by(|game, starts| hand_written.think(game, starts))?;
        for Contestant { table, vm, save } in &mut contestants {
            table.frame(|game, starts, stopwatch| vm.think(game, starts, stopwatch))?;
            table.check_against(&hand, vm.engine.name(), |slot| vm.explain(slot))?;
            if tick == warm_up + ticks / 2 {
                *save = vm.save_and_load()?;
                vm.world.set_profiling(options.profile);
            }
        }
        for ((name, table), think) in others.iter_mut().zip(&mut thinkers) {
            table.frame_by(think)?;
            table.check_against(&hand, name, |_| Ok(String::new()))?;
        }
    }
    Ok(Report { npcs: fronts * NPCS_PER_FRONT, ticks, hand, contestants, peers: others })
}
