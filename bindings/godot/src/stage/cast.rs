//! Which node plays which entity. Nodes are kept by id, since a script may free one at any time.

use std::collections::BTreeMap;
use std::rc::Rc;

use godot::classes::Script;
use godot::prelude::*;
use rustc_hash::FxHashMap;
use sbvm::{Entity, Field, Point, Program, Role, World};

use super::Stage;
use super::methods::Methods;
use crate::error::{Result, logged};

/// What an NPC's node asks for.
pub struct Casting {
    pub npc: InstanceId,
    /// Its parent.
    pub actor: Option<InstanceId>,
    pub path: String,
    pub template: String,
    pub fields: VarDictionary,
    pub prefix: String,
    pub is_active: bool,
}

pub struct Part {
    pub casting: Casting,
    pub entity: Entity,
    pub is_spawned: bool,
    pub methods: Rc<Methods>,
    body: Option<(Body, Field<Point>)>,
    /// What the world was last told.
    is_paused: Option<bool>,
}

/// Only an active part's is used, whose parent is in the tree and so alive.
enum Body {
    Flat(Gd<Node2D>),
    Solid(Gd<Node3D>),
}

#[derive(Default)]
pub struct Cast {
    pub parts: FxHashMap<InstanceId, Part>,
    players: FxHashMap<Entity, InstanceId>,
    /// By a node's path: the entities of a restored save that wait for it.
    pub unclaimed: BTreeMap<String, Entity>,
    /// Those who left in the middle of a tick.
    departed: Vec<Part>,
    /// By script and prefix.
    methods: FxHashMap<(InstanceId, String), Rc<Methods>>,
}

impl Cast {
    pub fn part_of(&self, entity: Entity) -> Option<&Part> {
        self.parts.get(self.players.get(&entity)?)
    }

    fn add(&mut self, world: &World, casting: Casting, entity: Entity, is_spawned: bool) {
        let actor = casting.actor.and_then(|it| Gd::<Node>::try_from_instance_id(it).ok());
        let methods = actor
            .as_ref()
            .and_then(|it| it.get_script())
            .map(|it| self.methods_of(&it, &casting.prefix, world.program()));
        let position = world
            .program()
            .field::<Point>("position")
            .ok()
            .filter(|&it| world.get(entity, it).is_ok());
        let body = actor.and_then(|it| {
            it.try_cast().map(Body::Flat).or_else(|it| it.try_cast().map(Body::Solid)).ok()
        });
        self.players.insert(entity, casting.npc);
        let part = Part {
            casting,
            entity,
            is_spawned,
            methods: methods.unwrap_or_default(),
            body: body.zip(position),
            is_paused: None,
        };
        self.parts.insert(part.casting.npc, part);
    }

    fn remove(&mut self, npc: InstanceId) -> Option<Part> {
        self.parts.remove(&npc).inspect(|part| _ = self.players.remove(&part.entity))
    }

    /// Empties it, and returns the parts in the order that their entities were spawned.
    pub fn clear(&mut self) -> Vec<Part> {
        let mut parts = Vec::from_iter(self.parts.drain().map(|it| it.1));
        parts.sort_by_key(|it| it.entity.number());
        self.players.clear();
        self.methods.clear();
        parts
    }

    /// Looks up all methods and fields again, for another program.
    pub fn renew(&mut self, world: &World) {
        for part in self.clear() {
            self.add(world, part.casting, part.entity, part.is_spawned);
        }
    }

    fn methods_of(&mut self, script: &Gd<Script>, prefix: &str, program: &Program) -> Rc<Methods> {
        let entry = self.methods.entry((script.instance_id(), prefix.into()));
        entry.or_insert_with(|| Rc::new(Methods::of(script, prefix, program))).clone()
    }
}

impl Stage {
    pub fn entity_of(&self, npc: InstanceId) -> Option<Entity> {
        self.cast.borrow().parts.get(&npc).map(|it| it.entity)
    }

    pub fn actor_of(&self, entity: Entity) -> Option<Gd<Node>> {
        Gd::try_from_instance_id(self.cast.borrow().part_of(entity)?.casting.actor?).ok()
    }

    /// The path of each NPC's node, with its entity.
    pub fn paths(&self) -> BTreeMap<String, Entity> {
        self.cast.borrow().parts.values().map(|it| (it.casting.path.clone(), it.entity)).collect()
    }

    pub fn join(&self, casting: Casting) -> Result {
        if self.entity_of(casting.npc).is_some() {
            return Ok(());
        }
        let is_declared = |it: (&str, Role)| it.0 == casting.template && it.1 != Role::Template;
        let is_spawned = !self.world()?.program().declarations().any(is_declared);
        let saved = self.cast.borrow_mut().unclaimed.remove(&casting.path);
        let entity = match saved.filter(|_| is_spawned) {
            Some(entity) => entity,
            None if is_spawned => self.spawn_for(&casting)?,
            None => self.world()?.find(&casting.template)?,
        };
        // The node that played it until now, as in the last scene, gives way.
        let earlier = self.cast.borrow().players.get(&entity).copied();
        earlier.into_iter().for_each(|npc| self.leave(npc));
        let mut world = self.world()?;
        world.reissue(entity)?;
        self.cast.borrow_mut().add(&world, casting, entity, is_spawned);
        Ok(())
    }

    fn spawn_for(&self, casting: &Casting) -> Result<Entity> {
        let entity = self.world()?.spawn(&*casting.template)?;
        for (name, value) in casting.fields.iter_shared() {
            logged(|| {
                self.set(entity, &name.to_string(), &value).map_err(|it| it.about(&casting.path))
            });
        }
        Ok(entity)
    }

    /// For a node that has another path, or is back in the tree, perhaps under another parent.
    pub fn recast(&self, casting: Casting) {
        logged(|| {
            let (world, mut cast) = (self.world()?, self.cast.borrow_mut());
            if let Some(part) = cast.remove(casting.npc) {
                cast.add(&world, casting, part.entity, part.is_spawned);
            }
            Ok(())
        });
    }

    pub fn set_active(&self, npc: InstanceId, is_active: bool) {
        if let Some(part) = self.cast.borrow_mut().parts.get_mut(&npc) {
            part.casting.is_active = is_active;
        }
    }

    pub fn leave(&self, npc: InstanceId) {
        let part = self.cast.borrow_mut().remove(npc);
        self.cast.borrow_mut().departed.extend(part);
        if let Ok(mut world) = self.world() {
            self.see_off(&mut world);
        }
    }

    fn see_off(&self, world: &mut World) {
        for Part { entity, is_spawned, .. } in self.cast.borrow_mut().departed.drain(..) {
            if is_spawned {
                world.despawn(entity);
                continue;
            }
            // It goes on without a node, so what it is doing starts anew. One that is despawned does nothing.
            let tickets =
                world.running_actions(entity).into_iter().flatten().filter_map(|it| it.ticket);
            self.abandoned
                .borrow_mut()
                .extend(tickets.filter_map(|it| self.running.borrow_mut().remove(&it)));
            _ = world.set_paused(entity, false).and_then(|()| world.reissue(entity));
        }
    }

    /// Tells the world where the nodes are, and which of them pause.
    pub(super) fn feed(&self, world: &mut World) {
        self.see_off(world);
        let (mut cast, mut gone) = (self.cast.borrow_mut(), Vec::new());
        for part in cast.parts.values_mut() {
            match part.feed(world) {
                Ok(()) => {}
                Err(_) if !world.is_alive(part.entity) => gone.push(part.casting.npc),
                Err(error) => godot_error!("sbvm: {}: {error}", part.casting.path),
            }
        }
        gone.into_iter().for_each(|npc| _ = cast.remove(npc));
    }
}

impl Part {
    fn feed(&mut self, world: &mut World) -> Result {
        let is_paused = !self.casting.is_active;
        if self.is_paused.replace(is_paused) != Some(is_paused) {
            world.set_paused(self.entity, is_paused)?;
        }
        let Some((body, field)) = self.body.as_ref().filter(|_| !is_paused) else { return Ok(()) };
        let position = match body {
            Body::Flat(node) => Point::from(node.get_global_position().to_array()),
            Body::Solid(node) => Point::from(node.get_global_position().to_array()),
        };
        Ok(world.set(self.entity, *field, &position)?)
    }
}
