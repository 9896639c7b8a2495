//! The `--engine` option, which `colony` and `probes` share.

use clap::ValueEnum;
use sbvm::Engine;

#[derive(Clone, Copy, ValueEnum)]
pub enum EngineName {
    Interp,
    Jit,
    Auto,
}

impl From<EngineName> for Engine {
    fn from(name: EngineName) -> Engine {
        match name {
            EngineName::Interp => Engine::Interpreter,
            EngineName::Jit => Engine::Jit,
            EngineName::Auto => Engine::Auto,
        }
    }
}
