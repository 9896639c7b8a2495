//! The language server's side of the protocol. The `ide` crate tests what it answers.

use serde_json::{Value, json};

use crate::editor::Editor;
use crate::harness::{Desk, assert_has};

const HEN: &str = "template Hen { eggs: 0, uses behaviors: Live }\n";
const LIVE: &str = "behavior Live { if(eggs > 1) { Brood } }\n";

fn range(line: u32, start: u32, end: u32) -> Value {
    json!({ "start": { "line": line, "character": start }, "end": { "line": line, "character": end } })
}

#[test]
fn it_says_what_check_says_in_every_file() {
    let desk = Desk::new();
    desk.write(
        "old town/café.sb",
        "character Ada from Hen { eggs: 1.5 }\nlocation Inn { rooms 3 }",
    )
    .write("hen.sb", HEN)
    .write("sbvm.toml", "[link]\nHen = ['Lvie']");
    desk.write("live.sb", LIVE.replace("eggs", "egs"));
    let mut editor = Editor::start(&desk.path(""));
    editor.open("hen.sb", HEN);
    editor.change("hen.sb", HEN);
    let checked: Value = serde_json::from_str(&desk.run("check . --json").out).unwrap();
    let checked = checked["diagnostics"].as_array().unwrap();
    for diagnostic in checked {
        let text = |key: &str| diagnostic[key].as_str().unwrap_or_default();
        let shown = editor.diagnostics[&editor.uri(text("file"))].as_array().unwrap();
        let is_it = |it: &Value| {
            it["message"].as_str().unwrap().starts_with(text("message"))
                && it["range"]["start"]["line"] == diagnostic["line"].as_u64().unwrap() - 1
        };
        assert!(shown.iter().any(is_it), "{diagnostic} is not in {shown:?}");
    }
    let shown = editor.diagnostics.values().map(|it| it.as_array().unwrap().len()).sum();
    assert_eq!((checked.len(), shown), (6, 6));
}

#[test]
fn columns_count_utf_16_and_edits_keep_crlf() {
    let desk = Desk::new();
    desk.write("hen.sb", HEN);
    let mut editor = Editor::start(&desk.path(""));
    let text = "use hen::Hen;\r\n/* 🐔é */ behavior Live {if(egs > 1){\r\nBrood}}\r\n";
    assert_has(&editor.open("live.sb", text)[0], "did you mean `eggs`?");
    let (uri, document) = (editor.uri("live.sb"), json!({ "uri": editor.uri("live.sb") }));
    assert_eq!(editor.diagnostics[&uri][0]["range"], range(1, 28, 31));

    let asked = json!({ "textDocument": document, "range": range(1, 0, 0), "context": { "diagnostics": [] } });
    let fix = editor.ask("textDocument/codeAction", asked)[0]["edit"]["changes"][&uri][0].take();
    assert_eq!(
        editor.edit("live.sb", json!({ "range": fix["range"], "text": fix["newText"] })),
        [""; 0]
    );

    let options = json!({ "tabSize": 2, "insertSpaces": true });
    let edits = editor
        .ask("textDocument/formatting", json!({ "textDocument": document, "options": options }));
    let formatted =
        "/* 🐔é */ behavior Live {\r\n    if(eggs > 1) {\r\n        Brood\r\n    }\r\n}\r\n";
    assert_eq!(
        (&edits[0]["newText"], &edits[0]["range"]["start"]["line"]),
        (&formatted.into(), &1.into())
    );
}

#[test]
fn it_answers_each_kind_of_request() {
    let desk = Desk::new();
    desk.write(
        "a b/hén.sb",
        "template Hen { eggs: 0, uses behaviors: Live\n---note\n<b>![x](y)</b>\n---\n}",
    );
    let (mut editor, live) = (Editor::start(&desk.path("")), "a b/live.sb");
    editor.open(live, LIVE);
    let (home, mut at) =
        (editor.uri("a b/hén.sb"), editor.mark(live, &LIVE.replace("eggs", "eg§gs")));
    let declaration = json!({ "uri": home, "range": range(0, 15, 19) });
    assert_eq!(editor.ask("textDocument/definition", at.clone()), json!([declaration]));
    assert_eq!(editor.ask("textDocument/prepareRename", at.clone()), range(0, 19, 23));
    let completions = editor.ask("textDocument/completion", at.clone());
    let eggs = completions.as_array().unwrap().iter().find(|it| it["label"] == "eggs").unwrap();
    assert_eq!((&eggs["detail"], &eggs["textEdit"]["range"]), (&"int".into(), &range(0, 19, 21)));
    assert_eq!(editor.ask("textDocument/documentSymbol", at.clone())[0]["name"], "Live");
    assert_eq!(
        editor.ask("workspace/symbol", json!({ "query": "hn" }))[0]["location"]["uri"],
        home
    );

    at["context"] = json!({ "includeDeclaration": true });
    assert_eq!(editor.ask("textDocument/references", at.clone())[0], declaration);
    at["newName"] = "clutch".into();
    assert_eq!(
        editor.ask("textDocument/rename", at.clone())["changes"][&home][0]["newText"],
        "clutch"
    );
    at["newName"] = "two words".into();
    assert_eq!(editor.ask("textDocument/rename", at)["code"], -32803);

    let at = editor.mark(live, &format!("{LIVE}character Ada from H§en {{ }}"));
    let hover = editor.ask("textDocument/hover", at)["contents"]["value"].take();
    assert_has(hover.as_str().unwrap(), r"note: \<b\>\!\[x\](y)\</b\>");
}

#[test]
fn it_follows_files_that_come_move_and_go() {
    let desk = Desk::new();
    let (mut editor, user) =
        (Editor::start(&desk.path("")), "use hen::Hen;\ncharacter Ada from Hen { }");
    assert_has(&editor.open("ada.sb", user)[0], "module `hen` is not found");
    desk.write("hen.sb", "template Hen { eggs 0 }");
    assert_eq!(editor.change("ada.sb", user), [""; 0]);
    editor.change("ada.sb", user);
    let hen = editor.uri("hen.sb");
    assert_eq!(editor.diagnostics[&hen][0]["severity"], 1);

    std::fs::rename(desk.path("hen.sb"), desk.path("fowl.sb")).unwrap();
    editor
        .tell("workspace/didChangeWatchedFiles", json!({ "changes": [{ "uri": hen, "type": 3 }] }));
    editor.until(|it| it["params"]["uri"] == hen && it["params"]["diagnostics"] == json!([]));
    assert_eq!(editor.change("ada.sb", user).len(), 1);

    // What is not saved counts, until it is closed.
    assert_eq!(editor.open("hen.sb", "template Hen { }"), [""; 0]);
    assert_eq!(editor.change("ada.sb", user), [""; 0]);
    editor.tell("textDocument/didClose", json!({ "textDocument": { "uri": hen } }));
    assert_eq!(editor.change("ada.sb", user).len(), 1);
    assert_has(
        &editor.open("untitled:Untitled-1", "character Bo from Hen { }")[0],
        "is not defined",
    );
}

#[test]
fn a_malformed_message_is_refused_and_the_session_goes_on() {
    let desk = Desk::new();
    let mut editor = Editor::start(&desk.path(""));
    let framed =
        |body: &[u8]| [format!("Content-Length: {}\r\n\r\n", body.len()).as_bytes(), body].concat();
    for (bytes, id, code) in [
        (framed(b"{ not json"), Value::Null, -32700),
        (framed(b"\xff\xfe"), Value::Null, -32700),
        (framed(b""), Value::Null, -32700),
        (framed("[".repeat(100_000).as_bytes()), Value::Null, -32700),
        (framed(b"[1]"), Value::Null, -32600),
        (framed(br#"{ "id": "a", "method": 7 }"#), "a".into(), -32600),
        (framed(br#"{ "id": "b", "method": "no/such" }"#), "b".into(), -32601),
        (
            framed(br#"{ "id": "c", "method": "textDocument/hover", "params": 1 }"#),
            "c".into(),
            -32602,
        ),
        (b"Content-Type: text\r\n\r\n".to_vec(), Value::Null, -32700),
        (b"Content-Length: 99999999999999\r\n\r\n".to_vec(), Value::Null, -32700),
        (b"Content-Length: 2\r\n\r\n{ \"too\": \"long\" }".to_vec(), Value::Null, -32700),
    ] {
        editor.write(&bytes);
        let reply = editor.until(|it| it.get("error").is_some());
        assert_eq!((&reply["id"], &reply["error"]["code"]), (&id, &code.into()));
    }
    editor.tell("textDocument/didOpen", json!([]));
    editor.until(|it| it["method"] == "window/logMessage");
    editor.open("a.sb", "// é\ntemplate T { }");
    let far = json!({ "textDocument": { "uri": editor.uri("a.sb") }, "position": { "line": 0, "character": u32::MAX } });
    assert_eq!(editor.ask("textDocument/hover", far), Value::Null);

    assert_eq!(editor.ask("shutdown", Value::Null), Value::Null);
    editor.tell("exit", Value::Null);
    assert!(editor.server.wait().unwrap().success());
}

#[cfg(unix)]
#[test]
fn a_path_may_hold_what_an_editor_leaves_unescaped() {
    let desk = Desk::new();
    desk.write("[a|b]^ %41#?/hen.sb", HEN);
    let mut editor = Editor::start(&desk.path("[a|b]^ %41#?"));
    assert_eq!(editor.open("live[2].sb", LIVE), [""; 0]);
    let mut at = editor.mark("live[2].sb", &LIVE.replace("eggs", "e§ggs"));
    at["newName"] = "clutch".into();
    let changes = editor.ask("textDocument/rename", at)["changes"].take();
    assert_eq!(changes.as_object().unwrap().len(), 2);
    assert_eq!(changes[editor.uri("live[2].sb")][0]["newText"], "clutch");
}

#[test]
fn an_editor_gets_only_what_it_has_said_that_it_takes() {
    let desk = Desk::new();
    let text =
        "template H§en { eggs: 0\n---note\n<b>\n---\n}\nevent Hit\nbehavior A { if(egs > 1) }";
    let listed = json!({ "valueSet": [1] });
    let modern = json!({
        "workspace": { "symbol": { "symbolKind": listed } },
        "textDocument": {
            "hover": { "contentFormat": ["rst", "markdown", "plaintext"] },
            "documentSymbol": { "hierarchicalDocumentSymbolSupport": true, "symbolKind": listed },
            "completion": { "completionItemKind": listed },
            "codeAction": { "codeActionLiteralSupport": {}, "isPreferredSupport": true },
            "rename": { "prepareSupport": true },
        },
    });
    let plain =
        json!({ "textDocument": { "hover": { "contentFormat": ["plaintext", "markdown"] } } });
    let [modern, plain, silent] = [modern, plain, json!({})].map(|capabilities| {
        let (mut editor, offered) = Editor::with(&desk.path(""), capabilities);
        editor.open("a.sb", "");
        let mut at = editor.mark("a.sb", text);
        let hover = editor.ask("textDocument/hover", at.clone())["contents"].take();
        let outline = editor.ask("textDocument/documentSymbol", at.clone());
        at["position"] = range(6, 17, 17)["start"].take();
        let offers = editor.ask("textDocument/completion", at.clone());
        let event = offers.as_array().unwrap().iter().find(|it| it["label"] == "Hit").unwrap();
        (at["range"], at["context"]) = (range(6, 0, 0), json!({ "diagnostics": [] }));
        json!({
            "hover": [hover["kind"], hover["value"].as_str().unwrap().lines().last()],
            "nested": outline[0]["children"][0]["name"],
            "flat": [outline[1]["containerName"], outline[1]["location"]["range"]],
            "kinds": [
                outline.as_array().unwrap().iter().find(|it| it["name"] == "Hit").unwrap()["kind"],
                editor.ask("workspace/symbol", json!({ "query": "Hit" }))[0]["kind"],
                event["kind"],
            ],
            "fix": editor.ask("textDocument/codeAction", at)[0]["isPreferred"],
            "offered": [offered["renameProvider"], offered["codeActionProvider"]],
        })
    });
    let expected = json!({
        "hover": ["markdown", r"note: \<b\>"], "nested": "eggs", "flat": [null, null], "kinds": [24, 24, 23],
        "fix": true, "offered": [{ "prepareProvider": true }, { "codeActionKinds": ["quickfix"] }],
    });
    assert_eq!(modern, expected);
    let expected = json!({
        "hover": ["plaintext", "note: <b>"], "nested": null, "flat": ["Hen", range(0, 15, 22)], "kinds": [14, 14, 12],
        "fix": null, "offered": [true, false],
    });
    assert_eq!([&plain, &silent], [&expected; 2]);
}

#[test]
fn a_fix_is_of_the_kind_that_is_asked_for_and_may_be_a_command() {
    let desk = Desk::new();
    let (mut editor, offered) =
        Editor::with(&desk.path(""), json!({ "workspace": { "applyEdit": true } }));
    editor.open("a.sb", &(LIVE.replace("eggs", "egs") + HEN));
    let uri = editor.uri("a.sb");
    let mut fixes = |only: Value| {
        let context = json!({ "diagnostics": [], "only": only });
        let asked =
            json!({ "textDocument": { "uri": uri }, "range": range(0, 0, 0), "context": context });
        editor.ask("textDocument/codeAction", asked)
    };
    assert_eq!(fixes(json!(["source.organizeImports", "quickfix.other"])), json!([]));
    let command = fixes(json!(["refactor", "quickfix"]))[0].take();
    assert_eq!(command["command"], offered["executeCommandProvider"]["commands"][0]);

    editor.send(
        &json!({ "id": "x", "method": "workspace/executeCommand", "params": command }).to_string(),
    );
    let asked = editor.until(|it| it["method"] == "workspace/applyEdit");
    assert_eq!(
        asked["params"]["edit"]["changes"][&uri],
        json!([{ "range": range(0, 19, 22), "newText": "eggs" }])
    );
    assert_eq!(
        editor.ask("workspace/executeCommand", json!({ "command": "other" }))["code"],
        -32602
    );
}
