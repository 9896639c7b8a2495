//! A generated world in which everyone watches a list of neighbours, and two are hurt on each tick.

use std::ops::RangeInclusive;
use std::time::Duration;

use sbvm::{Change, Entity, Field, Status, World};

use crate::Result;
use crate::stage::{Counter, Dice, FRAME, Settings};
use crate::turns::{take_turns, time};

const HURT_PER_TICK: usize = 2;
const HEALTHY: i64 = 1_000_000;
const WOUNDED: i64 = 5;
/// Under this `level`, an NPC stirs.
const RESTLESS: f64 = 0.02;

#[derive(Clone)]
pub struct Shape {
    pub npcs: usize,
    /// How many arrive in a tick. Their lists are of those who are there by then.
    pub arrivals: usize,
    /// In each list.
    pub items: usize,
    /// How often the condition looks at each item.
    pub reads: usize,
    /// How many have the first NPC in their list. If any do, it is also hurt on every other tick.
    pub readers: usize,
    /// The tick periods that are dealt out in turn.
    pub periods: RangeInclusive<u32>,
    /// How many are despawned after each one who stays.
    pub holes: usize,
    pub trees: usize,
    /// Whether everyone also gets a new `level` on every tick, which their trees test.
    pub has_levels: bool,
}

impl Shape {
    pub fn plain(npcs: usize) -> Shape {
        Shape {
            npcs,
            arrivals: npcs,
            items: 4,
            reads: 1,
            readers: 0,
            periods: 1..=1,
            holes: 0,
            trees: 1,
            has_levels: false,
        }
    }

    /// Every read but the last holds, so that none is cut short.
    fn source(&self, edition: usize) -> String {
        let flags = 2..self.reads;
        let fields: String = flags.clone().map(|nth| format!("flag{nth}: true\n")).collect();
        let alive = if self.reads > 1 { "alive(other) and " } else { "" };
        let tests: String = flags.map(|nth| format!("other.flag{nth} and ")).collect();
        let stir = if self.has_levels { &format!("if(level < {RESTLESS}) {{ Stir }}") } else { "" };
        let role = |nth| {
            // A bound of its own makes each tree distinct.
            let weak = WOUNDED + 1 + nth as i64;
            format!(
                "template Role{nth} {{ include Npc, uses behaviors: Live{nth} }}
                 behavior Live{nth} {{ choose {{
                     {stir}
                     if(exists other in neighbours: {alive}{tests}other.hp < {weak}) {{
                         React(line: {edition})
                     }}
                     Rest
                 }} }}\n"
            )
        };
        let roles: String = (0..self.trees).map(role).collect();
        let visitors: String =
            (0..edition).map(|nth| format!("character Visitor{nth} {{ }}\n")).collect();
        format!(
            "template Npc {{ {fields} hp: {HEALTHY}, level: 1.0, neighbours: [entity(Npc)] }}
             {roles}{visitors}"
        )
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Deed {
    Stir,
    React,
    Rest,
}

impl Deed {
    fn name(self) -> &'static str {
        match self {
            Deed::Stir => "Stir",
            Deed::React => "React",
            Deed::Rest => "Rest",
        }
    }
}

/// NPCs are known by their indices in `npcs`.
pub struct Neighbourhood {
    pub world: World,
    /// The starts of all steps so far.
    pub starts: usize,
    shape: Shape,
    edition: usize,
    dice: Dice,
    hp: Field<i64>,
    level: Field<f64>,
    npcs: Vec<Entity>,
    /// For each NPC, those who have it in their lists.
    readers: Vec<Vec<usize>>,
    hurt: Vec<usize>,
    /// What each NPC must do on its next turn.
    deeds: Vec<Deed>,
}

impl Neighbourhood {
    pub fn new(settings: Settings, shape: Shape) -> Result<Neighbourhood> {
        let world = settings.world(&shape.source(0))?;
        let mut it = Neighbourhood {
            hp: world.program().field("hp")?,
            level: world.program().field("level")?,
            world,
            starts: 0,
            edition: 0,
            dice: Dice::seeded(settings.seed),
            npcs: Vec::new(),
            readers: vec![Vec::new(); shape.npcs],
            hurt: Vec::new(),
            deeds: vec![Deed::Rest; shape.npcs],
            shape,
        };
        while it.npcs.len() < it.shape.npcs {
            let first = it.npcs.len();
            it.spawn_arrivals()?;
            it.write_lists(first)?;
            let events = Counter::tick(&mut it.world, Status::Pending)?;
            assert_eq!(events.starts, it.npcs.len() - first);
        }
        for (&npc, period) in it.npcs.iter().zip(it.shape.periods.clone().cycle()) {
            it.world.set_tick_period(npc, period)?;
        }
        Ok(it)
    }

    fn spawn_arrivals(&mut self) -> Result {
        let Shape { npcs, arrivals, holes, trees, .. } = self.shape;
        let mut leavers: Vec<Entity> = Vec::new();
        for npc in (self.npcs.len()..npcs).take(arrivals) {
            let template = format!("Role{}", npc * trees / npcs);
            let spawned = self.world.spawn_many(&template, 1 + holes, &[])?;
            self.npcs.push(spawned[0]);
            leavers.extend(&spawned[1..]);
        }
        for leaver in leavers {
            assert!(self.world.despawn(leaver));
        }
        Ok(())
    }

    /// For the NPCs from `first` on.
    fn write_lists(&mut self, first: usize) -> Result {
        let Shape { npcs, readers, .. } = self.shape;
        let (mut items, mut ends) = (Vec::new(), Vec::new());
        for npc in first..self.npcs.len() {
            // This spreads the first NPC's readers evenly.
            let reads_first = npc * readers % npcs < readers;
            for nth in 0..self.shape.items {
                let other =
                    if reads_first && nth == 0 { 0 } else { self.dice.below(self.npcs.len()) };
                self.readers[other].push(npc);
                items.push(self.npcs[other]);
            }
            ends.push(items.len() as u32);
        }
        let field = self.world.program().field("neighbours")?;
        Ok(self.world.set_lists(&self.npcs[first..], field, &items, &ends)?)
    }

    /// Reloads after an edit that changes an action's argument and adds a character.
    pub fn edit(&mut self) -> Result<Vec<Change>> {
        let newcomer = format!("Visitor{}", self.edition);
        self.edition += 1;
        let changes = self.world.reload(&sbvm::compile_str(&self.shape.source(self.edition))?)?;
        self.world.find(&newcomer)?;
        Ok(changes)
    }

    /// Heals the hurt and hurts others. Returns the time of the writes and the tick.
    pub fn step(&mut self) -> Result<Duration> {
        let count = self.npcs.len();
        let mut hurt: Vec<_> = (0..HURT_PER_TICK).map(|_| self.dice.below(count)).collect();
        if self.shape.readers > 0 && self.world.ticks().is_multiple_of(2) {
            hurt.push(0);
        }
        let healed = std::mem::replace(&mut self.hurt, hurt);
        let levels = self.shape.has_levels.then(|| self.dice.fractions(count));
        let flips = self.foresee(levels.as_deref().unwrap_or_default());

        let mut events = Counter::new(Status::Pending);
        let time = time(|| {
            for (npcs, hp) in [(&healed, HEALTHY), (&self.hurt, WOUNDED)] {
                for &npc in npcs {
                    self.world.set(self.npcs[npc], self.hp, &hp)?;
                }
            }
            if let Some(levels) = &levels {
                self.world.set_many(&self.npcs, self.level, levels)?;
            }
            Ok(self.world.tick(FRAME, &mut events)?)
        })?;

        if *self.shape.periods.end() == 1 {
            assert_eq!((events.starts, events.halts), (flips, flips));
        }
        self.starts += events.starts;
        Ok(time)
    }

    /// Works out everyone's deed, and returns how many have a new one.
    fn foresee(&mut self, levels: &[f64]) -> usize {
        let mut deeds = vec![Deed::Rest; self.npcs.len()];
        for &reader in self.hurt.iter().flat_map(|&npc| &self.readers[npc]) {
            deeds[reader] = Deed::React;
        }
        for (deed, _) in deeds.iter_mut().zip(levels).filter(|(_, level)| **level < RESTLESS) {
            *deed = Deed::Stir;
        }
        let before = std::mem::replace(&mut self.deeds, deeds);
        before.iter().zip(&self.deeds).filter(|(before, now)| before != now).count()
    }

    /// Gives everyone a turn, and panics unless all then do what they must.
    pub fn check(&mut self) -> Result {
        assert!(self.starts > 0, "the writes must change what some do");
        for _ in 1..*self.shape.periods.end() {
            Counter::tick(&mut self.world, Status::Pending)?;
        }
        for (&npc, deed) in self.npcs.iter().zip(&self.deeds) {
            assert_eq!(self.world.running_action(npc)?.map(|it| it.name), Some(deed.name()));
        }
        Ok(())
    }
}

/// Each side's seconds per step, once both are seen to have done their work.
pub fn compare(sides: &mut [Neighbourhood; 2], steps_per_round: u32) -> Result<[f64; 2]> {
    let times = take_turns(sides, steps_per_round, Neighbourhood::step)?;
    sides.iter_mut().try_for_each(Neighbourhood::check)?;
    Ok(times)
}
