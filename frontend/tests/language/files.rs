//! Files as people save them, and how diagnostics show them.

use std::collections::BTreeMap;

use sbvm_frontend::{Options, Output, SourceFile, Sources, TimeError, parse_duration, parse_time};

use crate::harness::{run, run_sources, summaries};

const CLEAN: &str = "// Søren\ncharacter Wren {\n    motto: \"før 🌊\"\n    wakes: 04:30\n    uses behaviors: B\n    ---past\n    Née à Brest.\n      Twice.\n    ---\n}\nbehavior B {\nif(wakes <\n05:00) }\n";

fn compile_bytes(path: &str, bytes: &[u8]) -> Output {
    let mut sources = Sources::default();
    sources.add(path, bytes);
    run_sources(&sources, &Options::default())
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_way_of_saving_gives_the_same_world() {
    let marked = format!("\u{feff}{CLEAN}");
    let variants = [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        utf16(&CLEAN.replace('\n', "\r\n"), u16::to_be_bytes),
        CLEAN.replace('\n', "\r\n").into_bytes(),
        CLEAN.replace('\n', "\r").into_bytes(),
        CLEAN.replace('\n', "  \n").into_bytes(),
        CLEAN.replace("    ", "\t").into_bytes(),
        CLEAN.replace("wakes: 04:30", "wakes:\u{a0}4:30").into_bytes(),
        CLEAN.trim_end().into(),
    ];
    let clean = compile_bytes("a.sb", CLEAN.as_bytes()).world.expect("it compiles");
    for (number, bytes) in variants.iter().enumerate() {
        assert_eq!(compile_bytes("a.sb", bytes).world.as_ref(), Some(&clean), "variant {number}");
    }
}

#[test]
fn bytes_that_are_not_text_name_their_cause_and_place() {
    let cases: [(&[u8], _, _); 4] = [
        (b"// ok\r\n// caf\xe9 noir", "byte 0xE9 suggests a legacy code page", (2, 7)),
        (b"\xff\xfea\0\n\0b", "UTF-16, but is damaged or cut short", (2, 1)),
        (b"\xff\xfe\0\0a\0\0\0", "UTF-32", (1, 1)),
        (b"\x89PNG\0\0", "not text", (1, 1)),
    ];
    for (bytes, cause, place) in cases {
        let error = &compile_bytes("a.sb", bytes).diagnostics[0];
        assert!(error.message().contains(cause), "{error}");
        assert_eq!((error.line(), error.column()), place, "{error}");
    }
}

#[test]
fn a_diagnostic_shows_its_place_its_line_and_its_help() {
    let output = run("species Otter { }\ncharacter Wren: Oter { }", &Options::default());
    let expected = "\
error: species `Oter` is not defined
 --> world.sb:2:17
  |
2 | character Wren: Oter { }
  |                 ^^^^
  |
  = help: did you mean `Otter`?";
    assert_eq!(output.diagnostics[0].to_string(), expected);
    assert!(output.diagnostics[0].render(true).contains("\x1b["));
}

#[test]
fn a_long_line_is_clipped_and_control_characters_are_not_printed() {
    let text = format!("{}\x1b[2J\u{202e}{}", "é".repeat(5000), "y".repeat(5000));
    let file = SourceFile::decode("a\x07.sb", text.as_bytes()).expect("it is UTF-8");
    let warning = file.warning(10_000..text.len(), "bad \x1b", Some("worse\r".into()));
    let shown = warning.to_string();
    assert!(shown.contains(".sb:1:5001") && shown.len() < 1000, "{shown}");
    assert!(!shown.contains(['\x1b', '\x07', '\r', '\u{202e}']), "{shown:?}");
}

#[test]
fn toml_mistakes_get_a_fix() {
    for (text, fix) in [
        ("name = “Wren”", "curly quotes"),
        ("share = 0,5", "`0.5`"),
        ("eat = { share = 0,25 }", "`0.25`"),
        ("start = 6:00", "`\"6:00\"`"),
        ("start = 06:00:00", "`\"06:00:00\"`"),
        ("tick = 16ms # a frame", "`\"16ms\"`"),
        ("start = 5:00 PM", "no AM or PM"),
    ] {
        let file = SourceFile::decode("a.toml", format!("# “quoted”\r\n{text}").as_bytes())
            .expect("it is UTF-8");
        let error = file.parse_toml::<BTreeMap<String, String>>().expect_err(text);
        assert_eq!(error.line(), 2);
        assert!(summaries(std::slice::from_ref(&error))[0].contains(fix), "{error}");
    }
}

#[test]
fn times_and_durations_are_milliseconds() {
    assert_eq!(["0:00", " 6:05 ", "23:59:59"].map(parse_time), [0, 21_900_000, 86_399_000].map(Ok));
    assert_eq!(["16ms", "1m1ms", "1h 30m"].map(parse_duration), [16, 60_001, 5_400_000].map(Ok));
    assert_eq!(
        ["5:00 p.m.", "24:00", "+6:00", ""].map(parse_time),
        [TimeError::Meridiem, TimeError::Hour, TimeError::TimeFormat, TimeError::TimeFormat]
            .map(Err)
    );
    assert_eq!(
        ["0.0005s", "5", "-1s", ""].map(parse_duration),
        [
            TimeError::Fraction,
            TimeError::DurationFormat,
            TimeError::DurationFormat,
            TimeError::DurationFormat
        ]
        .map(Err)
    );
}
