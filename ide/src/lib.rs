//! Internal to sbvm, with no stable API: what an editor asks of Storybook sources, and the formatter.
//!
//! A [`Workspace`] knows the open documents and the files beside them. It gives the [`Analysis`] of a
//! document's project, which answers questions about it. Nothing here knows a protocol.

mod analysis;
mod format;
mod hover;
mod keywords;
mod position;
mod rename;
mod roots;
mod workspace;

pub use analysis::{Analysis, Edit, Finding, Symbol};
pub use format::{format, format_text};
pub use hover::Hover;
pub use position::{Point, Region};
pub use rename::Refusal;
pub use sbvm_frontend::Severity;
pub use sbvm_frontend::index::{KEYWORDS, Offer, Sort};
pub use workspace::{Completion, ListFiles, Workspace};
