//! Files as people save them, and worlds in each of their forms.

use crate::harness::{Desk, VILLAGE, assert_has};

const WORLD: &str = "// Zoë's inn
character Ada {
    wet: false
    uses schedule: Day

    ---past
    Née « Adélaïde », 海の子.
    ---
}
schedule Day { block dawn { 04:30 - 06:00, action: Work } }
behavior Work { choose { then { IsWet, Dry } Say(text: \"grüß dich 🌊\") } }
";
const CONFIG: &str = "# geprüft\nchecks = [\"IsWet\"]\n";
const SCENARIO: &str = "# für heute
ticks = 4
tick = \"1m\"
start = \"04:30\"
[actions]
    IsWet = { field = \"wet\" }
[[set]]
tick = 2
entity = \"Ada\"
field = \"wet\"
value = true
";
const FILES: [(&str, &str); 3] =
    [("world.sb", WORLD), ("sbvm.toml", CONFIG), ("scenario.toml", SCENARIO)];
const RUN: &str = ". --scenario scenario.toml";

fn clean() -> Desk {
    let desk = Desk::new();
    FILES.iter().for_each(|(name, text)| _ = desk.write(name, text));
    desk
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn any_way_of_saving_gives_the_same_run() {
    type Save = fn(&str) -> Vec<u8>;
    let ways: [(&str, Save); 10] = [
        ("BOM", |text| format!("\u{feff}{text}").into()),
        ("UTF-16 LE", |text| utf16(&format!("\u{feff}{text}"), u16::to_le_bytes)),
        ("UTF-16 BE", |text| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes)),
        ("UTF-16 without a BOM", |text| utf16(text, u16::to_le_bytes)),
        ("CRLF", |text| text.replace('\n', "\r\n").into()),
        ("CR", |text| text.replace('\n', "\r").into()),
        ("tabs", |text| text.replace("    ", "\t").into()),
        ("no final newline", |text| text.trim_end().into()),
        ("trailing spaces", |text| text.replace('\n', "  \n").into()),
        ("short hours", |text| text.replace("04:30", "4:30").into()),
    ];
    let expected = clean().trace(RUN);
    assert_eq!(expected[0]["args"]["text"], "grüß dich 🌊");
    assert_eq!(expected.last().unwrap()["action"], "Dry");
    for (way, save) in ways {
        for (name, text) in FILES {
            let desk = clean();
            assert_eq!(desk.write(name, save(text)).trace(RUN), expected, "{name}: {way}");
        }
    }
}

#[test]
fn a_legacy_code_page_is_named_as_the_cause() {
    for (name, text) in FILES {
        let latin1: Vec<_> = text.chars().map(|c| u8::try_from(c).unwrap_or(b'?')).collect();
        let message = clean().write(name, latin1).refused(&format!("run {RUN}"));
        assert_has(&message, &format!("{name}:1:"));
        assert_has(&message, "UTF-8");
    }
}

#[test]
fn curly_quotes_are_named_as_the_cause() {
    for (name, text) in FILES {
        let curly = text.replacen('"', "“", 1).replacen('"', "”", 1);
        assert_has(&clean().write(name, curly).refused(&format!("run {RUN}")), "curly");
    }
}

#[test]
fn names_of_files_do_not_matter_and_litter_is_left_out() {
    let desk = Desk::new();
    desk.write("My Game/the inn/WORLD.SB", WORLD).write("My Game/SBVM.TOML", CONFIG);
    for litter in ["a.sb~", "a.sb.bak", ".#a.sb", "#a.sb#", "._a.sb", "~$a.sb", ".git/a.sb"] {
        desk.write(&format!("My Game/{litter}"), b"\0\x05 not Storybook");
    }
    desk.write("first try.toml", SCENARIO);
    assert_eq!(desk.trace("'My Game' --scenario 'first try.toml'"), clean().trace(RUN));
}

#[test]
fn a_world_is_told_by_its_content() {
    let desk = clean();
    let expected = desk.trace(RUN);
    desk.ok("compile . -o w.sbir");
    desk.ok("compile w.sbir -o w.sbc");
    for form in ["world.sb", "w.sbir", "w.sbc"] {
        for name in ["x.sb", "x.sbir", "x.sbc", "x"] {
            desk.write(name, desk.read(form));
            assert_eq!(desk.trace(&format!("{name} --scenario scenario.toml")), expected, "{form}");
        }
    }
    assert_has(&desk.refused("compile w.sbc -o back.sbir"), "compile from the `.sb` sources");
}

#[test]
fn a_file_of_the_wrong_kind_is_named_as_such() {
    let desk = clean();
    desk.ok("run . --save run.save");
    desk.ok("compile . -o w.sbc");
    assert_has(&desk.refused("run run.save"), "snapshot");
    assert_has(&desk.refused("run . --resume w.sbc"), "w.sbc: ");
    assert_has(&desk.write("other.sbir", b"SBIR\0\0\0\x02").refused("run other.sbir"), "`.sb`");
}

#[test]
fn the_same_sources_give_the_same_bytes_wherever_they_are() {
    let (here, there) = (Desk::village(), Desk::village());
    std::fs::rename(there.path("examples/village"), there.path("else where")).unwrap();
    for out in ["out.sbir", "out.sbc"] {
        here.ok(&format!("compile examples/village -o {out}"));
        there.ok(&format!("compile 'else where/' -o {out}"));
        assert!(here.read(out) == there.read(out), "{out}");
    }
    here.ok("compile out.sbir -o again.sbc");
    assert!(here.read("again.sbc") == here.read("out.sbc"));
    assert_eq!(here.ok(&format!("run {VILLAGE}")), here.ok(&format!("run {VILLAGE} --threads 2")));
}
