//! Species, then templates from left to right, then a declaration's own members.

use rustc_hash::FxHashMap;
use sbvm_base::Limit;

use super::Project;
use super::names::{DeclId, Lookup};
use super::owners::OwnerId;
use crate::graph::{dependencies_first, show_cycle};
use crate::syntax::ast::{Body, Category, Edit, Expr, ExprKind, Name, Record};

const RECORDS: &[Category] = {
    use Category::*;
    &[Character, Institution, Location, Template, Species]
};

type Parents<'a> = Vec<(DeclId, Name<'a>)>;

impl<'a> Project<'a> {
    pub(super) fn inherit(&mut self) -> Option<()> {
        let (cx, names) = (self.cx, self.names);
        let mut parents = FxHashMap::default();
        let order = dependencies_first(
            names.all(RECORDS),
            |id| {
                let Body::Record(record) = &names[id].body else { return Vec::new() };
                let mut needed = parents.entry(id).or_insert(self.parents(id, record)).clone();
                record
                    .fields
                    .iter()
                    .for_each(|field| self.find_overridden(field.value, &mut needed));
                needed
            },
            |cycle, name: Name| {
                let cycle = show_cycle(cycle, |id| names[id].name.text);
                cx.error(name.span, format_args!("circular inheritance: {cycle}"))
                    .help("move what they share into a declaration of its own");
            },
        );
        let mut children: FxHashMap<DeclId, usize> = FxHashMap::default();
        for &(parent, _) in parents.values().flatten() {
            *children.entry(parent).or_default() += 1;
        }
        let mut depths = FxHashMap::default();
        for id in order {
            let Body::Record(record) = &names[id].body else { continue };
            let mut parents = parents.remove(&id).unwrap_or_default();
            parents.retain(|(parent, _)| depths.contains_key(parent));
            let depth = 1 + parents.iter().map(|(parent, _)| depths[parent]).max().unwrap_or(0);
            cx.within(
                Limit::InheritanceDepth,
                depth,
                names[id].name.span,
                "the chain of inheritance is too long",
            )?;
            depths.insert(id, depth);
            self.fill_record(id, record, &parents);
            // Paying for all copies at once refuses a huge program before it fills memory.
            let copies = children.get(&id).copied().unwrap_or(0);
            cx.spend(
                self.owners[self.owners.of(id)].size().saturating_mul(copies),
                names[id].name.span,
            )?;
        }
        Some(())
    }

    fn parents(&self, id: DeclId, record: &Record<'a>) -> Parents<'a> {
        let category = match self.names[id].category {
            Category::Species => Category::Species,
            _ => Category::Template,
        };
        let species = record.species.map(|name| (name, Category::Species));
        let named = species.into_iter().chain(record.parents.iter().map(|&name| (name, category)));
        named
            .filter_map(|(name, category)| {
                Some((self.names.require(name, &[category], category.keyword())?, name))
            })
            .collect()
    }

    /// Adds the templates that `value` overrides: they too must be complete first.
    fn find_overridden(&self, value: &Expr<'a>, found: &mut Parents<'a>) {
        match value.kind {
            ExprKind::List(items) => {
                items.iter().for_each(|item| self.find_overridden(item, found))
            }
            ExprKind::Object(members) => {
                members.iter().for_each(|member| self.find_overridden(member.value, found))
            }
            ExprKind::Override(template, edits) => {
                if let Lookup::Found(id) = self.names.lookup(template, &[Category::Template]) {
                    found.push((id, template));
                }
                for edit in edits {
                    if let Edit::Set(field) | Edit::Append(field) = edit {
                        self.find_overridden(field.value, found);
                    }
                }
            }
            kind => kind.for_each_operand(|operand| self.find_overridden(operand, found)),
        }
    }

    fn fill_record(&mut self, declaration: DeclId, record: &Record<'a>, parents: &Parents<'a>) {
        let id = self.owners.of(declaration);
        for &(parent, name) in parents {
            self.merge(id, self.owners.of(parent), name);
        }
        if self.names[declaration].category == Category::Character {
            self.enforce_strictness(id, record, parents);
        }
        self.add_fields(id, record.fields, "");
        self.add_links(id, record);
        self.add_prose(id, self.names[declaration].prose);
        for at in 1..self.owners[id].lineage.len() {
            let ancestor = self.owners.of(self.owners[id].lineage[at]);
            self.owners[ancestor].heirs.push(id);
        }
    }

    fn merge(&mut self, heir: OwnerId, parent: OwnerId, name: Name<'a>) {
        let from = &self.owners[parent];
        let (fields, lineage, prose) =
            (from.fields.clone(), from.lineage.clone(), from.prose.clone());
        let (links, schedules) = (from.links.clone(), from.schedules.clone());
        for (field_name, field) in fields {
            self.put_field(heir, field_name, field, name.span);
        }
        let heir = &mut self.owners[heir];
        heir.lineage.extend(lineage);
        heir.prose.extend(prose);
        heir.links.extend(links);
        heir.schedules.extend(schedules);
    }

    fn enforce_strictness(&self, id: OwnerId, record: &Record<'a>, parents: &Parents<'a>) {
        let is_strict =
            |id: DeclId| matches!(&self.names[id].body, Body::Record(record) if record.strict);
        let Some((_, template)) = parents.iter().find(|&&(parent, _)| is_strict(parent)) else {
            return;
        };
        let inherited = &self.owners[id].fields;
        for name in record.fields.iter().map(|field| field.name) {
            if !inherited.contains_key(name.text) {
                (self.cx.error(
                    name.span,
                    format_args!("strict template `{template}` does not allow field `{name}`"),
                ))
                .help(format_args!("remove the field, or add it to `{template}`"))
                .suggest(name.text, inherited.keys().copied());
            }
        }
    }
}
