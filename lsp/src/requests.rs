//! The answers to an editor's questions.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::rc::Rc;

use lsp_types as lsp;
use sbvm_ide::{Analysis, Edit, Point, Refusal, Region};
use serde_json::{Value, json};

use crate::server::{Server, parse};
use crate::transport::{Code, Failure};
use crate::{convert, uri};

/// More would not be read.
const MOST_SYMBOLS: usize = 1000;

type Answer = Result<Value, Failure>;

fn refused(refusal: Refusal) -> Failure {
    (Code::RequestFailed, refusal.to_string())
}

fn spot(at: &lsp::TextDocumentPositionParams) -> (PathBuf, Point) {
    (uri::path_of(&at.text_document.uri), convert::point(at.position))
}

impl Server {
    pub fn answer(&mut self, method: &str, params: Value) -> Answer {
        match method {
            "textDocument/codeAction" => self.fixes(parse(params)?),
            "textDocument/completion" => {
                let (path, point) = spot(&parse(params)?);
                let completion = self.workspace.complete(&path, point);
                let range = convert::range(&completion.range);
                let items = completion.offers.into_iter().map(|it| convert::completion(it, range));
                Ok(json!(items.collect::<Vec<_>>()))
            }
            "textDocument/definition" => {
                let (project, path, point) = self.project_at(&parse(params)?);
                Ok(self.locations(project.definitions(&path, point)))
            }
            "textDocument/documentSymbol" => {
                let lsp::DocumentSymbolParams { text_document, .. } = parse(params)?;
                let path = uri::path_of(&text_document.uri);
                let symbols = self.workspace.analysis(&path).outline(&path);
                Ok(json!(symbols.into_iter().map(convert::symbol).collect::<Vec<_>>()))
            }
            "textDocument/formatting" => {
                let lsp::DocumentFormattingParams { text_document, .. } = parse(params)?;
                let edit = self.workspace.format(&uri::path_of(&text_document.uri));
                Ok(json!(Vec::from_iter(edit.map(|edit| self.text_edit(&edit)))))
            }
            "textDocument/hover" => {
                let (project, path, point) = self.project_at(&parse(params)?);
                Ok(json!(project.hover(&path, point).map(convert::hover)))
            }
            "textDocument/prepareRename" => {
                let (project, path, point) = self.project_at(&parse(params)?);
                let name = project.name_to_rename(&path, point).map_err(refused)?;
                Ok(json!(convert::range(&name.range)))
            }
            "textDocument/references" => {
                let lsp::ReferenceParams { text_document_position, context, .. } = parse(params)?;
                let (project, path, point) = self.project_at(&text_document_position);
                Ok(self.locations(project.references(&path, point, context.include_declaration)))
            }
            "textDocument/rename" => {
                let lsp::RenameParams { text_document_position, new_name, .. } = parse(params)?;
                let (project, path, point) = self.project_at(&text_document_position);
                Ok(self.workspace_edit(&project.rename(&path, point, &new_name).map_err(refused)?))
            }
            "workspace/symbol" => {
                Ok(self.search(&parse::<lsp::WorkspaceSymbolParams>(params)?.query))
            }
            _ => Err((Code::MethodNotFound, format!("sbvm does not answer `{method}`"))),
        }
    }

    fn project_at(
        &mut self,
        at: &lsp::TextDocumentPositionParams,
    ) -> (Rc<Analysis>, PathBuf, Point) {
        let (path, point) = spot(at);
        (self.workspace.analysis(&path), path, point)
    }

    fn location(&self, region: &Region) -> Option<lsp::Location> {
        Some(lsp::Location { uri: self.uri(&region.path)?, range: convert::range(&region.range) })
    }

    fn locations(&self, regions: Vec<Region>) -> Value {
        json!(regions.iter().filter_map(|it| self.location(it)).collect::<Vec<_>>())
    }

    fn text_edit(&self, Edit { region, text }: &Edit) -> lsp::TextEdit {
        let ending = self.documents.get(&region.path).map_or("\n", |it| it.line_ending);
        lsp::TextEdit { range: convert::range(&region.range), new_text: text.replace('\n', ending) }
    }

    fn workspace_edit(&self, edits: &[Edit]) -> Value {
        let mut changes = BTreeMap::<_, Vec<_>>::new();
        for edit in edits {
            if let Some(uri) = self.uri(&edit.region.path) {
                changes.entry(uri.as_str().to_owned()).or_default().push(self.text_edit(edit));
            }
        }
        json!({ "changes": changes })
    }

    /// Those of all findings on the lines that are asked about.
    fn fixes(&mut self, params: lsp::CodeActionParams) -> Answer {
        let (path, asked) =
            (uri::path_of(&params.text_document.uri), convert::points(params.range));
        let findings = self.workspace.analysis(&path).findings();
        let near = findings.iter().filter(|it| {
            let Region { path: own, range } = &it.region;
            *own == path && range.start.line <= asked.end.line && asked.start.line <= range.end.line
        });
        let actions = near.filter_map(|finding| {
            let edit = finding.fix.as_ref()?;
            let verb = if edit.region.range.is_empty() { "Add" } else { "Change to" };
            Some(json!({
                "title": format!("{verb} `{}`", edit.text.trim_end()),
                "kind": lsp::CodeActionKind::QUICKFIX,
                "diagnostics": [convert::diagnostic(finding)],
                "isPreferred": true,
                "edit": self.workspace_edit(std::slice::from_ref(edit)),
            }))
        });
        Ok(actions.collect())
    }

    fn search(&mut self, query: &str) -> Value {
        let mut found = Vec::new();
        for project in self.workspace.all_projects() {
            let symbols = project.search(query).into_iter();
            let own = symbols.filter(|it| self.workspace.is_home_of(&project, &it.region.path));
            found.extend(own.take(MOST_SYMBOLS - found.len()));
        }
        let symbols = found.into_iter().filter_map(|it| {
            Some(json!({ "name": it.name, "kind": convert::kinds(it.sort).0, "location": self.location(&it.region)? }))
        });
        symbols.collect()
    }
}
