//! `sbvm lsp`

use std::io;

use sbvm::Sources;
use sbvm_lsp::{Ending, serve};

use crate::failure::{Failure, Result};

pub fn run() -> Result {
    match serve(io::stdin(), io::stdout().lock(), |folder| {
        Sources::paths_in(folder).unwrap_or_default()
    })? {
        Ending::Orderly => Ok(()),
        Ending::Abrupt => Err(Failure::Reported),
    }
}
