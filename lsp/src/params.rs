//! What the server reads of an editor's messages. They take any [`Uri`], unlike those of `lsp_types`.

use std::path::PathBuf;

use lsp_types as lsp;
use serde::Deserialize;

use crate::uri::{self, Uri};

/// A document or a folder.
#[derive(Deserialize)]
pub struct Address {
    pub uri: Uri,
}

impl Address {
    pub fn path(&self) -> PathBuf {
        uri::path_of(&self.uri)
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct About<Document = Address> {
    pub text_document: Document,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct At {
    pub text_document: Address,
    pub position: lsp::Position,
}

#[derive(Deserialize)]
pub struct Opened {
    pub uri: Uri,
    pub version: i32,
    pub text: String,
}

#[derive(Deserialize)]
pub struct Versioned {
    pub uri: Uri,
    pub version: i32,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Changed {
    pub text_document: Versioned,
    pub content_changes: Vec<lsp::TextDocumentContentChangeEvent>,
}

#[derive(Deserialize)]
pub struct FoldersChanged {
    pub event: Folders,
}

#[derive(Deserialize)]
pub struct Folders {
    pub added: Vec<Address>,
    pub removed: Vec<Address>,
}

#[derive(Deserialize)]
pub struct References {
    #[serde(flatten)]
    pub at: At,
    pub context: lsp::ReferenceContext,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Rename {
    #[serde(flatten)]
    pub at: At,
    pub new_name: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct CodeActions {
    pub text_document: Address,
    pub range: lsp::Range,
    pub context: Wanted,
}

#[derive(Deserialize)]
pub struct Wanted {
    pub only: Option<Vec<lsp::CodeActionKind>>,
}
