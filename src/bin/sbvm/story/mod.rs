//! Tells a run in lines that a person can read. It keeps a few beats for each entity that it
//! follows, and counts for the rest, so its memory does not grow with the crowd or the run.

use sbvm_report::Naming;
mod crowd;
mod page;
pub mod preface;
mod routine;
pub mod setbacks;

use std::collections::BTreeMap;
use std::io::{self, Write};

use clap::builder::styling::Style;
use indicatif::HumanCount;
use sbvm::{Change, ChangeKind, Channel, Entity, World};
use sbvm_base::text::Plain;
use sbvm_scenario::{Names, News, Order, Script, Tally, Tick, What};

use crate::cast::Cast;
use crate::census::{Census, SAMPLE};
use crate::failure::Result;
use crate::paint::{BAD, BOLD, FAINT};
use crate::words::{self, counted, listed};
use page::Page;
use routine::Routine;
use sbvm_report::beat::{Beat, Verb, Waits, brief};
use setbacks::{Failures, Halts};

/// A run's crowd is summed up about this often.
const CHAPTERS: u64 = 12;
/// A run that is being watched is summed up after this many ticks, so that it never falls silent.
const LIVE_CHAPTER: u64 = 24;
const MOST_REPEATS: usize = 5;
const MOST_CUES: usize = 8;
const CROWD: &str = "everyone";

/// How much of a run there is to tell.
#[derive(Clone, Copy)]
pub struct Extent {
    /// The tick to stop before, if any.
    pub end: Option<u64>,
    pub is_live: bool,
}

pub struct Story<'s, W> {
    page: Page<W>,
    script: &'s Script,
    cast: &'s Cast,
    /// For each member of the cast.
    routines: Vec<[Routine; Channel::COUNT]>,
    failures: Vec<Failures>,
    halts: Vec<Halts>,
    waits: Vec<Waits>,
    /// Unless the cast is everyone, or all that the user asked for.
    census: Option<Census>,
    extent: Extent,
    chapter_ticks: u64,
    chapter: Tally,
    /// For each life arc, how many of the chapter's entries were the cast's.
    told_entries: BTreeMap<String, u64>,
    whole: Tally,
}

impl<'s, W: Write> Story<'s, W> {
    pub fn new(out: W, world: &World, script: &'s Script, cast: &'s Cast, extent: Extent) -> Self {
        let census = Census::new(world, SAMPLE);
        let acts = |entity: &&Entity| acts(world, &script.names, **entity);
        let has_crowd = !cast.is_chosen && census.npcs > cast.members.iter().filter(acts).count();
        let speakers = cast.members.iter().copied().chain(script.cues.iter().map(|cue| cue.entity));
        let names = speakers.map(|entity| script.names.of(entity).to_string().len());
        let name_width = names.chain(has_crowd.then_some(CROWD.len())).max().unwrap_or(0);
        let end = extent.end.unwrap_or(99_999);
        let page = Page::new(out, end, [world.now(), script.tick], name_width);
        let length = end.saturating_sub(world.ticks());
        Story {
            page,
            script,
            cast,
            routines: cast.members.iter().map(|_| Default::default()).collect(),
            failures: cast.members.iter().map(|_| Failures::default()).collect(),
            halts: cast.members.iter().map(|_| Halts::default()).collect(),
            waits: cast.members.iter().map(|&entity| Waits::under_way(world, entity)).collect(),
            census: has_crowd.then_some(census),
            extent,
            chapter_ticks: if extent.is_live { LIVE_CHAPTER } else { length.div_ceil(CHAPTERS) },
            chapter: Tally::default(),
            told_entries: BTreeMap::new(),
            whole: Tally::default(),
        }
    }

    pub fn introduce(&mut self, notes: &[String]) -> Result {
        let names = self.cast.members.iter().map(|&entity| self.script.names.of(entity));
        let (names, tick) = (listed(names, usize::MAX), words::duration(self.script.tick));
        let among = self.census.as_ref().map_or(String::new(), |census| {
            format!(", of {} (--entity follows others)", counted(census.npcs as u64, "NPC"))
        });
        let out = &mut self.page.out;
        match names.is_empty() {
            true => writeln!(out, "No entity has a behavior, a schedule or a life arc.")?,
            false => writeln!(out, "Following {}{among}. A tick is {tick}.", Plain(&names))?,
        }
        Ok(notes.iter().try_for_each(|note| writeln!(out, "{FAINT}{}{FAINT:#}", Plain(note)))?)
    }

    pub fn tell_reload(&mut self, changes: &[Change]) -> Result {
        let out = &mut self.page.out;
        let verdict = match changes {
            [] => ".",
            _ if changes.iter().all(|it| it.kind == ChangeKind::FirstValueIgnored) => {
                ", and so these edits do nothing:"
            }
            _ => " but this:",
        };
        writeln!(out, "\n{BOLD}Reloaded.{BOLD:#} Everything carries over{verdict}")?;
        changes.iter().try_for_each(|change| writeln!(out, "  {change}"))?;
        Ok(out.flush()?)
    }

    /// Tells the tick that `world` has just run.
    pub fn tell(&mut self, world: &World, tick: Tick, news: &News) -> Result {
        self.page.turn_to(tick.number, &world.calendar().date(tick.time));
        self.tell_cues(world, tick)?;
        for (member, &entity) in self.cast.members.iter().enumerate() {
            let events = news.events_of(entity).iter();
            self.failures[member].note(events.clone(), tick, &self.script.names);
            self.halts[member].note(events.clone(), world, &self.script.names);
            let mut beats = Beat::all(events, world.program(), &self.script.names);
            for beat in beats.iter_mut().filter(|beat| beat.verb == Verb::Halts) {
                beat.place.extend(setbacks::cause_of_halt(world, entity, &beat.subject));
            }
            beats.extend(self.waits[member].begun(world, entity, tick));
            Beat::locate(&mut beats, world, entity);
            for failure in self.failures[member].take_old(world, entity, tick) {
                self.page.line(self.script.names.of(entity), BAD, &failure, "")?;
            }
            // That an action went well goes without saying.
            for beat in beats.iter().filter(|beat| beat.verb != Verb::Finishes) {
                if !self.routines[member][beat.channel.index()].folds(beat) {
                    self.sum_up_repeats(member)?;
                    self.page.beat(self.script.names.of(entity), beat)?;
                }
            }
            for starved in self.halts[member].take_starved(&self.script.names) {
                self.sum_up_repeats(member)?;
                self.page.line(self.script.names.of(entity), BAD, &starved, "")?;
            }
        }
        for event in news.events.iter().filter(|it| self.cast.members.contains(&it.entity)) {
            if let What::Entered { arc, .. } = &event.what {
                *self.told_entries.entry(arc.clone()).or_default() += 1;
            }
        }
        self.chapter.add(&news.tally);
        self.whole.add(&news.tally);
        let (end, chapter_ticks) = (self.extent.end, self.chapter_ticks);
        let is_last = |tick: u64| tick.checked_add(1) == end;
        let ends_chapter = |tick: u64| is_last(tick) || tick.is_multiple_of(chapter_ticks);
        if ends_chapter(tick.number) {
            if is_last(tick.number) || self.extent.is_live {
                self.sum_up_all_repeats()?;
            }
            self.sum_up_crowd(world, news)?;
        } else if ends_chapter(tick.number + 1) {
            self.census.iter_mut().try_for_each(|census| census.glance(world))?;
        }
        Ok(self.page.out.flush()?)
    }

    pub fn sum_up_all_repeats(&mut self) -> Result {
        Ok((0..self.routines.len()).try_for_each(|member| self.sum_up_repeats(member))?)
    }

    pub fn conclude(&mut self, world: &World) -> Result {
        let Tally { failures, halts, .. } = self.whole;
        writeln!(
            self.page.out,
            "\nStopped before tick {}. In all, {} started, {} failed and {} broken off.",
            world.ticks(),
            counted(self.whole.started(), "action"),
            HumanCount(failures),
            HumanCount(halts),
        )?;
        Ok(self.page.out.flush()?)
    }

    /// The scenario's sets, sends and despawns, but for those to NPCs that the user has left out.
    fn tell_cues(&mut self, world: &World, tick: Tick) -> io::Result<()> {
        let (names, cast) = (&self.script.names, self.cast);
        let mut cues = self.script.cues_at(tick.number).iter().filter(|cue| {
            !cast.is_chosen || cast.members.contains(&cue.entity) || !acts(world, names, cue.entity)
        });
        for cue in cues.by_ref().take(MOST_CUES) {
            let deed = match &cue.order {
                Order::Set { name, value, .. } => {
                    format!("gets {name} = {}", brief(&names.spell(value)))
                }
                Order::Send { name, .. } => format!("is sent {name}"),
                Order::Despawn => "is despawned".to_owned(),
            };
            self.page.line(names.of(cue.entity), BOLD, &deed, "")?;
        }
        match cues.count() as u64 {
            0 => Ok(()),
            more => self.page.line("", FAINT, &format!("and {} more", HumanCount(more)), ""),
        }
    }

    fn sum_up_repeats(&mut self, member: usize) -> io::Result<()> {
        let describe = |(what, count)| format!("{what} ×{}", HumanCount(count));
        for (channel, routine) in (0..).map(Channel).zip(&mut self.routines[member]) {
            let folded = listed(routine.take_folded().into_iter().map(describe), MOST_REPEATS);
            if !folded.is_empty() {
                let deed = format!("{}repeated: {folded}", page::lane(channel));
                self.page.line(
                    self.script.names.of(self.cast.members[member]),
                    FAINT,
                    &deed,
                    "",
                )?;
            }
        }
        Ok(())
    }

    fn sum_up_crowd(&mut self, world: &World, news: &News) -> Result {
        let (mut since, told) =
            (std::mem::take(&mut self.chapter), std::mem::take(&mut self.told_entries));
        since.entries.retain(|arc, states| told.get(arc) != Some(&states.values().sum()));
        let is_eventful = since.started() + since.halts > 0 || !since.entries.is_empty();
        if let Some(census) = self.census.as_mut().filter(|_| is_eventful) {
            let names = &self.script.names;
            let lines = crowd::summary(&census.count(world, names, news)?, &since, names);
            for (at, line) in lines.iter().enumerate() {
                let (who, style) = if at == 0 { (CROWD, Style::new()) } else { ("", FAINT) };
                self.page.line(who, style, line, "")?;
            }
        }
        Ok(())
    }
}

/// It goes by the names, since the world does not know one who has just been despawned.
fn acts(world: &World, names: &Names, entity: Entity) -> bool {
    world.program().acts(names.owner(entity)).unwrap_or(false)
}
