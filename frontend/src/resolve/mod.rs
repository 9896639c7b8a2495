//! Binds names, merges what is inherited, and checks all that does not depend on an owner.

mod arcs;
mod behaviors;
pub(crate) mod calendar;
mod calls;
mod constants;
mod consts;
mod enums;
mod every;
mod families;
mod fields;
mod functions;
mod imports;
mod inheritance;
mod links;
mod names;
mod overlaps;
mod overrides;
mod owners;
mod points;
mod prose;
mod relationships;
mod schedules;
mod signatures;
mod symbols;
mod traps;

use rustc_hash::{FxHashMap, FxHashSet};
use sbvm_sbir::{Prose, Type};

pub(crate) use constants::{Constant, NOBODY};
pub(crate) use families::Targets;
pub(crate) use names::{DeclId, ENTITIES, Lookup, Names, RECEIVERS, VALUES};
#[cfg(feature = "index")]
pub(crate) use names::{spellable, split_path};
pub(crate) use owners::{FieldSource, Input, OwnerId, Owners};
pub(crate) use schedules::{Activity, Block};
pub(crate) use signatures::BuiltIn;

use crate::IndexMap;
use crate::config::Config;
use crate::context::{Context, Span};
use crate::syntax::ast::{Category, Expr};
use crate::tables::Tables;
use crate::types::{Bound, Ty, Types};
use enums::Enums;
use symbols::Symbols;

/// A project whose declarations are resolved, and whose code is still to be typed.
pub(crate) struct Project<'a> {
    pub cx: &'a Context<'a>,
    pub names: &'a Names<'a>,
    pub tables: Tables,
    pub types: Types<'a>,
    pub enums: Enums<'a>,
    pub owners: Owners<'a>,
    /// What each behavior includes. A behavior whose includes are refused has no entry.
    pub includes: FxHashMap<DeclId, Vec<DeclId>>,
    /// Each schedule's blocks, with those that it inherits, in order of precedence.
    pub schedules: FxHashMap<DeclId, Vec<Block<'a>>>,
    /// The declaration that an arc's first write attaches it to.
    pub arc_homes: FxHashMap<DeclId, DeclId>,
    /// The value of each sound `const`.
    consts: FxHashMap<DeclId, &'a Expr<'a>>,
    /// The expression of each sound `fn`.
    functions: FxHashMap<DeclId, &'a Expr<'a>>,
    /// Of each behavior, `fn` and declared action.
    pub parameters: FxHashMap<DeclId, IndexMap<&'a str, Ty>>,
    /// Whether any action is declared.
    has_actions: bool,
    /// The type of a value, that of the typed reference which it replaces, and its place.
    replaced_references: Vec<(Ty, Ty, Span)>,
    pub symbols: Symbols<'a>,
    pub checks: FxHashSet<&'a str>,
    pub prose: Vec<Prose>,
}

impl<'a> Project<'a> {
    /// Goes on after errors, to find more, unless the program is too large.
    pub fn resolve(cx: &'a Context<'a>, names: &'a Names<'a>, config: &Config<'a>) -> Option<Self> {
        let mut project = Project {
            cx,
            names,
            tables: Tables::default(),
            types: Types::default(),
            enums: Enums::collect(cx, names),
            owners: Owners::declare(cx, names),
            includes: FxHashMap::default(),
            schedules: FxHashMap::default(),
            arc_homes: FxHashMap::default(),
            consts: FxHashMap::default(),
            functions: FxHashMap::default(),
            parameters: FxHashMap::default(),
            has_actions: names.all(&[Category::Action]).next().is_some(),
            replaced_references: Vec::new(),
            symbols: Symbols::default(),
            checks: FxHashSet::default(),
            prose: Vec::new(),
        };
        project.check_consts();
        project.inherit()?;
        project.fill_relationships()?;
        project.check_replaced_references();
        project.resolve_parameters();
        project.check_functions();
        project.check_behaviors(&config.checks);
        project.warn_of_traps_in_trees();
        project.flatten_schedules()?;
        project.link_from_config(&config.link)?;
        project.attach_arcs(&config.attach)?;
        project.collect_prose();
        Some(project)
    }

    /// A type's name in a message.
    pub fn describe(&mut self, ty: Ty) -> String {
        let ty = match self.types.resolve(ty) {
            known if let Some(head) = self.types.family(known) => {
                return format!("entity({})", self.names[head].name);
            }
            Ty::Known(ty, _) => ty,
            Ty::Var(var) if self.types.bound(var) == Bound::Ordered => return "number".to_owned(),
            open => self.types.so_far(open),
        };
        match ty {
            Type::Bool => "bool",
            Type::Int => "int",
            Type::Float => "float",
            Type::Time => "time",
            Type::Duration => "duration",
            Type::Text => "string",
            Type::Symbol => "symbol",
            Type::Enum(id) => return format!("enum `{}`", self.enums.name(id)),
            Type::Entity => "entity",
            Type::List => "list",
            Type::Point => "point",
            Type::Object => "object",
            Type::Record => "entity or object",
        }
        .to_owned()
    }
}
