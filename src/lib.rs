//! Runs crowds of NPCs that are written in the Storybook language, by r3t Studios.
//!
//! A [`Program`] is compiled Storybook. A [`World`] holds entities and ticks them. The NPCs decide
//! what to do, and your game, as a [`Host`], carries their actions out.
//!
//! # Acting
//!
//! [`Handlers`] is a host with a closure for each action, which is lent your game's state.
//!
//! ```
//! use std::time::Duration;
//!
//! use sbvm::{Handlers, Status, World};
//!
//! let program = sbvm::compile_str(
//!     "template Guard { health: 100, uses behaviors: Duty }
//!      behavior Duty { choose { if(health < 20) { Flee } Patrol(paces: 3) } }",
//! )?;
//! let handlers = Handlers::<i64>::new()
//!     .on("Patrol", |walked, guard| {
//!         *walked += guard.argument::<i64>("paces").unwrap_or(0);
//!         Status::Success
//!     })
//!     .on_batch("Flee", |_, guards| guards.set_all(Status::Running));
//! assert!(handlers.unhandled(&program).is_empty());
//!
//! let mut world = World::new(&program)?;
//! let guards = world.spawn_many("Guard", 1000, &[])?;
//!
//! // A field's name is resolved once.
//! let health = program.field::<i64>("health")?;
//! world.set(guards[0], health, &5)?;
//!
//! let mut walked = 0;
//! world.tick(Duration::from_millis(100), &mut handlers.with(&mut walked))?;
//! assert_eq!(walked, 999 * 3);
//! assert_eq!(world.running_action(guards[0])?.unwrap().name, "Flee");
//!
//! // A stale handle is an error, never another NPC.
//! world.despawn(guards[0]);
//! assert!(world.get(guards[0], health).is_err());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Actions that take time
//!
//! A [pending](Status::Pending) action costs nothing until its [`Ticket`] is completed. An
//! [`Outbox`] makes every action pending and lists what happened, so it needs no callbacks.
//!
//! ```
//! use std::time::Duration;
//!
//! use sbvm::{Action, Event, Outbox, Outcome, World};
//!
//! let program = sbvm::compile_str(
//!     "character Wren { gale: false, uses behaviors: Day }
//!      behavior Day { choose { if(gale) { RowHome } Fish } }",
//! )?;
//! let (mut world, mut outbox) = (World::new(&program)?, Outbox::new());
//! world.tick(Duration::from_secs(1), &mut outbox)?;
//! let Some(Event::Started(fishing)) = outbox.drain().next() else { panic!() };
//! assert_eq!(fishing.action, Action::named("Fish"));
//!
//! // Conditions are live: the gale halts the fishing, and its ticket is late.
//! world.set(fishing.entity, program.field("gale")?, &true)?;
//! world.tick(Duration::from_secs(1), &mut outbox)?;
//! let events: Vec<_> = outbox.drain().collect();
//! let [Event::Halted(_), Event::Started(rowing)] = &events[..] else { panic!() };
//! assert!(!world.complete(fishing.ticket, Outcome::Success));
//! assert!(world.complete(rowing.ticket, Outcome::Success));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Saving and reloading
//!
//! [`World::save`] holds everything, in mid-action. [`World::restore`] takes it back, even after a
//! patch, and [`World::reload`] does both for a running world. Each [`Change`] is something that did
//! not carry over.
//!
//! ```
//! use sbvm::{ChangeKind, World};
//!
//! let program = sbvm::compile_str("template Miner { ore: 0, lamp: true }")?;
//! let mut world = World::new(&program)?;
//! let miner = world.spawn_with("Miner", &[("ore", 12.into())])?;
//! let snapshot = world.save()?;
//!
//! let patched = sbvm::compile_str("template Miner { ore: 0, canary: true }")?;
//! let mut world = World::new(&patched)?;
//! let changes = world.restore(&snapshot)?;
//! assert_eq!((changes[0].kind, &*changes[0].name), (ChangeKind::FieldDropped, "lamp"));
//! assert_eq!(world.get(miner, patched.field::<i64>("ore")?)?, 12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Where to look next
//!
//! | to | use |
//! |---|---|
//! | compile a folder, and see warnings | `compile_path`, `Compiler` |
//! | load a compiled image | [`Program::load`], [`Program::open`] |
//! | learn what a program needs | [`Program::actions`], [`Program::inputs`] |
//! | set the seed, start time, calendar or engine | [`World::builder`] |
//! | name NPCs by the game's own numbers | [`World::set_key`] |
//! | feed a crowd | [`World::set_by_key`], [`World::set_many`], [`World::set_lists`] |
//! | tell an NPC that something happened | [`World::send`] |
//! | use several threads | [`World::tick_parallel`] |
//! | spend less on distant NPCs | [`World::set_tick_period`], [`World::set_paused`] |
//! | ask about an NPC | [`World::arc_state`], [`World::schedule_block`], [`World::prose`] |
//! | relate NPCs | [`World::add_relationship`], [`World::relationships`], [`World::bond`] |
//! | learn why an NPC does something | [`World::explain`] |
//! | write a report of a running game | `Recorder` |
//! | bound what a mod may cost | [`Limits`] |
//!
//! # Features
//!
//! `compile` compiles sources, `jit` compiles hot code to machine code, `report` adds the `Recorder`,
//! and `cli` builds the `sbvm` command. All are on by default. Without them, a game loads `.sbc` images and interprets them.

#[cfg(feature = "compile")]
mod compile;

#[cfg(feature = "compile")]
pub use compile::{CompileError, Compiled, Compiler, Sources, compile_path, compile_str};
pub use sbvm_base::{Limit, Limits};
#[cfg(feature = "compile")]
pub use sbvm_frontend::{Diagnostic, Severity};
#[cfg(feature = "report")]
pub use sbvm_report::Recorder;
pub use sbvm_runtime::{
    Action, ActionInfo, Actor, ArcOutline, ArcReport, Argument, AsTemplate, Batch, BlockOutline,
    Calendar, Change, ChangeKind, Channel, Checks, Completion, ConditionReport, Date, Element,
    Engine, Entered, Entity, Error, ErrorKind, Event, EventId, Explanation, Field, FieldInfo,
    FieldOrigin, FieldType, Group, Halted, Handlers, Host, JitReport, Key, Millis, NodeOutline,
    NodeReport, NodeStatus, Outbox, Outcome, Outline, Participant, Place, Point, Program,
    Reference, Role, RunningAction, ScheduleBlock, SlotReport, Started, StateOutline, Status,
    Template, Ticket, Timing, TreeOutline, Value, ValueType, Variant, Verdict, Waiting, Wakeups,
    Who, World, WorldBuilder,
};

#[cfg(all(doctest, feature = "compile"))]
#[doc = include_str!("../docs/embedding.md")]
struct EmbeddingGuide;

#[cfg(all(doctest, feature = "compile"))]
#[doc = include_str!("../docs/recipes.md")]
struct Recipes;

#[cfg(all(doctest, feature = "compile"))]
#[doc = include_str!("../docs/limits.md")]
struct LimitsPage;

#[cfg(all(doctest, feature = "compile"))]
#[doc = include_str!("../docs/tutorial.md")]
struct Tutorial;

#[cfg(all(doctest, feature = "compile", feature = "report"))]
#[doc = include_str!("../docs/debugging.md")]
struct Debugging;

#[cfg(all(doctest, feature = "compile"))]
#[doc = include_str!("../README.md")]
struct Readme;
