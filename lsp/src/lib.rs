//! Internal to sbvm, with no stable API: the language server, which speaks LSP for a
//! [`Workspace`](sbvm_ide::Workspace).

mod client;
mod convert;
mod fixes;
mod params;
mod requests;
mod server;
mod transport;
mod uri;

pub use server::{Ending, serve};
