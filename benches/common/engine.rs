//! The `--engine` option.

use clap::ValueEnum;
use sbvm::Engine;

#[derive(Clone, Copy, ValueEnum)]
pub enum EngineName {
    Interp,
    Jit,
    Auto,
}

impl EngineName {
    pub fn name(self) -> &'static str {
        match self {
            EngineName::Interp => "interp",
            EngineName::Jit => "jit",
            EngineName::Auto => "auto",
        }
    }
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
