//! Why a scenario cannot be played.

use sbvm_base::LimitExceeded;
use sbvm_frontend::Diagnostic;

pub(crate) type Result<T = (), E = Error> = std::result::Result<T, E>;

/// Why a scenario cannot be read, set up, played or saved.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The file has mistakes. Its warnings are listed with them.
    #[error("the scenario has errors")]
    Mistakes(Vec<Diagnostic>),
    /// The world refused a call.
    #[error(transparent)]
    World(#[from] sbvm_runtime::Error),
    /// A schedule needs a calendar of the world's own, and none is given.
    #[error(
        "{0}\n  = help: this is the default calendar; list the world's own `weekdays` or `months` \
         under `[calendar]` in a scenario, such as the folder's scenario.toml"
    )]
    NoCalendar(sbvm_runtime::Error),
    /// Counting each entity's starts of each action would take too much memory.
    #[error("the scenario's counts are too many: {0}")]
    TooManyCounts(LimitExceeded),
    /// A snapshot has a scenario's part that cannot be read.
    #[error("the scenario's part of the snapshot is damaged, or from a newer sbvm")]
    DamagedSnapshot,
    /// The scenario's part of a snapshot cannot be written.
    #[error("{0}")]
    Encoding(postcard::Error),
}
