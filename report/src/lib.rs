//! Internal to sbvm, with no stable API but for [`Recorder`]: what happens in a world, in words and
//! as a web page.
//!
//! A host keeps a [`Log`] of each tick. From that and the world comes a frame, and frames make the page:
//! at once in a [`Report`] of a run, and on request in a [`Recorder`] of a game.

pub mod beat;
pub mod census;
mod event;
mod frame;
mod log;
mod naming;
mod page;
mod recorder;
mod run;
mod structure;
pub mod words;

pub use event::{Event, Tick, What};
pub use log::{Follow, Log, News, Starts, Tally};
pub use naming::Naming;
pub use recorder::Recorder;
pub use run::Report;

type Result<T = ()> = std::result::Result<T, sbvm_runtime::Error>;
