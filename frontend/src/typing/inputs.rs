//! Inputs: fields that code uses and nobody declares.

use rustc_hash::FxHashMap;
use sbvm_base::hidden::{EVENT_SUFFIX, STATE_SUFFIX};
use sbvm_sbir::{Role, Type};

use super::Typer;
use super::expressions::{READINGS, clock};
use super::items::Search;
use super::view::Access;
use crate::IndexMap;
use crate::resolve::{ENTITIES, Input, NOBODY, OwnerId};
use crate::syntax::ast::{Category, Name};
use crate::types::{Bound, Reach, Ty, VarId, is_symbolic};

/// What a unit needs of an owner, in terms of local variables.
#[derive(Default)]
pub(super) struct Needs<'a> {
    pub inputs: IndexMap<(Access, &'a str), Input>,
    pub undecided: Vec<Undecided<'a>>,
    pub items: Vec<(Search, Ty)>,
}

/// The `name` of `left is name`: a symbol, unless other uses give `left` another type.
#[derive(Clone, Copy)]
pub(super) struct Undecided<'a> {
    pub left: Ty,
    pub name: Name<'a>,
}

impl<'a> Typer<'a> {
    pub(super) fn supply(
        &mut self,
        owner: OwnerId,
        needs: &Needs<'a>,
        copies: &mut FxHashMap<VarId, Ty>,
    ) {
        let is_nobody = owner == self.project.owners.nobody();
        for (&(access, text), input) in &needs.inputs {
            let (name, holder) =
                (Name { text, span: input.first_use }, self.input_holder(owner, access));
            let ty = self.project.types.copy(input.ty, copies);
            match is_nobody {
                // Units that nobody uses need not agree with each other.
                true => {
                    _ = self.project.owners[holder]
                        .inputs
                        .entry(text)
                        .or_insert(Input { ty, ..*input })
                }
                false => self.use_input(holder, name, ty),
            }
        }
        for &Undecided { left, name } in needs.undecided.iter().filter(|_| !is_nobody) {
            self.undecided
                .push((owner, Undecided { left: self.project.types.copy(left, copies), name }));
        }
        for &(search, item) in needs.items.iter().filter(|_| !is_nobody) {
            self.items.types.insert((owner, search), self.project.types.copy(item, copies));
        }
    }

    /// The type of `holder`'s input, which is added if it is new.
    pub(super) fn input(&mut self, holder: OwnerId, name: Name<'a>) -> Ty {
        let types = &mut self.project.types;
        let new = || Input { first_use: name.span, ty: types.fresh(Reach::Global) };
        self.project.owners[holder].inputs.entry(name.text).or_insert_with(new).ty
    }

    pub(super) fn use_input(&mut self, holder: OwnerId, name: Name<'a>, ty: Ty) {
        let known = self.input(holder, name);
        if !self.project.types.unify(known, ty) {
            let (here, elsewhere) = (self.project.describe(ty), self.project.describe(known));
            let (cx, holder) = (self.project.cx, &self.project.owners[holder]);
            let message = format!(
                "input `{name}` of `{}` is used as {here} here, and as {elsewhere} elsewhere",
                holder.name
            );
            let first = cx.place(holder.inputs[name.text].first_use);
            cx.error(name.span, message).help(format_args!(
                "it is first used at {first}; declare the field to settle its type"
            ));
        }
    }

    /// Settles each undecided name. Inputs go first, because they can type what others wait for.
    pub(super) fn decide_names(&mut self) {
        let mut waiting = std::mem::take(&mut self.undecided);
        waiting.retain(|&(owner, undecided)| !self.decide_for_input(owner, undecided));
        for (owner, undecided) in waiting {
            // What meets `nobody` may yet be an item that is passed on, and so a reference.
            if !self.decide_for_input(owner, undecided) && undecided.name.text != NOBODY {
                self.project.types.settle(undecided.left);
            }
        }
    }

    fn decide_for_input(
        &mut self,
        owner: OwnerId,
        Undecided { left, name }: Undecided<'a>,
    ) -> bool {
        let is_input = !self.may_be_symbol(left);
        let is_nobody = name.text == NOBODY && self.is_reference(left);
        if is_input && !is_nobody && clock(name.text).is_none() {
            self.use_input(owner, name, left);
        }
        is_input
    }

    pub(super) fn is_reference(&mut self, ty: Ty) -> bool {
        match self.project.types.resolve(ty) {
            Ty::Known(ty, _) => matches!(ty, Type::Entity | Type::Record),
            Ty::Var(var) => self.project.types.bound(var) == Bound::HasMembers,
            Ty::Error => false,
        }
    }

    pub(super) fn may_be_symbol(&mut self, ty: Ty) -> bool {
        match self.project.types.resolve(ty) {
            Ty::Known(ty, _) => is_symbolic(ty),
            Ty::Var(var) => self.project.types.bound(var) == Bound::Any,
            Ty::Error => true,
        }
    }

    /// Ends inference for all of an owner's fields.
    pub(super) fn settle_fields(&mut self, owner: OwnerId) {
        let (owner, types) = (&mut self.project.owners[owner], &mut self.project.types);
        let fields = owner.fields.values_mut().map(|field| &mut field.ty);
        for ty in fields.chain(owner.inputs.values_mut().map(|input| &mut input.ty)) {
            types.settle(*ty);
            *ty = types.resolve(*ty);
        }
    }

    pub(super) fn warn_of_inputs(&mut self) {
        let (owners, mut strays) = (&self.project.owners, Vec::new());
        for id in owners.all().chain([owners.nobody()]) {
            let owner = &owners[id];
            let heirs = || {
                owner
                    .heirs
                    .iter()
                    .map(|&heir| &owners[heir])
                    .filter(|heir| heir.role != Some(Role::Template))
            };
            for (&text, input) in &owner.inputs {
                let is_expected = match owner.role {
                    Some(Role::Template) => {
                        heirs().next().is_some()
                            && heirs().all(|heir| heir.fields.contains_key(text))
                    }
                    Some(_) => false,
                    None => self.declarations.has(text),
                };
                if !is_expected && !text.ends_with([EVENT_SUFFIX, STATE_SUFFIX]) {
                    strays.push((id, Name { text, span: input.first_use }, input.ty));
                }
            }
        }
        for (holder, name, ty) in strays {
            let ty = self.project.types.so_far(ty);
            self.warn_of_input(holder, name, Some(ty));
        }
    }

    pub(super) fn warn_of_input(&self, holder: OwnerId, name: Name<'a>, ty: Option<Type>) {
        let project = &self.project;
        if !project.cx.is_new(format_args!("input {name}")) {
            return;
        }
        let holder = &project.owners[holder];
        let field = match holder.role {
            Some(_) => format!("a field of `{}`", holder.name),
            None => "declared".to_owned(),
        };
        let entities = project
            .names
            .spellings(ENTITIES)
            .chain(project.names.spellings(&[Category::Event, Category::Const]))
            .filter(|_| name.text.starts_with(char::is_uppercase));
        let message = format!("`{name}` is not {field}, so it is an input that the host sets");
        let warning = project.cx.lenient(name.span, message);
        if let Some(advice) = ty.and_then(|ty| clock_advice(name.text, ty)) {
            warning.help(advice);
            return;
        }
        let help = match ty.map(|ty| project.spelled_type(ty)) {
            Some(ty) => format!("declare it with a first value or a type, such as `{name}: {ty}`"),
            None => "give the object such a member".to_owned(),
        };
        // After a dot, a reading's name would be an input too.
        let is_bare = !project.cx.follows_dot(name.span);
        let readings = READINGS.iter().filter(|(_, it)| is_bare && Some(it.1) == ty).map(|it| it.0);
        let known = self.declarations.names().chain(entities).chain(project.enums.all_variants());
        warning
            .help(help)
            .suggest(name.text, readings.chain(known))
            .suggest(name.text, holder.fields.keys().copied());
    }
}

/// For an input whose name and type show that the clock was meant.
fn clock_advice(name: &str, ty: Type) -> Option<&'static str> {
    match (name.strip_prefix("current_").unwrap_or(name), ty) {
        ("time" | "time_of_day" | "now" | "clock", Type::Time) | ("hour", Type::Int) => {
            Some("the clock is read as the ints `hour` and `minute`, such as `hour >= 23`")
        }
        ("weekday" | "day_of_week" | "today" | "day", Type::Symbol | Type::Enum(_)) => {
            Some("the clock has the weekday's name as `day`, such as `day is friday`")
        }
        _ => None,
    }
}
