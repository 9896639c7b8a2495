//! The game's own side: where the rabbits are, and how they carry actions out.

use sbvm::{Action, Actor, Batch, Entity, Group, Halted, Host, Status, Ticket};

pub type Point = [f32; 2];

/// The seconds of a tick.
pub const STEP: f32 = 1.0 / 60.0;
pub const MEADOW: Point = [1.5, 1.0];

pub const GO: Action = Action::named("Go");
pub const WANDER: Action = Action::named("Wander");
pub const FLEE: Action = Action::named("Flee");
pub const GRAZE: Action = Action::named("Graze");
pub const DRINK: Action = Action::named("Drink");

#[derive(Clone, Copy)]
pub struct Task {
    pub action: Action,
    ticket: Ticket,
    stride: Point,
    ticks_left: u32,
}

pub struct Rabbits {
    pub group: Group,
    pub positions: Vec<Point>,
    pub tasks: Vec<Option<Task>>,
    pub hunger: Vec<f32>,
    pub thirst: Vec<f32>,
    pub danger: Vec<f32>,
    pub finished: Vec<Ticket>,
    pub places: Vec<(Entity, Point)>,
    clock: f64,
    dice: fastrand::Rng,
}

impl Default for Rabbits {
    fn default() -> Self {
        Rabbits::new(Group::new())
    }
}

fn distance(a: Point, b: Point) -> f32 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
}

impl Rabbits {
    pub fn new(group: Group) -> Self {
        let (entities, mut dice) = (group.entities(), fastrand::Rng::with_seed(1));
        let positions = entities.iter().map(|_| MEADOW.map(|side| side * dice.f32())).collect();
        let [hunger, thirst] = [(); 2].map(|()| entities.iter().map(|_| dice.f32()).collect());
        let (tasks, danger) = (vec![None; entities.len()], vec![9.0; entities.len()]);
        let (finished, places, clock) = Default::default();
        Rabbits { group, positions, tasks, hunger, thirst, danger, finished, places, clock, dice }
    }

    pub fn hawk(&self) -> Point {
        [
            0.75 + 0.6 * (self.clock * 0.23).sin() as f32,
            0.5 + 0.38 * (self.clock * 0.37).sin() as f32,
        ]
    }

    pub fn act(&mut self) {
        self.clock += f64::from(STEP);
        let hawk = self.hawk();
        for (at, (position, slot)) in self.positions.iter_mut().zip(&mut self.tasks).enumerate() {
            self.hunger[at] = (self.hunger[at] + STEP / 25.0).min(1.0);
            self.thirst[at] = (self.thirst[at] + STEP / 90.0).min(1.0);
            self.danger[at] = distance(*position, hawk);
            let Some(task) = slot else { continue };
            *position = [position[0] + task.stride[0], position[1] + task.stride[1]];
            task.ticks_left -= 1;
            if let Some(task) = slot.take_if(|task| task.ticks_left == 0) {
                match task.action {
                    GRAZE => self.hunger[at] = 0.0,
                    DRINK => self.thirst[at] = 0.0,
                    _ => {}
                }
                self.finished.push(task.ticket);
            }
        }
    }

    pub fn nearest(&self, point: Point) -> usize {
        let distances = self.positions.iter().map(|&it| distance(it, point)).enumerate();
        distances.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(at, _)| at)
    }

    pub fn count(&self, action: Action) -> usize {
        self.tasks.iter().flatten().filter(|task| task.action == action).count()
    }

    fn around(&mut self, [x, y]: Point, reach: f32) -> Point {
        let (angle, radius) =
            (self.dice.f32() * std::f32::consts::TAU, reach * self.dice.f32().sqrt());
        [x + radius * angle.cos(), y + radius * angle.sin()]
    }

    /// Where an action leads, and the seconds that it takes.
    fn plan(&mut self, action: Action, actor: &Actor<'_, '_>, here: Point) -> Option<(Point, f32)> {
        let pace = actor.argument::<f64>("pace").map_or(0.1, |it| it.clamp(0.001, 10.0) as f32);
        let goal = match action {
            GO => {
                let place = actor.argument::<Option<Entity>>("to").ok()??;
                self.around(self.places.iter().find(|it| it.0 == place)?.1, 0.07)
            }
            WANDER => self.around(here, pace * 2.0),
            FLEE => {
                let hawk = self.hawk();
                let scale = 0.15 / distance(here, hawk).max(1e-4);
                self.around([0, 1].map(|it| here[it] + (here[it] - hawk[it]) * scale), 0.05)
            }
            GRAZE | DRINK => return Some((here, 3.0)),
            _ => return Some((here, 1.0)),
        };
        // What leads out of the meadow is mirrored back in.
        let goal = [0, 1].map(|it| {
            (MEADOW[it] - (goal[it].abs() % (2.0 * MEADOW[it]) - MEADOW[it]).abs()).max(0.0)
        });
        Some((goal, distance(here, goal) / pace))
    }
}

impl Host for Rabbits {
    fn act(&mut self, batch: &mut Batch<'_>) {
        let action = batch.action();
        batch.each(|actor| {
            let Some(at) = self.group.position(actor.entity()) else { return Status::Success };
            let here = self.positions[at];
            let Some((goal, seconds)) = self.plan(action, actor, here) else {
                return Status::Failure;
            };
            let ticks_left = ((seconds / STEP) as u32).max(1);
            let stride = [0, 1].map(|it| (goal[it] - here[it]) / ticks_left as f32);
            self.tasks[at] = Some(Task { action, ticket: actor.defer(), stride, ticks_left });
            Status::Pending
        });
    }

    fn halt(&mut self, halted: Halted) {
        if let Some(at) = self.group.position(halted.entity) {
            self.tasks[at] = None;
        }
    }
}
