//! Colours. Output goes through `anstream`, which drops them unless a terminal wants them.

use std::io::{self, BufWriter, Write};

use clap::builder::styling::{AnsiColor, Style};

pub const BOLD: Style = Style::new().bold();
pub const FAINT: Style = Style::new().dimmed();
pub const GOOD: Style = AnsiColor::Green.on_default();
pub const BAD: Style = AnsiColor::Red.on_default();
pub const BUSY: Style = AnsiColor::Yellow.on_default();
pub const CHANGE: Style = AnsiColor::Magenta.on_default();
pub const NAME: Style = AnsiColor::Cyan.on_default();

pub fn stdout() -> impl Write {
    BufWriter::new(anstream::AutoStream::auto(io::stdout()))
}
