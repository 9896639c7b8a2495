//! Whether each expectation of a scenario holds; and if not, what happened instead, and why.

use std::collections::BTreeMap;

use sbvm::{Entity, NodeStatus, Outcome, Outline, World};
use sbvm_report::beat::brief;
use sbvm_scenario::{Claim, Expectation, Naming, News, Tick, What};

use super::coverage::Coverage;
use super::trial::Trial;
use crate::failure::Result;
use crate::inquiry::places::Places;
use crate::inquiry::{Goal, Inquiry, Scene, block_title, reasons};
use crate::words::{self, listed};

/// How many of a template's entities are asked why not.
const MOST_WITNESSES: usize = 32;
const MOST_ITEMS: usize = 6;

/// Lines, each with the word that leads it, if any.
pub type Complaint = Vec<(&'static str, String)>;

/// When a claim first held within its ticks and for whom, and when nearest outside them.
#[derive(Default)]
struct Sightings {
    within: Option<(Entity, Tick)>,
    outside: Option<(Entity, Tick)>,
}

/// A complaint for each expectation that fails.
pub fn judge(
    trial: &Trial<'_>,
    places: &Places,
    mut coverage: Option<&mut Coverage<'_>>,
) -> Result<Vec<Option<Complaint>>> {
    let all = &trial.expectations;
    let followed = Vec::from_iter(all.iter().flat_map(|it| &it.entities).copied());
    let watched = coverage.as_mut().map(|it| it.witnesses(trial)).unwrap_or_default();
    let mut sightings = Vec::from_iter(all.iter().map(|_| Sightings::default()));
    trial.play(&followed, &watched, |world, tick, news| {
        for (expectation, seen) in all.iter().zip(&mut sightings).filter(|it| it.1.within.is_none())
        {
            let holds =
                |&&entity: &&Entity| expectation.claim.holds(world, entity, news.events_of(entity));
            let Some(&entity) = expectation.entities.iter().find(holds) else { continue };
            let distance = |it: Tick| {
                it.number
                    .abs_diff(it.number.clamp(expectation.ticks.start, expectation.ticks.end - 1))
            };
            match distance(tick) {
                0 => seen.within = Some((entity, tick)),
                far if seen.outside.is_none_or(|(_, known)| far < distance(known)) => {
                    seen.outside = Some((entity, tick))
                }
                _ => {}
            }
        }
        coverage.iter_mut().try_for_each(|it| it.note((world, &trial.script.names), &watched, news))
    })?;
    let complaint = |(expectation, seen): (&Expectation, Sightings)| {
        let case = Case { trial, places, expectation };
        match (expectation.is_never, seen.within) {
            (true, Some((entity, tick))) => case.why(entity, tick).map(Some),
            (false, None) => case.why_not(seen.outside).map(Some),
            _ => Ok(None),
        }
    };
    all.iter().zip(sightings).map(complaint).collect()
}

/// An expectation that has failed.
struct Case<'a> {
    trial: &'a Trial<'a>,
    places: &'a Places,
    expectation: &'a Expectation,
}

/// What those who are asked did within an expectation's ticks.
#[derive(Default)]
struct Instead {
    /// By first appearance, and how often.
    deeds: Vec<(String, u64)>,
    /// How the action that was to finish ended, and how often.
    endings: BTreeMap<&'static str, u64>,
}

fn led(
    lead: &'static str,
    lines: impl IntoIterator<Item = String>,
) -> impl Iterator<Item = (&'static str, String)> {
    [lead].into_iter().chain(std::iter::repeat("")).zip(lines)
}

impl Case<'_> {
    fn when(&self, entity: Entity, tick: Tick) -> String {
        format!(
            "for {} on {}",
            self.trial.script.names.of(entity),
            words::moment(self.trial.world.calendar(), tick)
        )
    }

    /// All that an owner can do to make the claim hold: for itself, if it `is_subject`, or for another.
    fn goals(&self, outline: &Outline<'_>, is_subject: bool) -> Vec<Goal> {
        let (script, claim) = (&self.trial.script, &self.expectation.claim);
        let is_wanted = |title: &str, is_action: bool| match *claim {
            Claim::Starts(action) | Claim::Finishes(action) => {
                is_action && title == script.names.action(action)
            }
            Claim::Has { field, .. } if is_action => {
                script.writers_of(field, is_subject).any(|it| script.names.action(it) == title)
            }
            _ if !is_subject => false,
            Claim::Has { ref name, .. } => {
                title.starts_with(&format!("set({name}:"))
                    || (title.starts_with("set(") && title.contains(&format!(", {name}:")))
            }
            Claim::Enters { .. } => false,
        };
        let mut goals = Vec::new();
        for (tree, it) in outline.trees.iter().enumerate() {
            let nodes =
                it.nodes.iter().enumerate().filter(|(_, it)| is_wanted(&it.title, it.is_action));
            goals.extend(nodes.map(|(node, _)| Goal::Node { tree, node }));
        }
        for (arc, it) in outline.arcs.iter().enumerate().filter(|_| is_subject) {
            let states = it.states.iter().enumerate().filter(|&(at, own)| match claim {
                Claim::Enters { arc, state } => it.name == arc && own.name == state,
                // The first state has had its say.
                Claim::Has { name, .. } => at > 0 && own.writes.contains(&&**name),
                _ => false,
            });
            goals.extend(states.map(|(state, _)| Goal::State { arc, state }));
        }
        goals
    }

    /// For what should never have happened.
    fn why(&self, entity: Entity, wanted: Tick) -> Result<Complaint> {
        let (outline, names) = (self.trial.outline(entity)?, &self.trial.script.names);
        let (scene, goals, mut lines) = (
            Scene { outline: &outline, places: self.places },
            self.goals(&outline, true),
            Vec::new(),
        );
        self.trial.play(&[], &[entity], |world, tick, _| {
            if !world.is_alive(entity) || !(tick.number..=tick.number + 1).contains(&wanted.number)
            {
                return Ok(());
            }
            let explanation = names.spell_all(world.explain(entity)?);
            for &goal in &goals {
                match goal {
                    Goal::Node { tree, node } if tick.number == wanted.number => {
                        let slot = explanation.slots.iter().find(|it| {
                            it.position == Some(tree)
                                && it.nodes[node].status != NodeStatus::NotReached
                        });
                        lines.extend(slot.into_iter().flat_map(|slot| reasons(scene, slot, node)));
                    }
                    // A transition is seen only before it is taken.
                    Goal::State { arc, state } if tick.number < wanted.number => {
                        let arc = &outline.arcs[arc];
                        let ways = explanation
                            .arcs
                            .iter()
                            .filter(|it| it.name == arc.name)
                            .flat_map(|it| &it.transitions);
                        let ways = ways.filter(|it| it.0 == arc.states[state].name);
                        lines.extend(ways.map(|(target, on)| {
                            format!(
                                "`{}` leads to `{target}`  [{}:{}:{}]",
                                on.text, on.file, on.line, on.column
                            )
                        }));
                    }
                    _ => {}
                }
            }
            Ok(())
        })?;
        Ok(led("instead:", [format!("it happened {}", self.when(entity, wanted))])
            .chain(led("why:", lines))
            .collect())
    }

    fn why_not(&self, outside: Option<(Entity, Tick)>) -> Result<Complaint> {
        let (names, expectation) = (&self.trial.script.names, self.expectation);
        let mut witnesses = Vec::new();
        for &entity in
            expectation.entities.iter().step_by(expectation.entities.len().div_ceil(MOST_WITNESSES))
        {
            let outline = self.trial.outline(entity)?;
            witnesses.push((entity, self.goals(&outline, true), outline));
        }
        let subjects = Vec::from_iter(witnesses.iter().map(|it| it.0));
        if matches!(expectation.claim, Claim::Has { .. }) {
            let others = self
                .trial
                .world
                .program()
                .declarations()
                .filter_map(|it| names.members(it.0).first());
            for &entity in others.filter(|it| !subjects.contains(it)) {
                let outline = self.trial.outline(entity)?;
                let goals = self.goals(&outline, false);
                if !goals.is_empty() && witnesses.len() < 2 * MOST_WITNESSES {
                    witnesses.push((entity, goals, outline));
                }
            }
        }
        let entities = Vec::from_iter(witnesses.iter().map(|it| it.0));
        let (mut inquiry, mut instead, mut was_there, mut gone) =
            (Inquiry::default(), Instead::default(), None, None);
        self.trial.play(&entities, &entities, |world, tick, news| {
            for (entity, goals, outline) in
                witnesses.iter().filter(|_| expectation.ticks.contains(&tick.number))
            {
                if !world.is_alive(*entity) {
                    gone.get_or_insert((*entity, tick));
                    continue;
                }
                if subjects.contains(entity) {
                    instead.note(self, (world, news), *entity, tick)?;
                }
                let (explanation, scene) = (
                    names.spell_all(world.explain(*entity)?),
                    Scene { outline, places: self.places },
                );
                if !goals.is_empty()
                    && inquiry.hear((*entity, tick), scene, goals, (&explanation, world.calendar()))
                {
                    was_there.get_or_insert((*entity, tick));
                }
            }
            Ok(())
        })?;

        let deeds = instead
            .deeds
            .iter()
            .map(|(it, count)| if *count > 1 { format!("{it} ×{count}") } else { it.clone() });
        let mut happened = vec![if instead.deeds.is_empty() {
            "nothing happened".into()
        } else {
            listed(deeds, MOST_ITEMS)
        }];
        happened.extend(outside.map(|(entity, tick)| {
            format!("it happened at another time: {}", self.when(entity, tick))
        }));
        let mut causes = Vec::from_iter(
            instead
                .endings
                .iter()
                .map(|(how, &count)| format!("it was {how}, {}", words::counted(count, "time"))),
        );
        causes.extend(gone.map(|(entity, tick)| {
            format!("it was too late {}, who had been despawned", self.when(entity, tick))
        }));
        if let Some((entity, tick)) = was_there.filter(|_| instead.endings.is_empty()) {
            let what = match expectation.claim {
                Claim::Has { .. } => "what writes it ran, and left another value",
                Claim::Enters { .. } => "it was in that state already",
                Claim::Starts(_) => "it had been started earlier",
                Claim::Finishes(_) => "it was still under way",
            };
            causes.push(format!("{what}, {}", self.when(entity, tick)));
        }
        for [cause, when] in inquiry.causes(names, self.trial.world.calendar()) {
            causes.extend([cause, format!("  {when}")]);
        }
        if witnesses.iter().all(|it| it.1.is_empty()) {
            causes.extend(self.lack(witnesses[0].0, &witnesses[0].2));
        }
        Ok(led("instead:", happened).chain(led("why not:", causes)).collect())
    }

    /// For an owner that has no way at all to what is expected.
    fn lack(&self, entity: Entity, outline: &Outline<'_>) -> Vec<String> {
        let (names, scene) = (&self.trial.script.names, Scene { outline, places: self.places });
        let who = names.of(entity);
        let action = match &self.expectation.claim {
            Claim::Starts(action) | Claim::Finishes(action) => names.action(*action),
            Claim::Enters { arc, .. } => return vec![format!("`{arc}` does not run for {who}")],
            Claim::Has { name, .. } => {
                return vec![format!(
                    "no action writes `{name}`, and no `set` or later state of {who}"
                )];
            }
        };
        let homes =
            self.places.0.behaviors.iter().filter_map(|(name, heads)| {
                Some((name, &heads.iter().find(|it| it.0 == action)?.1))
            });
        let mut lines = vec![format!("no link or block of {who} leads to `{action}`")];
        lines.extend(
            homes.take(MOST_ITEMS).map(|(name, spot)| format!("  it is in `{name}`  [{spot}]")),
        );
        for (tree, block) in
            outline.trees.iter().filter_map(|it| Some((it.name, it.block?))).take(2 * MOST_ITEMS)
        {
            let place =
                self.places.block(outline, block).map(|it| format!("  [{it}]")).unwrap_or_default();
            lines.push(format!("  {} runs `{tree}`{place}", block_title(scene, block)));
        }
        lines
    }
}

impl Instead {
    fn add(&mut self, deed: String) {
        match self.deeds.iter_mut().find(|it| it.0 == deed) {
            Some((_, count)) => *count += 1,
            None => self.deeds.push((deed, 1)),
        }
    }

    fn note(
        &mut self,
        case: &Case<'_>,
        (world, news): (&World, &News),
        entity: Entity,
        tick: Tick,
    ) -> Result {
        let (names, claim, is_first) = (
            &case.trial.script.names,
            &case.expectation.claim,
            tick.number == case.expectation.ticks.start,
        );
        let events = news.events_of(entity);
        match claim {
            Claim::Has { name, field, .. } => {
                let held = world
                    .get(entity, *field)
                    .map(|it| format!("{name} = {}", brief(&names.spell(&it))));
                // A few stand for a number that keeps changing.
                let is_new = |it: &String| {
                    self.deeds.len() <= 100 && self.deeds.iter().all(|known| known.0 != *it)
                };
                held.ok().filter(is_new).into_iter().for_each(|it| self.add(it));
            }
            Claim::Enters { arc, .. } => {
                let is_entry = events
                    .iter()
                    .any(|it| matches!(&it.what, What::Entered { arc: own, .. } if own == arc));
                let arcs =
                    if is_entry || is_first { world.explain(entity)?.arcs } else { Vec::new() };
                for state in arcs.iter().filter(|it| it.name == arc).filter_map(|it| it.state) {
                    self.add(format!(
                        "{} {arc}.{state}",
                        if is_entry { "entered" } else { "was in" }
                    ));
                }
            }
            Claim::Starts(_) | Claim::Finishes(_) => {
                for event in events {
                    let (action, ending) = match event.what {
                        What::Started { action, .. } => {
                            self.add(format!("started {}", names.action(action)));
                            continue;
                        }
                        What::Halted(action) => (action, "broken off"),
                        What::Finished(action, Outcome::Failure)
                        | What::Completed(action, Outcome::Failure) => {
                            (action, "failed by the scenario")
                        }
                        _ => continue,
                    };
                    if matches!(*claim, Claim::Finishes(wanted) if wanted == action) {
                        *self.endings.entry(ending).or_default() += 1;
                    }
                }
                let is_quiet =
                    is_first && !events.iter().any(|it| matches!(it.what, What::Started { .. }));
                world
                    .running_actions(entity)?
                    .filter(|_| is_quiet)
                    .for_each(|it| self.add(format!("went on with {}", it.name)));
            }
        }
        Ok(())
    }
}
