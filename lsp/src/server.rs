//! The session: its start and its end, the open documents, and their diagnostics.

use std::collections::{BTreeMap, HashMap};
use std::io::{self, BufReader, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::mpsc;

use lsp_types as lsp;
use sbvm_ide::{ListFiles, Workspace};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::client::{Client, Fixes};
use crate::fixes::APPLY;
use crate::params::{About, Address, Changed, FoldersChanged, Opened};
use crate::transport::{self, Code, Failure, Message, Sender};
use crate::uri::Uri;
use crate::{convert, uri};

/// How a session has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The editor asked the server to shut down first.
    Orderly,
    /// It did not.
    Abrupt,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    New,
    Running,
    ShutDown,
}

pub(crate) struct Document {
    /// As the editor spells it.
    uri: Uri,
    version: i32,
    pub line_ending: &'static str,
}

pub(crate) struct Server {
    pub workspace: Workspace,
    pub documents: HashMap<PathBuf, Document>,
    phase: Phase,
    pub client: Client,
    /// What the editor is to be asked to change, before it gets the answer at hand.
    pub edit_to_ask_for: Option<Value>,
    /// Whether diagnostics may have changed since they were published.
    is_stale: bool,
    /// What the editor shows, for each file that has any.
    published: BTreeMap<PathBuf, (Uri, Vec<lsp::Diagnostic>)>,
}

/// Serves an editor until it says `exit`, or its input ends.
///
/// # Errors
/// If `output` cannot be written.
pub fn serve(
    input: impl Read + Send + 'static,
    output: impl Write,
    list_files: ListFiles,
) -> io::Result<Ending> {
    // Reading ahead lets a burst of edits be checked once.
    let (arrivals, inbox) = mpsc::channel();
    std::thread::spawn(move || {
        let mut input = BufReader::new(input);
        std::iter::from_fn(|| transport::read(&mut input)).try_for_each(|it| arrivals.send(it))
    });
    let (mut server, mut sender) = (Server::new(list_files), Sender::new(output));
    loop {
        let waiting = inbox.try_recv().ok();
        if waiting.is_none() {
            server.publish(&mut sender)?;
        }
        match waiting.or_else(|| inbox.recv().ok()) {
            Some(Message::Notification { method, .. }) if method == "exit" => break,
            Some(message) => server.handle(message, &mut sender)?,
            None => break,
        }
    }
    Ok(if server.phase == Phase::ShutDown { Ending::Orderly } else { Ending::Abrupt })
}

pub(crate) fn parse<T: DeserializeOwned>(params: Value) -> Result<T, Failure> {
    serde_json::from_value(params).map_err(|error| (Code::InvalidParams, error.to_string()))
}

/// A fault in one answer must not cost a writer the session.
fn guarded<T>(work: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
    let fault = |_| Err((Code::Internal, "this is a fault in sbvm".to_owned()));
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(fault)
}

fn log(sender: &mut Sender<impl Write>, message: String) -> io::Result<()> {
    sender.notify(
        "window/logMessage",
        lsp::LogMessageParams { typ: lsp::MessageType::ERROR, message },
    )
}

impl Server {
    fn new(list_files: ListFiles) -> Self {
        Server {
            workspace: Workspace::new(list_files),
            documents: HashMap::new(),
            phase: Phase::New,
            client: Client::default(),
            edit_to_ask_for: None,
            is_stale: false,
            published: BTreeMap::new(),
        }
    }

    pub fn uri(&self, path: &Path) -> Uri {
        self.documents.get(path).map_or_else(|| uri::uri_of(path), |it| it.uri.clone())
    }

    fn handle(&mut self, message: Message, sender: &mut Sender<impl Write>) -> io::Result<()> {
        match message {
            Message::Request { id, method, params } => {
                let answer = guarded(|| self.request(&method, params));
                if let Some(edit) = self.edit_to_ask_for.take() {
                    sender.ask("workspace/applyEdit", json!({ "edit": edit }))?;
                }
                sender.reply(id, answer)
            }
            Message::Notification { .. } if self.phase != Phase::Running => Ok(()),
            Message::Notification { method, .. }
                if method == "initialized" && self.client.watches_files =>
            {
                let watchers = ["**/*.sb", "**/sbvm.toml"].map(|it| json!({ "globPattern": it }));
                let method = "workspace/didChangeWatchedFiles";
                let watch = json!({ "id": method, "method": method, "registerOptions": { "watchers": watchers } });
                sender.ask("client/registerCapability", json!({ "registrations": [watch] }))
            }
            Message::Notification { method, params } => {
                match guarded(|| self.notification(&method, params)) {
                    Ok(()) => Ok(()),
                    Err((_, why)) => log(sender, format!("{method}: {why}")),
                }
            }
            Message::Response => Ok(()),
            Message::Malformed(id, failure) => sender.reply(id, Err(failure)),
        }
    }

    fn request(&mut self, method: &str, params: Value) -> Result<Value, Failure> {
        match (self.phase, method) {
            (Phase::New, "initialize") => self.initialize(params),
            (Phase::New, _) => Err((Code::NotInitialized, "`initialize` comes first".into())),
            (Phase::Running, "initialize") => {
                Err((Code::InvalidRequest, "it is initialized".into()))
            }
            (Phase::Running, "shutdown") => {
                self.phase = Phase::ShutDown;
                Ok(Value::Null)
            }
            (Phase::Running, _) => self.answer(method, params),
            (Phase::ShutDown, _) => Err((Code::InvalidRequest, "the server is shut down".into())),
        }
    }

    /// It reads only what it needs, since editors spell the rest in many ways.
    fn initialize(&mut self, mut params: Value) -> Result<Value, Failure> {
        let mut take = |path| params.pointer_mut(path).map(Value::take).unwrap_or_default();
        let folders: Option<Vec<Address>> = parse(take("/workspaceFolders"))?;
        let root: Option<Uri> = parse(take("/rootUri"))?;
        for folder in folders.into_iter().flatten().map(|it| it.uri).chain(root) {
            self.workspace.set_folder(uri::path_of(&folder), true);
        }
        self.client = Client::new(&take("/capabilities"));
        self.phase = Phase::Running;
        let any_file = json!({ "filters": [{ "scheme": "file", "pattern": { "glob": "**/*" } }] });
        // Options are only for an editor that has shown that it knows them.
        let code_actions = match self.client.fixes {
            Fixes::Literals { .. } => json!({ "codeActionKinds": [lsp::CodeActionKind::QUICKFIX] }),
            fixes => json!(fixes == Fixes::Commands),
        };
        let renames = if self.client.prepares_renames {
            json!({ "prepareProvider": true })
        } else {
            json!(true)
        };
        let mut answer = json!({
            "serverInfo": { "name": "sbvm", "version": env!("CARGO_PKG_VERSION") },
            "capabilities": {
                "textDocumentSync": { "openClose": true, "change": lsp::TextDocumentSyncKind::INCREMENTAL, "save": true },
                "codeActionProvider": code_actions,
                "completionProvider": { "triggerCharacters": [".", ":", ">", "("] },
                "definitionProvider": true,
                "documentFormattingProvider": true,
                "documentSymbolProvider": true,
                "hoverProvider": true,
                "referencesProvider": true,
                "renameProvider": renames,
                "workspaceSymbolProvider": true,
                "workspace": {
                    "workspaceFolders": { "supported": true, "changeNotifications": true },
                    "fileOperations": { "didCreate": any_file, "didRename": any_file, "didDelete": any_file },
                },
            },
        });
        if self.client.fixes == Fixes::Commands {
            answer["capabilities"]["executeCommandProvider"] = json!({ "commands": [APPLY] });
        }
        Ok(answer)
    }

    fn notification(&mut self, method: &str, params: Value) -> Result<(), Failure> {
        match method {
            "textDocument/didOpen" => {
                let About { text_document: Opened { uri, version, text } } = parse(params)?;
                let (path, line_ending) =
                    (uri::path_of(&uri), if text.contains("\r\n") { "\r\n" } else { "\n" });
                self.workspace.edit(&path, None, &text);
                self.documents.insert(path, Document { uri, version, line_ending });
            }
            "textDocument/didChange" => {
                let Changed { text_document, content_changes } = parse(params)?;
                let (path, closed) =
                    (uri::path_of(&text_document.uri), "the document is not open".into());
                self.documents.get_mut(&path).ok_or((Code::InvalidParams, closed))?.version =
                    text_document.version;
                for change in content_changes {
                    self.workspace.edit(&path, change.range.map(convert::points), &change.text);
                }
            }
            "textDocument/didClose" => {
                let path = parse::<About>(params)?.text_document.path();
                self.workspace.close(&path);
                self.documents.remove(&path);
            }
            "workspace/didChangeWorkspaceFolders" => {
                let FoldersChanged { event } = parse(params)?;
                for (folders, is_open) in [(event.removed, false), (event.added, true)] {
                    folders.iter().for_each(|it| self.workspace.set_folder(it.path(), is_open));
                }
            }
            "textDocument/didSave"
            | "workspace/didChangeWatchedFiles"
            | "workspace/didCreateFiles"
            | "workspace/didRenameFiles"
            | "workspace/didDeleteFiles" => self.workspace.rediscover(),
            _ => return Ok(()),
        }
        self.is_stale = true;
        Ok(())
    }

    /// Sends the diagnostics of each open document, and of each other file whose have changed.
    fn publish(&mut self, sender: &mut Sender<impl Write>) -> io::Result<()> {
        if !std::mem::take(&mut self.is_stale) || self.phase != Phase::Running {
            return Ok(());
        }
        let current = match guarded(|| Ok(self.diagnostics())) {
            Ok(current) => current,
            Err((_, why)) => return log(sender, why),
        };
        let mut send = |uri: &Uri, diagnostics: &[lsp::Diagnostic], version: Option<i32>| {
            let mut params = json!({ "uri": uri, "diagnostics": diagnostics });
            if let Some(version) = version {
                params["version"] = version.into();
            }
            sender.notify("textDocument/publishDiagnostics", params)
        };
        for (_, (uri, _)) in self.published.iter().filter(|(path, _)| !current.contains_key(*path))
        {
            send(uri, &[], None)?;
        }
        for (path, now) in &current {
            let version = self.documents.get(path).map(|it| it.version);
            if version.is_some() || self.published.get(path) != Some(now) {
                send(&now.0, &now.1, version)?;
            }
        }
        self.published = current;
        Ok(())
    }

    fn diagnostics(&mut self) -> BTreeMap<PathBuf, (Uri, Vec<lsp::Diagnostic>)> {
        let mut all: BTreeMap<_, Vec<_>> =
            self.documents.keys().map(|it| (it.clone(), Vec::new())).collect();
        for project in self.workspace.open_projects() {
            for findings in project.findings().chunk_by(|a, b| a.region.path == b.region.path) {
                let path = &findings[0].region.path;
                if self.workspace.is_home_of(&project, path) {
                    all.insert(path.clone(), findings.iter().map(convert::diagnostic).collect());
                }
            }
        }
        all.into_iter().map(|(path, it)| (path.clone(), (self.uri(&path), it))).collect()
    }
}
