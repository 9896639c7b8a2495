//! Outputs that are one file with an input, or with each other.

use std::fs::{self, File};
use std::os::unix::fs::symlink;

use crate::harness::{Desk, Ran, assert_has, finish};

const WORLD: &str = "character Ada { uses behaviors: B } behavior B { Row }";
const FILES: [&str; 8] = [
    "inn/world.sb",
    "inn/more/bo.sb",
    "inn/sbvm.toml",
    "inn/scenario.toml",
    "other.toml",
    "text.sbc",
    "saved",
    "old",
];

fn inn() -> Desk {
    let desk = Desk::new();
    let texts = [WORLD, "character Bo { }", "# none", "ticks = 2", "ticks = 3", WORLD, "", "old"];
    FILES.iter().zip(texts).for_each(|(name, text)| _ = desk.write(name, text));
    desk.ok("run inn --save saved");
    for (target, link) in [("inn/world.sb", "link.sbir"), ("new", "dangling"), (".", "here")] {
        symlink(target, desk.path(link)).unwrap();
    }
    fs::hard_link(desk.path("old"), desk.path("twin")).unwrap();
    desk
}

#[track_caller]
fn refused(desk: &Desk, run: impl FnOnce() -> Ran) -> String {
    let before = FILES.map(|name| desk.read(name));
    let ran = run();
    assert_eq!((ran.code, &*ran.out), (Some(2), ""), "{}", ran.err);
    assert!(before == FILES.map(|name| desk.read(name)) && !desk.path("new").exists());
    ran.err
}

#[test]
fn no_output_replaces_an_input() {
    let desk = inn();
    for flag in ["--trace", "--save", "--report"] {
        for (world, output, input) in [
            ("inn/world.sb", "inn/world.sb", "the world's `inn/world.sb`"),
            ("inn/world.sb", "inn/sbvm.toml", "the world's `inn/sbvm.toml`"),
            ("inn", "link.sbir", "the world's `inn/world.sb`"),
            ("inn", "here/inn/more/../more/bo.sb", "the world's `inn/more/bo.sb`"),
            ("inn", "inn/sbvm.toml", "the world's `inn/sbvm.toml`"),
            ("inn", "inn/scenario.toml", "the scenario `inn/scenario.toml`"),
            ("inn --improvise", "inn/scenario.toml", "the scenario `inn/scenario.toml`"),
            ("inn --scenario other.toml", "./other.toml", "the scenario `other.toml`"),
        ] {
            let said = refused(&desk, || desk.run(&format!("run {world} {flag} {output}")));
            assert_has(&said, &format!("`{flag} {output}` and {input} are one file"));
        }
    }
    for line in [
        "run inn --resume saved --trace saved",
        "run inn --resume saved --report saved",
        "compile text.sbc -o text.sbc",
        "compile inn -o link.sbir",
    ] {
        refused(&desk, || desk.run(line));
    }
}

#[test]
fn no_two_outputs_are_one_file() {
    let desk = inn();
    for (one, other) in [("--trace", "--save"), ("--trace", "--report"), ("--report", "--save")] {
        for (path, alias) in
            [("new", "new"), ("new", "inn/../here/new"), ("dangling", "new"), ("old", "twin")]
        {
            let said =
                refused(&desk, || desk.run(&format!("run inn {one} {path} {other} {alias}")));
            assert_has(&said, &format!("`{one} {path}` and `{other} {alias}` are one file"));
        }
    }
}

#[test]
fn standard_output_counts_when_it_is_written_to() {
    let desk = inn();
    for (line, file) in [
        ("run inn --save old", "old"),
        ("run inn --trace - --report old", "old"),
        ("run inn --save /dev/stdout", "old"),
        ("run inn", "inn/world.sb"),
        ("disasm inn", "inn/world.sb"),
        ("check inn --json", "inn/sbvm.toml"),
        ("explain inn --entity Ada --resume saved", "saved"),
        ("bench inn", "inn/scenario.toml"),
    ] {
        let out = File::options().append(true).open(desk.path(file)).unwrap();
        assert_has(&refused(&desk, || finish(desk.command(line).stdout(out))), "standard output");
    }
}

#[test]
fn a_snapshot_is_replaced_by_the_next_and_a_device_is_shared() {
    let desk = inn();
    desk.ok("run inn --ticks 5 --save whole --trace /dev/null --report /dev/null");
    desk.ok("run inn --ticks 5 --resume saved --save ./saved");
    assert!(desk.read("saved") == desk.read("whole"));
}
