//! `Template with { ... }`: an object made of a template's stored fields.

use std::collections::BTreeMap;

use sbvm_sbir::{Type, Value, ValueId};

use super::Project;
use super::constants::Constant;
use super::owners::{FieldSource, OwnerId};
use crate::context::Span;
use crate::syntax::ast::{Category, Edit, Expr, Name};
use crate::types::Ty;

/// A member under edit. Appended items are kept apart, so that many appends take linear time.
struct Member {
    ty: Ty,
    value: Option<ValueId>,
    appended: Vec<Constant>,
}

type Members<'a> = BTreeMap<&'a str, Member>;

impl<'a> Project<'a> {
    pub(super) fn overridden(
        &mut self,
        template: Name<'a>,
        edits: &[Edit<'a>],
        span: Span,
    ) -> Option<Constant> {
        let base =
            self.owners.of(self.names.require(template, &[Category::Template], "template")?);
        self.cx.spend(self.owners[base].fields.len(), span)?;
        let mut members = self.stored_members(base);
        let failures =
            edits.iter().filter(|edit| self.edit(&mut members, template, edit).is_none()).count();
        let mut finished = BTreeMap::new();
        for (name, member) in members {
            if let Some(value) = member.value {
                finished.insert(
                    name,
                    self.with_appended(Constant { value, ty: member.ty }, &member.appended, span)?,
                );
            }
        }
        self.object_of(&finished, span).filter(|_| failures == 0)
    }

    fn stored_members(&mut self, template: OwnerId) -> Members<'a> {
        let fields = self.owners[template].fields.clone();
        let stored = fields.into_iter().filter_map(|(name, field)| {
            let value = match (field.source, field.ty) {
                (FieldSource::Derived(..), _) => return None,
                (FieldSource::Value(value), _) => Some(value),
                (FieldSource::Zero, Ty::Known(ty, _)) => self.zero(ty),
                (FieldSource::Zero, _) => None,
            };
            Some((name, Member { ty: field.ty, value, appended: Vec::new() }))
        });
        stored.collect()
    }

    fn edit(
        &mut self,
        members: &mut Members<'a>,
        template: Name<'a>,
        edit: &Edit<'a>,
    ) -> Option<()> {
        let name = match *edit {
            Edit::Set(field) | Edit::Append(field) => field.name,
            Edit::Remove(name) => name,
        };
        let Some(member) = members.get_mut(name.text) else {
            (self
                .cx
                .error(name.span, format_args!("template `{template}` stores no field `{name}`")))
            .help("`with` only changes fields that the template has")
            .suggest(name.text, members.keys().copied());
            return None;
        };
        match *edit {
            Edit::Remove(_) => drop(members.remove(name.text)),
            Edit::Set(field) => {
                let Constant { value, ty } = self.typed_part(field.value, Some(member.ty))?;
                *member = Member { ty, value: Some(value), appended: Vec::new() };
            }
            Edit::Append(field) => {
                if !self.types.unify(member.ty, Type::List.into()) {
                    let found = self.describe(member.ty);
                    (self.cx.error(
                        name.span,
                        format_args!("cannot append to `{name}`, which is {found}, not a list"),
                    ))
                    .help("leave out `append` to replace its value");
                    return None;
                }
                member.appended.push(self.typed_part(field.value, self.types.item(member.ty))?);
            }
        }
        Some(())
    }

    fn typed_part(&mut self, value: &Expr<'a>, expected: Option<Ty>) -> Option<Constant> {
        let constant = self.part(value, expected)?;
        let Some(expected) = expected.filter(|&ty| !self.types.unify(ty, constant.ty)) else {
            return Some(constant);
        };
        let message =
            format!("expected {}, found {}", self.describe(expected), self.describe(constant.ty));
        self.cx.error(value.span, message).convert(self.conversion(value.span, expected));
        None
    }

    fn with_appended(
        &mut self,
        list: Constant,
        appended: &[Constant],
        span: Span,
    ) -> Option<Constant> {
        let (Value::List(items), [_, ..]) = (self.tables.value_at(list.value), appended) else {
            return Some(list);
        };
        self.cx.spend(items.len(), span)?;
        let is_mixed = !items.is_empty() && self.types.item(list.ty).is_none();
        let all = items.iter().copied().chain(appended.iter().map(|item| item.value)).collect();
        let types = self.types.item(list.ty).into_iter().chain(appended.iter().map(|item| item.ty));
        let ty = if is_mixed { list.ty } else { self.types.list_of(types) };
        self.compound(Value::List(all), ty, span)
    }
}
