//! The example `army`, with hand-written LuaJIT as one more contestant. It takes the same options.

#[path = "../../../common/mod.rs"]
mod common;
#[path = "../../../army/contest.rs"]
mod contest;
#[path = "../../../army/game/mod.rs"]
mod game;
#[path = "../../../army/glue.rs"]
mod glue;
#[path = "../../../army/hand.rs"]
mod hand;
mod luajit;
#[path = "../../../army/options.rs"]
mod options;
#[path = "../../../army/report.rs"]
mod report;
#[path = "../../../army/vm.rs"]
mod vm;

use std::process::ExitCode;

use clap::Parser;
use common::Result;
use common::output::{Printable, exit_code};

fn main() -> ExitCode {
    let options = options::Options::parse();
    exit_code(
        contest::play(&options, &[("luajit", luajit::new)])
            .and_then(|report| report.print(options.json)),
    )
}
