//! `sbvm completions`

use std::io::Write;

use clap::CommandFactory;

use crate::cli::{Cli, Completions};
use crate::failure::Result;

pub fn run(options: &Completions) -> Result {
    // The generator panics if its writer fails, so it gets one that cannot.
    let mut script = Vec::new();
    clap_complete::generate(options.shell, &mut Cli::command(), "sbvm", &mut script);
    let mut out = std::io::stdout();
    Ok(out.write_all(&script).and_then(|()| out.flush())?)
}
