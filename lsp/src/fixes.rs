//! Quick fixes, in the form that the editor takes.

use lsp_types::{CodeActionKind, ExecuteCommandParams};
use sbvm_ide::Region;
use serde_json::{Value, json};

use crate::client::Fixes;
use crate::convert;
use crate::params::CodeActions;
use crate::server::Server;
use crate::transport::{Code, Failure};

/// The command whose one argument is an edit.
pub const APPLY: &str = "sbvm.applyFix";

impl Server {
    /// Those of all findings on the lines that are asked about.
    pub fn fixes(&mut self, params: CodeActions) -> Value {
        let (path, asked) = (params.text_document.path(), convert::points(params.range));
        // A kind stands for all below it, and the empty one is their root.
        let kinds = [CodeActionKind::QUICKFIX, CodeActionKind::EMPTY];
        let is_wanted =
            params.context.only.is_none_or(|only| only.iter().any(|it| kinds.contains(it)));
        let findings = self.workspace.analysis(&path).findings();
        let near = findings.iter().filter(|it| {
            let Region { path: own, range } = &it.region;
            *own == path && range.start.line <= asked.end.line && asked.start.line <= range.end.line
        });
        let actions = near.filter(|_| is_wanted).filter_map(|finding| {
            let fix = finding.fix.as_ref()?;
            let verb = if fix.region.range.is_empty() { "Add" } else { "Change to" };
            let title = format!("{verb} `{}`", fix.text.trim_end());
            let edit = self.workspace_edit(std::slice::from_ref(fix));
            match self.client.fixes {
                Fixes::Never => None,
                Fixes::Commands => Some(json!({ "title": title, "command": APPLY, "arguments": [edit] })),
                Fixes::Literals { can_be_preferred } => {
                    let (kind, diagnostic) = (CodeActionKind::QUICKFIX, convert::diagnostic(finding));
                    let mut action = json!({ "title": title, "kind": kind, "diagnostics": [diagnostic], "edit": edit });
                    if can_be_preferred {
                        action["isPreferred"] = true.into();
                    }
                    Some(action)
                }
            }
        });
        actions.collect()
    }

    pub fn execute(&mut self, params: ExecuteCommandParams) -> Result<Value, Failure> {
        match (&*params.command, &params.arguments[..]) {
            (APPLY, [edit]) if self.client.fixes == Fixes::Commands => {
                self.edit_to_ask_for = Some(edit.clone());
                Ok(Value::Null)
            }
            (command, _) => Err((
                Code::InvalidParams,
                format!("sbvm has offered no such command as this `{command}`"),
            )),
        }
    }
}
