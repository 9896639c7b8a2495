//! Tells Zed how to start `sbvm lsp`.

use zed_extension_api::{Command, Extension, LanguageServerId, Result, Worktree};

const MISSING: &str = "sbvm is not on PATH. Install it, or set lsp.sbvm.binary in Zed's settings.";

struct Storybook;

impl Extension for Storybook {
    fn new() -> Self {
        Storybook
    }

    fn language_server_command(
        &mut self,
        _: &LanguageServerId,
        worktree: &Worktree,
    ) -> Result<Command> {
        Ok(Command::new(worktree.which("sbvm").ok_or(MISSING)?).arg("lsp"))
    }
}

zed_extension_api::register_extension!(Storybook);
