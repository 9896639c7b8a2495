//! `sbvm disasm`

use std::io::{BufWriter, Write};

use crate::cli;
use crate::failure::Result;

pub fn run(world: &cli::World) -> Result {
    let mut out = BufWriter::new(std::io::stdout().lock());
    write!(out, "{}", world.program()?.disassembly())?;
    Ok(out.flush()?)
}
