//! What the editor has said that it can take. What it leaves out, it cannot.

use lsp_types::MarkupKind;
use serde::Deserialize;
use serde_json::Value;

/// The kinds of symbols or of completions that an editor knows.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Kinds {
    /// Those of the protocol's first version.
    #[default]
    First,
    /// One that lists its kinds has promised to bear with any other.
    Any,
}

/// How a quick fix reaches an editor.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Fixes {
    #[default]
    Never,
    /// As a command, on which the server asks for the edit.
    Commands,
    Literals {
        can_be_preferred: bool,
    },
}

#[derive(Default)]
pub struct Client {
    pub watches_files: bool,
    pub hovers_in_markdown: bool,
    pub nests_symbols: bool,
    pub prepares_renames: bool,
    pub fixes: Fixes,
    pub document_symbols: Kinds,
    pub workspace_symbols: Kinds,
    pub completions: Kinds,
}

impl Client {
    /// It reads only what it needs, since editors spell the rest in many ways.
    pub fn new(capabilities: &Value) -> Self {
        let (document, workspace) = (&capabilities["textDocument"], &capabilities["workspace"]);
        let (outline, actions) = (&document["documentSymbol"], &document["codeAction"]);
        let kinds =
            |kind: &Value| if kind["valueSet"].is_array() { Kinds::Any } else { Kinds::First };
        // They are in the order of its preference.
        let mut formats = document["hover"]["contentFormat"].as_array().into_iter().flatten();
        let format = formats.find_map(|it| MarkupKind::deserialize(it).ok());
        let fixes = if actions["codeActionLiteralSupport"].is_object() {
            Fixes::Literals { can_be_preferred: actions["isPreferredSupport"] == true }
        } else if workspace["applyEdit"] == true {
            Fixes::Commands
        } else {
            Fixes::Never
        };
        Client {
            watches_files: workspace["didChangeWatchedFiles"]["dynamicRegistration"] == true,
            hovers_in_markdown: format == Some(MarkupKind::Markdown),
            nests_symbols: outline["hierarchicalDocumentSymbolSupport"] == true,
            prepares_renames: document["rename"]["prepareSupport"] == true,
            fixes,
            document_symbols: kinds(&outline["symbolKind"]),
            workspace_symbols: kinds(&workspace["symbol"]["symbolKind"]),
            completions: kinds(&document["completion"]["completionItemKind"]),
        }
    }
}
