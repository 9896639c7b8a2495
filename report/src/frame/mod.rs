//! What is kept of one tick. It borrows nothing, so that a page can be made of it much later.

pub(crate) mod brain;

use std::sync::Arc;

use sbvm_runtime::{Channel, Entity, NodeStatus, Verdict, World};

use crate::beat::{Beat, Waits, clipped};
use crate::census::{Count, occupations};
use crate::{Event, Naming, Result, Tally, Tick, What};
use brain::Brain;

const MOST_PROSE: usize = 4;
pub(crate) const LONGEST_PROSE: usize = 2000;

pub(crate) struct Frame {
    pub tick: Tick,
    /// For each subject.
    pub sights: Vec<Sight>,
    pub tally: Tally,
    /// If the crowd was counted.
    pub count: Option<Count>,
}

/// A life arc, the relationship that it runs on, and a state.
pub(crate) type State = (String, Option<String>, String);

/// One subject in one tick.
#[derive(Default)]
pub(crate) struct Sight {
    pub beats: Vec<Beat>,
    pub entered: Vec<State>,
    /// None once it has been despawned.
    pub view: Option<Arc<View>>,
}

/// Something that lasts, and what it is a part of.
pub(crate) struct Stretch {
    pub name: String,
    pub within: String,
}

/// How an entity stands. It serves until the next is taken.
pub(crate) struct View {
    pub block: Option<Stretch>,
    pub winner: Option<Stretch>,
    /// Each with its behavior.
    pub occupations: Vec<(Channel, Stretch, String)>,
    pub brain: Brain,
    /// The nodes that its walk entered: the position of the tree in its outline, and that of the node.
    pub entered_nodes: Vec<(usize, usize)>,
}

/// A watched entity.
pub(crate) struct Subject {
    pub entity: Entity,
    pub name: String,
    pub owner: String,
    /// Tags and texts.
    pub prose: Vec<(String, String)>,
    waits: Waits,
    view: Option<Arc<View>>,
    /// The beats of its last tick.
    last: Vec<Beat>,
}

impl Subject {
    pub fn new(world: &mut World, name: String, entity: Entity) -> Result<Subject> {
        world.watch(entity, true)?;
        let owner = world.name_of(entity)?;
        let prose = world.program().prose(owner).take(MOST_PROSE);
        Ok(Subject {
            entity,
            name,
            owner: owner.to_owned(),
            prose: prose.map(|(tag, text)| (tag.into(), clipped(text, LONGEST_PROSE))).collect(),
            waits: Waits::under_way(world, entity),
            view: None,
            last: Vec::new(),
        })
    }

    /// Looks at it after a tick. Its view is taken anew if it `is_due`, or if the tick went otherwise than the last.
    pub fn see(
        &mut self,
        (world, names): (&World, &impl Naming),
        (tick, events): (Tick, &[Event]),
        is_due: bool,
    ) -> Result<Sight> {
        let state = |event: &Event| match &event.what {
            What::Entered { arc, state, relationship } => Some((
                arc.clone(),
                relationship.map(|it| names.owner(it).to_owned()),
                state.clone(),
            )),
            _ => None,
        };
        let mut beats = Beat::all(events, world.program(), names);
        beats.extend(self.waits.begun(world, self.entity, tick));
        let is_same = |(one, other): (&Beat, &Beat)| one.is_like(other);
        let has_turned =
            beats.len() != self.last.len() || !beats.iter().zip(&self.last).all(is_same);
        if has_turned {
            self.last.clone_from(&beats);
        }
        if !world.is_alive(self.entity) {
            self.view = None;
        } else if is_due || has_turned || self.view.is_none() {
            self.view = Some(Arc::new(View::of(world, names, self.entity)?));
        }
        Ok(Sight {
            beats,
            entered: events.iter().filter_map(state).collect(),
            view: self.view.clone(),
        })
    }
}

impl View {
    fn of(world: &World, names: &impl Naming, entity: Entity) -> Result<View> {
        let explanation = names.spell_all(world.explain(entity)?);
        let stretch =
            |name: &str, within: &str| Stretch { name: name.into(), within: within.into() };
        let winner = explanation.slots.iter().find(|slot| slot.verdict == Verdict::Won);
        let mut entered_nodes = Vec::new();
        for (tree, slot) in explanation.slots.iter().filter_map(|it| Some((it.position?, it))) {
            let nodes = slot.nodes.iter().enumerate();
            let entered = nodes.filter(|(_, it)| it.status != NodeStatus::NotReached);

            entered_nodes
                .extend(entered.filter(|(_, it)| !it.is_remembered).map(|(at, _)| (tree, at)));
        }
        let occupations = occupations(world, entity)?.into_iter();
        Ok(View {
            block: explanation
                .block
                .as_ref()
                .map(|it| stretch(it.name.unwrap_or("block"), it.schedule)),
            winner: winner.map(|it| stretch(it.tree, it.priority)),
            occupations: occupations
                .map(|it| (it.channel, stretch(it.name, &it.path.join(" › ")), it.path[0].into()))
                .collect(),
            entered_nodes,
            brain: Brain::of(explanation),
        })
    }
}
