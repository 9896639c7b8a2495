//! Runs the examples in the README and in `docs/`, each page in a folder of its own.
//!
//! - An `sb` block must compile. It becomes `world.sb`.
//! - A `toml` block with a scenario's keys must suit that world, or else the village. It becomes
//!   `scenario.toml`.
//! - A `console` block that begins with `$ sbvm` must print what it shows. A line of `...` stands
//!   for any lines. What follows a prompt of `sbvm debug` is typed there.

use std::path::{Path, PathBuf};

use crate::harness::{Desk, repository, squeezed};

const SCENARIO_KEYS: [&str; 14] = [
    "until",
    "expect",
    "ticks",
    "tick",
    "start",
    "start_day",
    "seed",
    "calendar",
    "spawn",
    "actions",
    "set",
    "send",
    "despawn",
    "jitter",
];

fn pages(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let all = paths.flat_map(|path| if path.is_dir() { pages(&path) } else { vec![path] });
    all.filter(|path| path.extension().is_some_and(|it| it == "md")).collect()
}

#[test]
fn every_example_works() {
    let mut pages = pages(&repository().join("docs"));
    pages.push(repository().join("README.md"));
    let mut counts = [0; 3];
    for page in pages {
        println!("{}", page.display());
        let (desk, mut world) = (Desk::village(), "examples/village");
        ["benches/workloads", "examples/town"].into_iter().for_each(|folder| desk.copy(folder));
        let text = std::fs::read_to_string(&page).unwrap().replace('\r', "");
        for block in text.split("\n```").skip(1).step_by(2) {
            match block.split_once('\n').unwrap_or_default() {
                ("sb", source) => {
                    desk.write("world.sb", source).ok("check world.sb");
                    (world, counts[0]) = ("world.sb", counts[0] + 1);
                }
                ("toml", text) if is_scenario(text) => {
                    let line = format!("run {world} --scenario scenario.toml --ticks 1");
                    desk.write("scenario.toml", text).ok(&line);
                    counts[1] += 1;
                }
                ("console", session) if session.starts_with("$ sbvm") => {
                    session[2..].split("\n$ ").for_each(|exchange| replay(&desk, exchange));
                    counts[2] += 1;
                }
                _ => {}
            }
        }
    }
    assert!(counts.iter().all(|&count| count >= 4), "{counts:?}");
}

fn is_scenario(text: &str) -> bool {
    text.parse::<toml::Table>().unwrap().keys().any(|key| SCENARIO_KEYS.contains(&&**key))
}

/// Runs a command, which is followed by what it prints.
fn replay(desk: &Desk, exchange: &str) {
    let exchange = exchange.replace("\\\n", "");
    let (line, shown) = exchange.split_once('\n').unwrap_or((&exchange, ""));
    let line = line.strip_prefix("sbvm ").expect("only sbvm can be run");
    // A benchmark's figures differ each time, so a small crowd shows its form as well.
    let is_timed = line.starts_with("bench");
    let typed = shown
        .lines()
        .filter_map(|it| Some(format!("{}\n", it.strip_prefix('(')?.split_once(") ")?.1)));
    let line = if is_timed { line.replace("000000", "000") } else { line.into() };
    let ran = desk.fed(&line, &String::from_iter(typed));
    let should_fail = shown.contains("error") || shown.contains("FAIL");
    assert_eq!(ran.code == Some(0), !should_fail, "sbvm {line}\n{}", ran.err);
    let printed = ran.err + &ran.out;
    let [shown, actual] =
        [shown, &printed].map(|it| if is_timed { form(it) } else { squeezed(it) });
    let [shown, actual] = [&shown, &actual].map(|it| it.trim().lines().collect::<Vec<_>>());
    assert!(matches(&shown, &actual), "sbvm {line} printed\n{printed}");
}

/// Without figures, and without the profile, whose order varies.
fn form(text: &str) -> String {
    let is_figure = |word: &&str| word.contains(|c: char| c.is_ascii_digit());
    let words =
        |line: &str| line.split_whitespace().filter(|it| !is_figure(it)).collect::<String>();
    text.lines().filter(|line| !line.contains('%')).map(words).collect::<Vec<_>>().join("\n")
}

fn matches(shown: &[&str], actual: &[&str]) -> bool {
    match shown {
        [] => actual.is_empty(),
        ["...", rest @ ..] => (0..=actual.len()).any(|skipped| matches(rest, &actual[skipped..])),
        [line, rest @ ..] => actual.first() == Some(line) && matches(rest, &actual[1..]),
    }
}
