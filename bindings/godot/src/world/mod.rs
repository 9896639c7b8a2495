//! The node that owns a world.

mod crowds;
mod entities;

use std::rc::Rc;
use std::time::Duration;

use godot::classes::notify::NodeNotification;
use godot::prelude::*;
use sbvm::{Change, World};

use crate::batch::SbvmBatch;
use crate::error::{Result, logged, misuse, on_main_thread};
use crate::inspection;
use crate::project::SbvmProject;
use crate::stage::Stage;
use crate::values::Points;

const GROUP: &str = "_sbvm_worlds";

/// Runs a Storybook world, and ticks it at the start of each physics step.
///
/// A few characters are nodes, with an [SbvmNpc] each. A crowd needs none: see [method spawn_many] and [method on_action].
///
/// An entity is an [int], and 0 is nobody. A parameter called `who` also takes a declared name, an [SbvmNpc] or its
/// parent. Times and durations are seconds. A call that fails logs why, and changes nothing.
#[derive(GodotClass)]
#[class(init, base = Node)]
pub struct SbvmWorld {
    /// What it runs. When that is edited or replaced, the world reloads and keeps its state.
    #[export]
    project: Option<Gd<SbvmProject>>,
    /// Of all random draws. It is read when the world is first used.
    #[export]
    seed: i64,
    /// The time of day at which it starts; past 24, on a later day. It is read when the world is first used.
    #[export(range = (0.0, 24.0, or_greater))]
    start_hour: f64,
    /// How many of the story's seconds pass in one of the game's.
    #[export(range = (0.0, 600.0, or_greater))]
    #[init(val = 1.0)]
    time_scale: f64,
    /// What scripts get a point as. It is read when the world is first used.
    #[export]
    points: Points,
    /// Turn it off to call [method tick] yourself.
    #[export]
    #[init(val = true)]
    auto_tick: bool,
    stage: Option<Rc<Stage>>,
    /// What the last physics step logged, which the next does not repeat.
    complaint: Option<String>,
    base: Base<Node>,
}

#[godot_api]
impl INode for SbvmWorld {
    fn on_notification(&mut self, what: NodeNotification) {
        // The tree's signal outlasts a handler that frees this node, as `_physics_process` would not.
        let step = || (self.base().get_tree(), self.base().callable("_step"));
        match what {
            NodeNotification::ENTER_TREE => {
                let (mut tree, step) = step();
                tree.connect("physics_frame", &step);
                self.base_mut().add_to_group(GROUP);
                inspection::listen();
            }
            NodeNotification::EXIT_TREE => {
                let (mut tree, step) = step();
                tree.disconnect("physics_frame", &step);
            }
            NodeNotification::PREDELETE => {
                if let Some(stage) = self.stage.clone() {
                    let _unbound = self.base_mut();
                    stage.abandon_all();
                    stage.tell_of_abandoned();
                }
            }
            _ => {}
        }
    }
}

#[godot_api]
impl SbvmWorld {
    /// Entities without nodes were cut off in an action that has a handler. That comes before their next starts.
    #[signal]
    fn actions_halted(batch: Gd<SbvmBatch>);

    /// A life arc has entered a state for these entities.
    #[signal]
    fn states_entered(arc: StringName, state: StringName, entities: PackedInt64Array);

    /// It has taken up another version of its project. `changes` lists what did not carry over.
    #[signal]
    fn reloaded(changes: PackedStringArray);

    /// Runs one tick, calls methods and handlers, and moves the story's clock on by `seconds`.
    #[func(gd_self)]
    fn tick(this: Gd<Self>, seconds: f64) {
        logged(|| SbvmWorld::advance(this, seconds));
    }

    /// The story's seconds since the start of its first day.
    #[func]
    fn get_time(&mut self) -> f64 {
        logged(|| Ok(self.stage()?.world()?.now().as_secs_f64()))
    }

    /// All the world's state, and which node plays whom.
    #[func]
    fn save(&mut self) -> PackedByteArray {
        logged(|| Ok(self.stage()?.save()?[..].into()))
    }

    /// Goes back to what [method save] gave, even under an earlier version of the project. Returns whether it did.
    ///
    /// The nodes' actions are halted, and the next tick starts all that were running at the save. A spawned entity goes
    /// to the [SbvmNpc] with the path that it had, and is paused until there is one.
    #[func(gd_self)]
    fn restore(mut this: Gd<Self>, save: PackedByteArray) -> bool {
        logged(|| {
            let stage = this.bind_mut().stage()?;
            stage.restore(save.as_slice())?.iter().for_each(|change| godot_warn!("sbvm: {change}"));
            Ok(true)
        })
    }

    #[func(gd_self, rename = _step)]
    fn step(this: Gd<Self>) {
        if !this.bind().auto_tick || !this.is_inside_tree() || !this.can_process() {
            return;
        }
        let (id, seconds) =
            (this.instance_id(), this.get_physics_process_delta_time() * this.bind().time_scale);
        let complaint = SbvmWorld::advance(this, seconds).err().map(|it| it.to_string());
        if let Ok(mut this) = Gd::<Self>::try_from_instance_id(id) {
            let earlier = std::mem::replace(&mut this.bind_mut().complaint, complaint.clone());
            complaint
                .filter(|it| earlier.as_ref() != Some(it))
                .inspect(|it| godot_error!("sbvm: {it}"));
        }
    }
}

fn duration(name: &str, seconds: f64) -> Result<Duration> {
    Duration::try_from_secs_f64(seconds)
        .or_else(|_| misuse(format!("{name} cannot be {seconds} seconds")))
}

impl SbvmWorld {
    pub fn all_in(tree: &Gd<SceneTree>) -> impl Iterator<Item = Gd<SbvmWorld>> + use<> {
        let nodes = Vec::from_iter(tree.clone().get_nodes_in_group(GROUP).iter_shared());
        nodes.into_iter().filter_map(|it| it.try_cast().ok())
    }

    /// The world is made when it is first used, which may be before this node is ready.
    pub fn stage(&mut self) -> Result<Rc<Stage>> {
        on_main_thread()?;
        if let Some(stage) = &self.stage {
            return Ok(stage.clone());
        }
        let Some(project) = &mut self.project else {
            return misuse("this SbvmWorld has no `project`");
        };
        let start = duration("the start", self.start_hour * 3600.0)?;
        let world = World::builder(&project.bind_mut().program()?)
            .seed(self.seed.cast_unsigned())
            .start(start)
            .build()?;
        Ok(self.stage.insert(Rc::new(Stage::new(world, self.points))).clone())
    }

    fn advance(mut this: Gd<Self>, seconds: f64) -> Result {
        let (elapsed, stage) = (duration("a tick", seconds)?, this.bind_mut().stage()?);
        let project = this.bind().project.clone();
        // A version that cannot be taken up leaves the last one running.
        let reloaded = project.map_or(Ok(None), |mut it| stage.reload(&it.bind_mut().program()?));
        let mut node = this.upcast::<Node>();
        if let Ok(Some(changes)) = &reloaded {
            let changes = PackedStringArray::from_iter(
                changes.iter().map(|it: &Change| GString::from(&it.to_string())),
            );
            node.emit_signal("reloaded", vslice![changes]);
        }
        if node.is_instance_valid() {
            stage.tick(elapsed, &mut node)?;
        }
        reloaded.map(drop)
    }
}
