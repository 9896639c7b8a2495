//! How long a writer waits for `back` in the debugger: `cargo bench --bench stepping`.
//!
//! It runs the command on `examples/town`, and times from sending a command to having read the answer to the next.

use std::io::{self, BufRead, BufReader, Write};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const WEEK: u64 = 2016;

fn main() -> io::Result<()> {
    let mut debugger = Command::new(env!("CARGO_BIN_EXE_sbvm"));
    let mut debugger = debugger
        .args(["debug", "examples/town"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()?;
    let (mut input, mut output) =
        (debugger.stdin.take().unwrap(), BufReader::new(debugger.stdout.take().unwrap()).lines());
    // Returns the time, and the tick that the prompt shows afterwards.
    let mut ask = |command: String| -> io::Result<(Duration, u64)> {
        let start = Instant::now();
        writeln!(input, "{command}\ndelete")?;
        let prompt = output
            .find(|line| line.as_ref().is_ok_and(|it| it.ends_with(") delete")))
            .expect("it answers")?;
        Ok((
            start.elapsed(),
            prompt[1..]
                .split(' ')
                .next()
                .and_then(|it| it.parse().ok())
                .expect("a prompt has a tick"),
        ))
    };
    println!("| after | `back` by | median | slowest |\n|---|---|---|---|");
    for (run, end) in [("a week", WEEK), ("ten weeks", 10 * WEEK)] {
        for distance in [1, 100, end / 2, end - 20] {
            let mut times = Vec::new();
            for from in end - 20..=end {
                ask(format!("until {from}"))?;
                let (time, tick) = ask(format!("back {distance}"))?;
                assert_eq!(tick, from - distance);
                times.push(time.as_secs_f64() * 1e3);
            }
            times.sort_by(f64::total_cmp);
            println!(
                "| {run} | {distance} | {:.1} ms | {:.1} ms |",
                times[times.len() / 2],
                times[times.len() - 1]
            );
        }
    }
    drop(input);
    debugger.wait().map(drop)
}
