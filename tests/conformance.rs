//! Runs each case in `tests/conformance` through the command, and compares its trace.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

fn cases() -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/conformance");
    let cases: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(cases.len() >= 45);
    cases
}

/// Each event's keys that the contract fixes, sorted stably by tick and entity.
fn events(trace: &str) -> Vec<[Value; 6]> {
    let keys = |line: Value| {
        ["tick", "entity", "event", "action", "arc", "state"].map(|key| line[key].clone())
    };
    let mut events: Vec<_> =
        trace.lines().map(|line| keys(serde_json::from_str(line).unwrap())).collect();
    events.sort_by_key(|event| (event[0].as_u64(), event[1].to_string()));
    events
}

fn trace(case: &Path, flags: &[&str]) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_sbvm"));
    command.arg("run").arg(case).arg("--scenario").arg(case.join("scenario.toml"));
    let output = command.args(["--trace", "-"]).args(flags).output().unwrap();
    assert!(output.status.success(), "{case:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn every_engine_gives_the_expected_trace() {
    let modes: [&[&str]; 4] = [
        &["--engine", "interp"],
        &["--engine", "jit"],
        &["--engine", "auto", "--threads", "2"],
        &["--opt", "0"],
    ];
    for case in cases() {
        let expected = events(&std::fs::read_to_string(case.join("expected.jsonl")).unwrap());
        for mode in modes {
            assert_eq!(events(&trace(&case, mode)), expected, "{case:?} {mode:?}");
        }
    }
}

#[test]
fn a_split_run_gives_the_trace_of_a_whole_one() {
    let folder = tempfile::tempdir().unwrap();
    let snapshot = folder.path().join("save");
    let snapshot = snapshot.to_str().unwrap();
    for case in cases() {
        let whole = trace(&case, &["--ticks", "30"]);
        for split in ["0", "3", "14"] {
            let first = trace(
                &case,
                &["--ticks", split, "--save", snapshot, "--opt", "0", "--threads", "2"],
            );
            let second = trace(&case, &["--ticks", "30", "--resume", snapshot]);
            assert_eq!(first + &second, whole, "{case:?} split at {split}");
        }
    }
}
