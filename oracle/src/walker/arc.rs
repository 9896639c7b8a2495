//! What life arcs mean.

use sbvm_base::hash;
use sbvm_base::hidden::STATE_SUFFIX;
use sbvm_sbir::{Expr, LifeArc, State, Transition, Write};

use super::actor::{Actor, DrawCounts};
use crate::{Host, Spawn, Value};

/// One owner's progress through an arc.
pub(super) struct ArcState<'w> {
    arc: &'w LifeArc,
    /// `None` before the owner's first tick.
    current: Option<u32>,
    /// For each transition of that state, when it begins to hold, if it is an `after`.
    deadlines: Vec<Option<i64>>,
    draws: DrawCounts,
    /// The events of its first tick, until its second.
    first_events: Vec<&'w str>,
}

/// A write that lands when the phase ends.
pub(super) struct DeferredWrite<'w> {
    pub(super) target: Spawn,
    pub(super) field: &'w str,
    pub(super) value: Value,
}

impl<'w> ArcState<'w> {
    pub(super) fn new(arc: &'w LifeArc) -> Self {
        ArcState {
            arc,
            current: None,
            deadlines: Vec::new(),
            draws: DrawCounts::default(),
            first_events: Vec::new(),
        }
    }

    pub(super) fn step(
        &mut self,
        actor: &mut Actor<'_, 'w>,
        host: &mut impl Host,
        deferred: &mut Vec<DeferredWrite<'w>>,
    ) {
        let (sent, mut again) =
            (actor.body.events(actor.scene.world), std::mem::take(&mut self.first_events));
        again.retain(|event| !sent.contains(event));
        if self.current.is_none() {
            self.first_events = sent;
        }
        again.iter().for_each(|event| actor.body.set(event, Value::Bool(true)));
        self.advance(actor, host, deferred);
        again.iter().for_each(|event| actor.body.set(event, Value::Bool(false)));
    }

    fn advance(
        &mut self,
        actor: &mut Actor<'_, 'w>,
        host: &mut impl Host,
        deferred: &mut Vec<DeferredWrite<'w>>,
    ) {
        let Some(position) = self.next_state(actor) else { return };
        let world = actor.scene.world;
        let (name, state) = (&world[self.arc.name], &self.arc.states[position as usize]);
        if let Some(left) = self.current.replace(position) {
            let State { writes, transitions, exits, .. } = &self.arc.states[left as usize];
            self.write(actor, (left, writes.len() + transitions.len()), exits, deferred);
        }
        host.enter(actor.body.entity, name, &world[state.name]);
        let (field, symbol) =
            (format!("{name}{STATE_SUFFIX}"), Value::Symbol(world[state.name].to_owned()));
        if actor.body.can_store(&field, &symbol) {
            actor.body.set(&field, symbol);
        }
        self.write(actor, (position, 0), &state.writes, deferred);
        let deadline = |(index, transition): (u32, &Transition)| {
            let Expr::After(duration) = world[transition.when.expr] else { return None };
            let site = hash::site(name, position, index);
            Some(actor.deadline(&actor.work_out(duration, site, &mut self.draws)))
        };
        self.deadlines =
            (state.writes.len() as u32..).zip(&state.transitions).map(deadline).collect();
    }

    /// Makes a block of a `state`'s writes, whose draws follow so many `earlier` ones.
    fn write(
        &mut self,
        actor: &mut Actor<'_, 'w>,
        (state, earlier): (u32, usize),
        writes: &[Write],
        deferred: &mut Vec<DeferredWrite<'w>>,
    ) {
        let world = actor.scene.world;
        for (index, write) in (earlier as u32..).zip(writes) {
            let value = actor.work_out(
                write.value,
                hash::site(&world[self.arc.name], state, index),
                &mut self.draws,
            );
            let (field, value) = (&world[write.field], actor.scene.typed(value, write.ty));
            match write.target.map(|target| actor.compute(target)) {
                None => actor.body.write(world, field, value),
                Some(Value::Entity(Some(target))) => {
                    deferred.push(DeferredWrite { target, field, value })
                }
                Some(_) => {}
            }
        }
    }

    fn next_state(&self, actor: &Actor) -> Option<u32> {
        let Some(current) = self.current else { return Some(0) };
        let transitions = &self.arc.states[current as usize].transitions;
        let holds = |(transition, deadline): &(&Transition, &Option<i64>)| {
            deadline.map_or_else(|| actor.holds(transition.when), |it| it <= actor.scene.now)
        };
        transitions.iter().zip(&self.deadlines).find(holds).map(|(it, _)| it.target)
    }
}
