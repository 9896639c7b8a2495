//! Lists what never ran, with what kept it off.

use std::collections::BTreeMap;
use std::io::Write;

use sbvm::Entity;
use sbvm_base::text::Plain;
use sbvm_scenario::Naming;

use super::coverage::{Coverage, MOST_OF_A_KIND, Owner, Thing};
use super::trial::Trial;
use crate::failure::Result;
use crate::inquiry::{Goal, Inquiry, Scene, block_title};
use crate::paint::{BAD, BOLD, FAINT};
use crate::words::{counted, listed};

/// For one gap: of each owner, and in all.
const WITNESSES_OF_A_KIND: usize = 4;
const MOST_WITNESSES: usize = 16;
const MOST_ACTIONS: usize = 8;

/// Something that never ran, and that is not just a part of another such.
struct Gap<'c> {
    thing: &'c Thing,
    title: String,
    causes: Vec<[String; 2]>,
}

pub fn write(out: &mut impl Write, coverage: &Coverage<'_>, trials: &[Trial<'_>]) -> Result {
    let unrun = coverage.things.iter().filter(|it| it.count == 0);
    let mut gaps = Vec::from_iter(unrun.filter_map(|thing| {
        Some(Gap { thing, title: title(coverage, thing)?, causes: Vec::new() })
    }));
    gaps.sort_by_key(|it| &it.thing.spot);
    trials.iter().try_for_each(|trial| inquire(coverage, trial, &mut gaps))?;

    let mut orphans = coverage.orphans().peekable();
    if !gaps.is_empty() || orphans.peek().is_some() {
        writeln!(out, "\n{BOLD}Never ran{BOLD:#}")?;
    }
    for Gap { thing, title, causes } in &gaps {
        let place = thing.spot.as_ref().map(|it| format!("  [{it}]")).unwrap_or_default();
        writeln!(out, "  {BAD}{}{BAD:#}{FAINT}{}{FAINT:#}", Plain(title), Plain(&place))?;
        let owners = listed(thing.copies.iter().map(|it| coverage.owners[it.0].name), 3);
        match causes.first() {
            Some([cause, when]) => {
                writeln!(out, "      {}\n        {}", Plain(cause), Plain(when))?
            }
            None => writeln!(out, "      no scenario has a living entity of {}", Plain(&owners))?,
        }
    }
    for (sort, name, parts) in orphans {
        let place = parts.first().map(|it| format!("  [{}]", it.1)).unwrap_or_default();
        writeln!(
            out,
            "  {BAD}the {sort} `{}`{BAD:#}{FAINT}{}{FAINT:#}\n      nobody has it",
            Plain(name),
            Plain(&place)
        )?;
    }
    let share = |noun, is_meant: fn(Goal) -> bool| {
        let all = coverage.things.iter().filter(|it| is_meant(it.copies[0].1));
        format!(
            "{} of {}",
            all.clone().filter(|it| it.count > 0).count(),
            counted(all.count() as u64, noun)
        )
    };
    let nodes = share("node", |it| matches!(it, Goal::Node { .. }));
    let (blocks, states) = (
        share("block", |it| matches!(it, Goal::Block(_))),
        share("state", |it| matches!(it, Goal::State { .. })),
    );
    writeln!(out, "\n{nodes}, {blocks} and {states} ran.")?;
    if coverage.is_sampled {
        writeln!(out, "Nodes and blocks are counted for {MOST_OF_A_KIND} of each larger crowd.")?;
    }
    Ok(())
}

/// None for a node that goes with an earlier one.
fn title(coverage: &Coverage<'_>, thing: &Thing) -> Option<String> {
    let describe = |&(owner, goal): &(usize, Goal)| {
        let owner @ Owner { outline, .. } = &coverage.owners[owner];
        match goal {
            Goal::Block(at) => Some(format!(
                "{} of {}",
                block_title(Scene { outline, places: coverage.places }, at),
                outline.blocks[at].schedule
            )),
            Goal::State { arc, state } => Some(format!(
                "the state `{}.{}`",
                outline.arcs[arc].name, outline.arcs[arc].states[state].name
            )),
            Goal::Node { tree, node } => branch_title(coverage, owner, tree, node),
        }
    };
    thing.copies.iter().find_map(describe)
}

fn branch_title(
    coverage: &Coverage<'_>,
    owner: &Owner<'_>,
    tree: usize,
    at: usize,
) -> Option<String> {
    let (outline, has_run) =
        (&owner.outline.trees[tree], |at: usize| coverage.things[owner.nodes[tree][at]].count > 0);
    let (nodes, depth) = (&outline.nodes, outline.nodes[at].depth);
    let parent = (0..at).rfind(|&it| nodes[it].depth < depth);
    // The steps of a sequence go with the first that never ran.
    let is_step = parent.is_some_and(|it| nodes[it].title.split(' ').next() == Some("then"));
    let elder = (0..at)
        .rev()
        .take_while(|&it| nodes[it].depth >= depth)
        .find(|&it| nodes[it].depth == depth);
    if parent.is_some_and(|it| !has_run(it)) || (is_step && elder.is_some_and(|it| !has_run(it))) {
        return None;
    }
    let within =
        (at + 1..nodes.len()).take_while(|&it| nodes[it].depth + usize::from(is_step) > depth);
    let actions = listed(
        within.filter(|&it| nodes[it].is_action && !has_run(it)).map(|it| &nodes[it].title),
        MOST_ACTIONS,
    );
    let title = match parent {
        None => format!("the behavior `{}`", outline.name),
        Some(_) => format!(
            "the {} `{}` of {}",
            if nodes[at].is_action { "action" } else { "branch" },
            nodes[at].title,
            coverage.places.sites(outline).nth(at)?.behavior
        ),
    };
    Some(if actions.is_empty() { title } else { format!("{title}, with {actions}") })
}

/// Plays a scenario again for the gaps that have no cause yet.
fn inquire(coverage: &Coverage<'_>, trial: &Trial<'_>, gaps: &mut [Gap<'_>]) -> Result {
    let (names, mut questions) =
        (&trial.script.names, BTreeMap::<Entity, BTreeMap<usize, (usize, Vec<Goal>)>>::new());
    for (at, gap) in gaps.iter().enumerate().filter(|it| it.1.causes.is_empty()) {
        let witnesses = gap.thing.copies.iter().flat_map(|&(owner, goal)| {
            let members =
                names.members(coverage.owners[owner].name).iter().take(WITNESSES_OF_A_KIND);
            // A relationship's arcs are explained with a participant.
            members.map(move |&it| {
                (trial.world.participants(it).map_or(it, |all| all[0].entity), owner, goal)
            })
        });
        for (entity, owner, goal) in witnesses.take(MOST_WITNESSES) {
            questions
                .entry(entity)
                .or_default()
                .entry(at)
                .or_insert((owner, Vec::new()))
                .1
                .push(goal);
        }
    }
    let mut inquiries = Vec::from_iter(gaps.iter().map(|_| Inquiry::default()));
    trial.play(&[], &Vec::from_iter(questions.keys().copied()), |world, tick, _| {
        for (&entity, questions) in questions.iter().filter(|it| world.is_alive(*it.0)) {
            let explanation = names.spell_all(world.explain(entity)?);
            for (&gap, (owner, goals)) in questions {
                let scene =
                    Scene { outline: &coverage.owners[*owner].outline, places: coverage.places };
                inquiries[gap].hear((entity, tick), scene, goals, (&explanation, world.calendar()));
            }
        }
        Ok(())
    })?;
    gaps.iter_mut()
        .zip(inquiries)
        .for_each(|(gap, it)| gap.causes.extend(it.causes(names, trial.world.calendar())));
    Ok(())
}
