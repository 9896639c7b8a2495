//! Writes that fail, and readers that leave.

use std::process::Command;

use crate::harness::{Desk, Ran, SBVM, VILLAGE, assert_has, finish};

/// Each command that writes a file, and its file.
fn writers() -> [(String, &'static str); 5] {
    [
        ("compile examples/village -o".into(), "out.sbc"),
        ("compile examples/village -o".into(), "out.sbir"),
        (format!("run {VILLAGE} --trace"), "out.jsonl"),
        (format!("run {VILLAGE} --save"), "out.save"),
        (format!("run {VILLAGE} --report"), "out.html"),
    ]
}

fn unread(desk: &Desk, line: &str) -> Ran {
    let (_, writer) = std::io::pipe().unwrap();
    finish(desk.command(line).stdout(writer))
}

#[test]
fn a_write_past_the_size_limit_leaves_the_old_file_and_no_litter() {
    for (command, file) in writers() {
        let desk = Desk::village();
        let script = format!("ulimit -f 1 && exec \"$0\" {command} {file}");
        let mut shell = Command::new("sh");
        desk.write(file, "old");
        let ran = finish(shell.args(["-c", &script, SBVM]).current_dir(desk.path(".")));
        assert_eq!(ran.code, Some(1), "{command}");
        assert_has(&ran.err, &format!("error: {file}: "));
        assert_eq!(desk.text(file), "old");
        assert_eq!(desk.path(".").read_dir().unwrap().count(), 2);
    }
}

#[test]
fn a_missing_folder_is_reported() {
    let desk = Desk::village();
    for (command, file) in writers() {
        assert_has(&desk.refused(&format!("{command} no/{file}")), &format!("error: no/{file}: "));
    }
}

#[test]
fn a_killed_run_leaves_the_old_files() {
    let desk = Desk::village();
    desk.write("out/trace", "old").write("out/save", "old");
    let run =
        desk.start(&format!("run {VILLAGE} --ticks 99999999 --trace out/trace --save out/save"));
    let sizes =
        || desk.path("out").read_dir().unwrap().map(|it| it.unwrap().metadata().unwrap().len());
    while sizes().all(|size| size <= 3) {
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    run.kill();
    assert_eq!([desk.text("out/trace"), desk.text("out/save")], ["old", "old"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_standard_output_is_an_error() {
    let desk = Desk::village();
    desk.write("untidy.sb", "character   Ada { }");
    for line in [
        "--help",
        "-h",
        "--version",
        "help run",
        "run --help",
        "new fresh",
        "fmt untidy.sb",
        "check examples/village --json",
        "disasm examples/village",
        "run examples/village",
        "run examples/village --ticks 0",
        "run examples/village --trace -",
        "explain examples/village --entity Pip",
        "bench examples/village --npcs 10",
        "bench examples/village --npcs 10 --json",
        "completions bash",
    ] {
        let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
        let ran = finish(desk.command(line).stdout(full));
        assert_eq!(ran.code, Some(1), "{line}");
        assert_has(&ran.err, "cannot write the output");
    }
}

#[test]
fn a_closed_pipe_ends_every_command_quietly() {
    let desk = Desk::village();
    for line in [
        "--help",
        "new fresh",
        "check examples/village --json",
        "disasm examples/village",
        "run examples/village --ticks 999999999999",
        "run examples/village --ticks 999999999999 --trace -",
        "run examples/village --watch",
        "explain examples/village --entity Pip",
        "bench examples/village --npcs 10",
        "bench examples/village --npcs 10 --json",
        "completions bash",
    ] {
        let ran = unread(&desk, line);
        assert_eq!((ran.code, &*ran.err), (Some(0), ""), "{line}");
    }
}

#[test]
fn a_closed_pipe_does_not_hide_that_a_check_failed() {
    assert_eq!(unread(&Desk::new(), "check nowhere --json").code, Some(1));
}

#[test]
fn a_closed_pipe_loses_no_file() {
    let desk = Desk::village();
    for flags in ["", "--trace -", "--trace /dev/stdout"] {
        let line = |name| format!("run {VILLAGE} {flags} --save {name}.save --report {name}.html");
        desk.ok(&line("read"));
        let ran = unread(&desk, &line("unread"));
        assert_eq!((ran.code, &*ran.err), (Some(0), ""));
        for kind in ["save", "html"] {
            let unread = format!("unread.{kind}");
            assert!(desk.read(&unread) == desk.read(&format!("read.{kind}")), "{flags}");
            std::fs::remove_file(desk.path(&unread)).unwrap();
        }
    }
}
