//! The formatter's layout, and all that it must keep.

use std::path::Path;

use sbvm_frontend::index::{Kind, tokens};
use sbvm_frontend::{Options, Sources, compile};
use sbvm_ide::{format, format_text};
use sbvm_oracle::{Case, play_on_walker};

const UNTIDY: &str = "

use a::{ B,C } ;use d::* ;
// A hen.   
template  Hen   strict{eggs :0 .. 3,debt:- 1 // owed



  ,tall : not(eggs>1)and -eggs<- - -2
      or coop . dry
        ---past
          One.

        Two. 
   ---
uses behaviors:[{tree:Live},
{tree:Rest}]}  /* end */ enum Mood{}
character Ada
from Hen
{

}
behavior Live{if (a
and b){ // why
Go (to:x)}}
life_arc L{state a{on(x or y)->a after -x->a}}
schedule S{recurs R on dates \"May 1\"..\"May 2\"{block{8:00-9:00}}}";

const TIDY: &str = "\
use a::{B, C};
use d::*;
// A hen.
template Hen strict {
    eggs: 0..3, debt: -1 // owed

    , tall: not (eggs > 1) and -eggs < - - -2
        or coop.dry
    ---past
      One.

    Two.
    ---
    uses behaviors: [
        { tree: Live },
        { tree: Rest }
    ]
} /* end */
enum Mood { }
character Ada
    from Hen
{
}
behavior Live {
    if(a
        and b) { // why
        Go(to: x)
    }
}
life_arc L { state a { on (x or y) -> a after -x -> a } }
schedule S { recurs R on dates \"May 1\" .. \"May 2\" { block { 8:00 - 9:00 } } }
";

#[test]
fn the_layout() {
    assert_eq!(format_text("", UNTIDY).unwrap(), TIDY);
    assert_eq!(format_text("", " \n").unwrap(), "");
    assert_eq!(format_text("a.sb", "template T { a 1 }").unwrap_err()[0].column(), 16);
}

#[test]
fn calls_and_conditionals() {
    let tidy = "\
fn near(one: entity) =
    if (calm or old) then -1.0
    else (distance(self, one) + float(age % 2))

behavior Live {
    then { if(near(foe) > 0.0) { set(age: if old then -1 else min(age, 2)) } }
}
";
    assert_eq!(checked(tidy), tidy);
    assert_eq!(checked(&tidy.replace(" % ", "%").replace(") =", ")=").replace("    ", "")), tidy);
}

#[test]
fn encodings_and_line_ends_are_kept() {
    let encodings: [fn(&str) -> Vec<u8>; 3] = [
        |text| text.into(),
        |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for encode in encodings {
        for (mark, ending) in
            ["", "\u{feff}"].into_iter().flat_map(|it| [(it, "\n"), (it, "\r\n"), (it, "\r")])
        {
            let file = |text: &str| {
                encode(&format!("{mark}// \u{10d}\u{a0a} 🐔\n{text}").replace('\n', ending))
            };
            assert_eq!(format("", &file(UNTIDY.trim_start())).unwrap(), file(TIDY));
        }
    }
    assert!(format("", b"// caf\xe9").is_err());
}

/// Formats a source, and checks that only white space has changed, once and for all.
#[track_caller]
fn checked(source: &str) -> String {
    let tidy = format_text("", source).unwrap_or_else(|errors| panic!("{}", errors[0]));
    let ink = |text: &str| text.split_whitespace().collect::<String>();
    let kinds = |text: &str| tokens(text).map(|it| it.0).collect::<Vec<Kind>>();
    assert_eq!((ink(&tidy), kinds(&tidy)), (ink(source), kinds(source)), "{source}");
    assert_eq!(format_text("", &tidy).unwrap(), tidy, "{source}");
    tidy
}

fn world(source: &str, manifest: &str) -> Option<sbvm_sbir::World> {
    let mut sources = Sources::default();
    sources.add("world.sb", source.as_bytes());
    sources.set_config("sbvm.toml", manifest.as_bytes());
    compile(&sources, &Options::default()).world
}

/// The source with comments and line breaks between some of its tokens.
fn scattered(source: &str, seed: u64) -> String {
    let gaps = [" ", " ", " ", "\n", "\n\n\n\t", " /* a */ ", " // b \n", " /* c\n d */ "];
    let (mut text, mut end) = (String::new(), 0);
    for (nth, (kind, range)) in (seed..).zip(tokens(source)) {
        let stays = kind == Kind::OpenParen || source[end..range.start].contains('\n');
        // A word that starts a line is a field if a colon follows it.
        let stays = stays || source[range.end..].starts_with(':');
        let gap = gaps[(nth.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 61) as usize];
        text.extend([if stays { &source[end..range.start] } else { gap }, &source[range.clone()]]);
        end = range.end;
    }
    text
}

#[test]
fn generated_worlds_play_as_before() {
    for seed in 0..60 {
        let case =
            [Case::from_seed, Case::extended, Case::neighbours][seed as usize % 3](seed * 12 + 1);
        let tidy = checked(&scattered(&case.source, seed));
        let play = |source| {
            play_on_walker(
                &case.script,
                &world(source, &case.manifest).unwrap(),
                Default::default(),
            )
        };
        assert_eq!(play(&case.source).first_difference(&play(&tidy)), None, "seed {seed}");
    }
}

#[test]
fn prose_keeps_its_text() {
    for body in [
        "\n\tA\n\t\tB\n",
        " beside\n      A  \n\n    --- B\n \u{a0}\n",
        "\n",
        " one line ",
        "\n---x\n  \u{2003}\n",
    ] {
        let source = format!("location Inn {{ ---tag{body}---\n}}");
        let text =
            |source: &str| world(source, "").map(|it| it[it.prose[0].text].to_owned()).unwrap();
        assert_eq!(text(&checked(&source)), text(&source));
    }
}

/// The guide's examples are not ours to ship, so they are checked where they lie beside the checkout.
#[test]
fn every_world_at_hand_keeps_its_tokens_comments_and_prose() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let folders =
        ["tests", "examples", "../shared/guide"].map(|it| walkdir::WalkDir::new(root.join(it)));
    let paths = folders.into_iter().flatten().flatten().map(walkdir::DirEntry::into_path);
    let mut count = 0;
    for path in paths.filter(|path| path.extension().is_some_and(|it| it == "sb")) {
        let source = std::fs::read_to_string(&path).unwrap();
        let prose = |source: &str| {
            let world = world(source, "")?;
            Some(world.prose.iter().map(|it| world[it.text].to_owned()).collect::<Vec<_>>())
        };
        assert_eq!(prose(&checked(&source)), prose(&source), "{path:?}");
        count += 1;
    }
    assert!(count > 40);
}
