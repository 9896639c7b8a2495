//! The answers to an editor's questions.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use lsp_types as lsp;
use sbvm_ide::{Analysis, Edit, Point, Refusal, Region, Symbol};
use serde_json::{Value, json};

use crate::client::Kinds;
use crate::convert;
use crate::params::{About, At, References, Rename};
use crate::server::{Server, parse};
use crate::transport::{Code, Failure};

/// More would not be read.
const MOST_SYMBOLS: usize = 1000;

type Answer = Result<Value, Failure>;

fn refused(refusal: Refusal) -> Failure {
    (Code::RequestFailed, refusal.to_string())
}

fn spot(at: &At) -> (PathBuf, Point) {
    (at.text_document.path(), convert::point(at.position))
}

impl Server {
    pub fn answer(&mut self, method: &str, params: Value) -> Answer {
        match method {
            "textDocument/codeAction" => Ok(self.fixes(parse(params)?)),
            "textDocument/completion" => {
                let (path, point) = spot(&parse(params)?);
                let completion = self.workspace.complete(&path, point);
                let (range, known) = (convert::range(&completion.range), self.client.completions);
                let items =
                    completion.offers.into_iter().map(|it| convert::completion(it, range, known));
                Ok(json!(items.collect::<Vec<_>>()))
            }
            "textDocument/definition" => {
                let (project, path, point) = self.project_at(&parse(params)?);
                Ok(self.locations(project.definitions(&path, point)))
            }
            "textDocument/documentSymbol" => {
                Ok(self.outline(&parse::<About>(params)?.text_document.path()))
            }
            "textDocument/formatting" => {
                let edit = self.workspace.format(&parse::<About>(params)?.text_document.path());
                Ok(json!(Vec::from_iter(edit.map(|edit| self.text_edit(&edit)))))
            }
            "textDocument/hover" => {
                let (project, path, point) = self.project_at(&parse(params)?);
                let in_markdown = self.client.hovers_in_markdown;
                Ok(json!(project.hover(&path, point).map(|it| convert::hover(it, in_markdown))))
            }
            "textDocument/prepareRename" => {
                let (project, path, point) = self.project_at(&parse(params)?);
                let name = project.name_to_rename(&path, point).map_err(refused)?;
                Ok(json!(convert::range(&name.range)))
            }
            "textDocument/references" => {
                let References { at, context } = parse(params)?;
                let (project, path, point) = self.project_at(&at);
                Ok(self.locations(project.references(&path, point, context.include_declaration)))
            }
            "textDocument/rename" => {
                let Rename { at, new_name } = parse(params)?;
                let (project, path, point) = self.project_at(&at);
                Ok(self.workspace_edit(&project.rename(&path, point, &new_name).map_err(refused)?))
            }
            "workspace/executeCommand" => self.execute(parse(params)?),
            "workspace/symbol" => {
                Ok(self.search(&parse::<lsp::WorkspaceSymbolParams>(params)?.query))
            }
            _ => Err((Code::MethodNotFound, format!("sbvm does not answer `{method}`"))),
        }
    }

    fn project_at(&mut self, at: &At) -> (Rc<Analysis>, PathBuf, Point) {
        let (path, point) = spot(at);
        (self.workspace.analysis(&path), path, point)
    }

    fn location(&self, region: &Region) -> Value {
        json!({ "uri": self.uri(&region.path), "range": convert::range(&region.range) })
    }

    fn locations(&self, regions: Vec<Region>) -> Value {
        regions.iter().map(|it| self.location(it)).collect()
    }

    fn text_edit(&self, Edit { region, text }: &Edit) -> lsp::TextEdit {
        let ending = self.documents.get(&region.path).map_or("\n", |it| it.line_ending);
        lsp::TextEdit { range: convert::range(&region.range), new_text: text.replace('\n', ending) }
    }

    pub fn workspace_edit(&self, edits: &[Edit]) -> Value {
        let mut changes = BTreeMap::<_, Vec<_>>::new();
        for edit in edits {
            changes.entry(self.uri(&edit.region.path)).or_default().push(self.text_edit(edit));
        }
        json!({ "changes": changes })
    }

    fn outline(&mut self, path: &Path) -> Value {
        let (symbols, known) =
            (self.workspace.analysis(path).outline(path), self.client.document_symbols);
        if self.client.nests_symbols {
            return json!(Vec::from_iter(symbols.into_iter().map(|it| convert::symbol(it, known))));
        }
        let mut flat = Vec::new();
        let mut pending: Vec<(&Symbol, Option<&str>)> =
            symbols.iter().rev().map(|it| (it, None)).collect();
        while let Some((symbol, container)) = pending.pop() {
            // Such an editor nests them by their ranges, so each has its whole extent.
            let mut entry = self.symbol_at(symbol, &symbol.extent, known);
            if let Some(container) = container {
                entry["containerName"] = container.into();
            }
            flat.push(entry);
            pending.extend(symbol.children.iter().rev().map(|it| (it, Some(&*symbol.name))));
        }
        flat.into()
    }

    fn symbol_at(&self, symbol: &Symbol, region: &Region, known: Kinds) -> Value {
        let kind = convert::kinds(symbol.sort, known).0;
        json!({ "name": symbol.name, "kind": kind, "location": self.location(region) })
    }

    fn search(&mut self, query: &str) -> Value {
        let mut found = Vec::new();
        for project in self.workspace.all_projects() {
            let symbols = project.search(query).into_iter();
            let own = symbols.filter(|it| self.workspace.is_home_of(&project, &it.region.path));
            found.extend(own.take(MOST_SYMBOLS - found.len()));
        }
        found
            .iter()
            .map(|it| self.symbol_at(it, &it.region, self.client.workspace_symbols))
            .collect()
    }
}
