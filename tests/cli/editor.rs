//! The least of an editor, to talk to `sbvm lsp`.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};

pub struct Editor {
    pub server: Child,
    output: BufReader<ChildStdout>,
    folder: PathBuf,
    /// The last that was given to a request or to a document.
    number: u64,
    /// The latest, by address.
    pub diagnostics: BTreeMap<String, Value>,
}

impl Editor {
    /// One that takes Markdown, and fixes with their edits.
    pub fn start(folder: &Path) -> Editor {
        let actions =
            json!({ "codeActionLiteralSupport": { "codeActionKind": { "valueSet": [] } } });
        let document = json!({ "hover": { "contentFormat": ["markdown"] }, "codeAction": actions });
        Editor::with(folder, json!({ "textDocument": document })).0
    }

    /// Also returns the server's capabilities.
    pub fn with(folder: &Path, capabilities: Value) -> (Editor, Value) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sbvm"));
        let mut server =
            command.arg("lsp").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (output, folder) = (BufReader::new(server.stdout.take().unwrap()), folder.to_owned());
        let mut editor = Editor { server, output, folder, number: 0, diagnostics: BTreeMap::new() };
        let root = editor.uri("");
        let folders = json!([{ "uri": root, "name": "" }]);
        let params =
            json!({ "rootUri": root, "workspaceFolders": folders, "capabilities": capabilities });
        let offered = editor.ask("initialize", params)["capabilities"].take();
        assert!(offered.is_object(), "the server has refused to start");
        editor.tell("initialized", json!({}));
        (editor, offered)
    }

    /// A `name` with a colon is an address already. Like Helix, it leaves some signs unescaped.
    pub fn uri(&self, name: &str) -> String {
        let escaped = |byte: u8| match byte.is_ascii_alphanumeric() || b"/.-_[]|^".contains(&byte) {
            true => char::from(byte).to_string(),
            false => format!("%{byte:02X}"),
        };
        let path: String = self.folder.join(name).to_str().unwrap().bytes().map(escaped).collect();
        if name.contains(':') { name.to_owned() } else { format!("file://{path}") }
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.server.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    pub fn send(&mut self, body: &str) {
        self.write(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes());
    }

    pub fn tell(&mut self, method: &str, params: Value) {
        self.send(&json!({ "jsonrpc": "2.0", "method": method, "params": params }).to_string());
    }

    /// Reads up to the first message that is wanted.
    pub fn until(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            let mut header = String::new();
            (0..2).for_each(|_| _ = self.output.read_line(&mut header).unwrap());
            let length = header.strip_prefix("Content-Length:").expect("the server has ended");
            let mut body = vec![0; length.trim().parse().unwrap()];
            self.output.read_exact(&mut body).unwrap();
            let message: Value = serde_json::from_slice(&body).unwrap();
            if let Some(uri) = message["params"]["uri"].as_str() {
                self.diagnostics.insert(uri.to_owned(), message["params"]["diagnostics"].clone());
            }
            if is_wanted(&message) {
                return message;
            }
        }
    }

    /// A request's result, or else its error.
    pub fn ask(&mut self, method: &str, params: Value) -> Value {
        self.number += 1;
        let id = self.number;
        self.send(
            &json!({ "jsonrpc": "2.0", "id": id, "method": method, "params": params }).to_string(),
        );
        let mut reply = self.until(|it| it["id"] == id && it.get("method").is_none());
        let key = if reply.get("result").is_some() { "result" } else { "error" };
        reply[key].take()
    }

    /// Returns the messages of the document's diagnostics.
    pub fn open(&mut self, name: &str, text: &str) -> Vec<String> {
        self.number += 1;
        let document = json!({ "uri": self.uri(name), "languageId": "storybook", "version": self.number, "text": text });
        self.tell("textDocument/didOpen", json!({ "textDocument": document }));
        self.checked(name)
    }

    /// Likewise.
    pub fn change(&mut self, name: &str, text: &str) -> Vec<String> {
        self.edit(name, json!({ "text": text }))
    }

    /// Likewise.
    pub fn edit(&mut self, name: &str, change: Value) -> Vec<String> {
        self.number += 1;
        let document = json!({ "uri": self.uri(name), "version": self.number });
        self.tell(
            "textDocument/didChange",
            json!({ "textDocument": document, "contentChanges": [change] }),
        );
        self.checked(name)
    }

    fn checked(&mut self, name: &str) -> Vec<String> {
        let (uri, version) = (self.uri(name), self.number);
        self.until(|it| it["params"]["uri"] == uri && it["params"]["version"] == version);
        let all = self.diagnostics[&uri].as_array().unwrap();
        all.iter().map(|it| it["message"].as_str().unwrap().to_owned()).collect()
    }

    /// Gives a document this text without its `§`, and returns the parameters for that place.
    pub fn mark(&mut self, name: &str, text: &str) -> Value {
        self.change(name, &text.replace('§', ""));
        let lines: Vec<_> = text.split_once('§').unwrap().0.split('\n').collect();
        let (line, character) = (lines.len() - 1, lines[lines.len() - 1].encode_utf16().count());
        json!({ "textDocument": { "uri": self.uri(name) }, "position": { "line": line, "character": character } })
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        _ = self.server.kill();
        _ = self.server.wait();
    }
}
