//! How long a writer waits for the language server: `cargo bench --bench editing`.
//!
//! It runs the command, and times from sending a message to having read the answer.

#[path = "../tests/cli/editor.rs"]
mod editor;

use std::fmt::Write;
use std::path::Path;
use std::time::{Duration, Instant};

use editor::Editor;
use serde_json::json;

const CHARACTERS_PER_FILE: usize = 10;
const ROUNDS: usize = 21;

const COMMON: &str = "\
enum Mood { calm, wary, cross }
event Hit
action Walk(to: entity)
action Say(line: string)
template Folk {
    health: 100, hunger: 0.0..1.0, mood: calm, friend: entity(Folk), near: [entity(Folk)]
    weak: health < 20
}
life_arc Temper {
    state even { on enter { Folk.mood: calm } on Hit -> sore }
    state sore { on enter { Folk.mood: cross } after 1m -> even }
}
";

/// A file of characters, who have a friend in the next file, a tree of their file's and prose.
fn module(nth: usize, files: usize) -> String {
    let mut text = format!(
        "use common::*;
behavior Day{nth} {{
    choose {{
        on(Hit) {{ then {{ Say(line: \"Ow\"), wait(2s) }} }}
        find(one in near: one.weak and one.mood is calm) {{ Walk(to: one) }}
        if(hunger > 0.{nth}) {{ retry(2) {{ Walk(to: friend) }} }}
    }}
}}
"
    );
    for at in 0..CHARACTERS_PER_FILE {
        let next = (nth + 1) % files;
        _ = writeln!(
            text,
            "character Folk{nth}_{at} from Folk {{
    health: {at}, skill{at}: 0.5, friend: folk{next}::Folk{next}_{at}
    uses behaviors: [{{ tree: Day{nth}, when: skill{at} > hunger }}]
    ---past
    Came over the hills in the year {nth}.
    ---
}}"
        );
    }
    text
}

fn median(mut round: impl FnMut(usize)) -> Duration {
    let time = |nth| {
        let start = Instant::now();
        round(nth);
        start.elapsed()
    };
    let mut times: Vec<_> = (0..ROUNDS).map(time).collect();
    times.sort_unstable();
    times[ROUNDS / 2]
}

fn measure(folder: &Path, files: usize) -> std::io::Result<[Duration; 3]> {
    std::fs::write(folder.join("common.sb"), COMMON)?;
    (0..files).try_for_each(|nth| {
        std::fs::write(folder.join(format!("folk{nth}.sb")), module(nth, files))
    })?;
    let (mut editor, text) = (Editor::start(folder), module(0, files));
    let start = Instant::now();
    assert_eq!(editor.open("folk0.sb", &text), [""; 0]);
    let opening = start.elapsed();
    let checking = median(|nth| {
        let edited = text.replace("hunger >", if nth % 2 == 0 { "hungr >" } else { "hunger >=" });
        assert_eq!(editor.change("folk0.sb", &edited).len(), 1 - nth % 2);
    });
    let mut completing = |marked: &str| {
        let params = editor.mark("folk0.sb", &text.replace("hunger >", marked));
        median(|_| {
            let offers = editor.ask("textDocument/completion", params.clone());
            assert!(offers.as_array().unwrap().iter().any(|it| it["label"] == "hunger"));
        })
    };
    let completing = completing("friend.§ >").max(completing("§ >"));
    editor.ask("shutdown", json!(null));
    Ok([opening, checking, completing])
}

fn main() -> std::io::Result<()> {
    println!(
        "| characters | files | opening | diagnostics after an edit | a completion |\n|---|---|---|---|---|"
    );
    for files in [100, 1000] {
        let times = measure(tempfile::tempdir()?.path(), files)?;
        let [opening, checking, completing] = times.map(|it| it.as_secs_f64() * 1e3);
        let characters = files * CHARACTERS_PER_FILE;
        println!(
            "| {characters} | {files} | {opening:.0} ms | {checking:.0} ms | {completing:.0} ms |"
        );
    }
    Ok(())
}
