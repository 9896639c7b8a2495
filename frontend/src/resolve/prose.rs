//! Prose blocks, and who owns them.

use rustc_hash::FxHashMap;
use sbvm_sbir::{Prose, StrId};

use super::Project;
use super::owners::OwnerId;
use crate::syntax::ast::{self, Body, Category};

impl<'a> Project<'a> {
    pub(super) fn add_prose(&mut self, owner: OwnerId, blocks: &[ast::Prose<'a>]) {
        let texts = self.texts_by_tag(blocks);
        self.owners[owner].prose.extend(texts);
    }

    fn texts_by_tag(&mut self, blocks: &[ast::Prose<'a>]) -> Vec<(StrId, StrId)> {
        let mut seen = FxHashMap::default();
        let mut texts = Vec::new();
        for &ast::Prose { tag, text } in blocks {
            match seen.insert(tag.text, tag.span) {
                Some(first) => self.cx.duplicate("prose tag", tag.text, tag.span, first),
                None => texts.push((self.tables.string(tag.text), self.tables.string(text))),
            }
        }
        texts
    }

    pub(super) fn collect_prose(&mut self) {
        use Category::{Behavior, Enum, LifeArc, Schedule, Species};
        for id in self.owners.kinds() {
            let texts = std::mem::take(&mut self.owners[id].prose);
            self.publish(self.owners[id].name, texts);
        }
        let names = self.names;
        for id in names.all(&[Species, Enum, Behavior, Schedule, LifeArc]) {
            let name = names.unique_name(id, Category::ALL);
            let texts = self.texts_by_tag(names[id].prose);
            self.publish(name, texts);
            if let Body::LifeArc(states) = names[id].body {
                for state in states {
                    let texts = self.texts_by_tag(state.prose);
                    self.publish(&format!("{name}.{}", state.name), texts);
                }
            }
        }
    }

    fn publish(&mut self, owner: &str, texts: impl IntoIterator<Item = (StrId, StrId)>) {
        for (tag, text) in texts {
            self.prose.push(Prose { owner: self.tables.string(owner), tag, text });
        }
    }
}
