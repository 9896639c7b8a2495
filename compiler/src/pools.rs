//! The image under construction, and the tables that all units share.

use std::borrow::Cow;

use rustc_hash::{FxHashMap, FxHashSet};
use sbvm_base::hash::name_key;
use sbvm_base::hidden::{ALIVE, EVENT_SUFFIX};
use sbvm_bytecode::*;
use sbvm_sbir as sbir;

use crate::kept::Kept;
use crate::{Error, Result};

/// The name of the input that is the entity itself.
const SELF: &str = "self";
/// Each write to a member tests all its facts. Past so many, handing out its value is cheaper.
const FACTS_PER_MEMBER: usize = 8;

pub(crate) struct Pools<'a> {
    pub image: Builder,
    world: &'a sbir::World,
    /// The image's id of each SBIR string.
    strings: Vec<Id<Str>>,
    /// For the name of each derived field, the name of its hidden selector.
    selectors: FxHashMap<sbir::StrId, Id<Str>>,
    pub self_name: Id<Str>,
    /// The image's id of each SBIR action.
    actions: Vec<Id<Action>>,
    keys: FxHashMap<u64, Id<Str>>,
    constants: FxHashMap<u64, Id<Constant>>,
    scalars: FxHashMap<(Type, u64), Id<Value>>,
    members: FxHashMap<Member, Id<Member>>,
    globals: FxHashMap<Global, Id<Global>>,
    facts: FxHashMap<Fact, Id<Fact>>,
    fact_counts: FxHashMap<Id<Member>, usize>,
}

impl<'a> Pools<'a> {
    pub fn new(world: &'a sbir::World, kept: &Kept) -> Result<Self> {
        let mut pools = Pools {
            image: Builder::default(),
            world,
            strings: vec![Id::new(0); world.strings.len()],
            selectors: FxHashMap::default(),
            self_name: Id::new(0),
            actions: vec![Id::new(0); world.actions.len()],
            keys: FxHashMap::default(),
            constants: FxHashMap::default(),
            scalars: FxHashMap::default(),
            members: FxHashMap::default(),
            globals: FxHashMap::default(),
            facts: FxHashMap::default(),
            fact_counts: FxHashMap::default(),
        };
        pools.add_strings(kept)?;
        pools.add_values();
        pools.add_enums();
        pools.add_actions()?;
        pools.add_events()?;
        pools.add_families();
        pools.add_prose();
        Ok(pools)
    }

    fn add_strings(&mut self, kept: &Kept) -> Result {
        enum Origin {
            Fixed,
            Hidden,
            Sbir(usize),
            Selector(sbir::StrId),
        }
        let world = self.world;
        let fields = world.kinds.iter().flat_map(|kind| &kind.fields);
        let derived = fields.filter(|field| matches!(field.source, sbir::Source::Derived(_)));
        let derived: FxHashSet<_> = derived.map(|field| field.name).collect();

        let mut all = vec![(Cow::from(""), Origin::Fixed)];
        let uses_alive = world.exprs.iter().any(|expr| matches!(expr, sbir::Expr::Alive(_)));
        let added = kept.names().chain([SELF]).chain(uses_alive.then_some(ALIVE));
        all.extend(added.map(|name| (name.into(), Origin::Hidden)));
        let mut hidden = FxHashSet::default();
        all.extend(world.strings.iter().enumerate().map(|(at, it)| (it.into(), Origin::Sbir(at))));
        all.extend(
            derived.iter().map(|&it| (format!("{}@", &world[it]).into(), Origin::Selector(it))),
        );
        all.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        for equal in all.chunk_by(|a, b| a.0 == b.0) {
            let text = &*equal[0].0;
            let id = self.image.push(Str(Span::new(self.image.text.len(), text.len())));
            self.image.text.push_str(text);
            if text == SELF {
                self.self_name = id;
            }
            for (_, origin) in equal {
                match *origin {
                    Origin::Fixed => {}
                    Origin::Hidden => drop(hidden.insert(id)),
                    Origin::Sbir(at) => self.strings[at] = id,
                    Origin::Selector(name) => drop(self.selectors.insert(name, id)),
                }
            }
        }
        hidden.extend(self.selectors.values());
        let mut names = world.kinds.iter().flat_map(|kind| &kind.fields).map(|field| field.name);
        match names.find(|&name| hidden.contains(&self.string(name))) {
            Some(name) => Err(Error::Reserved(world[name].to_owned())),
            None => Ok(()),
        }
    }

    /// Copies the values one to one, so that their ids carry over.
    fn add_values(&mut self) {
        for value in &self.world.values {
            let item = |name, value: sbir::ValueId| Item { name, value: Id::new(value.index()) };
            let (mut bounds, mut varies, mut items) =
                ((self.cell(value).unwrap_or(0), 0), false, vec![]);
            match value {
                sbir::Value::Entity(kind) => bounds.0 = kind.0.into(),
                sbir::Value::Nobody => bounds.0 = Value::NOBODY,
                sbir::Value::Point(floats) => {
                    let [x, y, z] = floats.map(|it| u64::from((it.get() as f32).to_bits()));
                    bounds = (x | y << 32, z);
                }
                &sbir::Value::IntRange(low, high) | &sbir::Value::DurationRange(low, high) => {
                    (bounds, varies) = ((low as u64, high as u64), true)
                }
                sbir::Value::FloatRange(low, high) => {
                    (bounds, varies) = ((low.get().to_bits(), high.get().to_bits()), true);
                }
                sbir::Value::List(list) => {
                    items.extend(list.iter().map(|&it| item(Id::new(0), it)))
                }
                sbir::Value::Object(members) => {
                    items.extend(members.iter().map(|&(name, it)| item(self.string(name), it)));
                }
                _ => {}
            }
            let inner = || items.iter().map(|item| &self.image.values[item.value.index()]);
            let names = items.iter().map(|item| self.image.strings[item.name.index()].size());
            let sizes = inner().map(|it| it.size.get()).chain(names);
            let ty = cell_type(value.ty());
            let record = Value {
                ty,
                varies: varies || inner().any(|it| it.varies),
                low: bounds.0.into(),
                high: bounds.1.into(),
                size: sizes.fold(self.own_size(ty, bounds.0), u32::saturating_add).into(),
                depth: (1 + inner().map(|it| it.depth.get()).max().unwrap_or(0)).into(),
                items: self.image.extend(items),
            };
            self.image.push(record);
        }
    }

    /// A value's size without its items.
    fn own_size(&self, ty: Type, cell: u64) -> u32 {
        match ty {
            Type::Text | Type::Symbol => 1 + self.image.strings[cell as usize].size(),
            _ => 1,
        }
    }

    fn add_enums(&mut self) {
        for enumeration in &self.world.enums {
            let variants = enumeration.variants.iter().map(|it| Name(self.strings[it.index()]));
            let variants = self.image.extend(variants);
            self.image.push(Enum { name: self.string(enumeration.name), variants });
        }
    }

    fn add_actions(&mut self) -> Result {
        let world = self.world;
        let mut parameters = vec![indexmap::IndexMap::new(); world.actions.len()];
        let mut is_declared = vec![false; world.actions.len()];
        for signature in &world.signatures {
            is_declared[signature.action.index()] = true;
            let declared = signature.parameters.iter().map(|&(name, ty)| (name, cell_type(ty)));
            parameters[signature.action.index()].extend(declared);
        }
        for node in &world.nodes {
            let sbir::Node::Action { action, arguments } = node else { continue };
            for &(name, formula) in arguments {
                parameters[action.index()].entry(name).or_insert(formula_type(world, formula));
            }
        }
        let mut order: Vec<_> = (0..world.actions.len()).collect();
        order.sort_by_key(|&at| self.string(world.actions[at].name).index());
        for at in order {
            let name = self.string(world.actions[at].name);
            let parameter =
                |(name, &ty): (&sbir::StrId, _)| Parameter { name: self.strings[name.index()], ty };
            let parameters = self.image.extend(parameters[at].iter().map(parameter));
            let (key, manner) = (
                self.key(name)?,
                match world.actions[at].manner {
                    sbir::Manner::Lasting => Manner::Lasting,
                    sbir::Manner::Check => Manner::Check,
                    sbir::Manner::Instant => Manner::Instant,
                },
            );
            self.actions[at] = self.image.push(Action { key, name, manner, parameters });
            self.image.signatures.extend(is_declared[at].then_some(Signature(self.actions[at])));
        }
        Ok(())
    }

    fn add_events(&mut self) -> Result {
        for &event in &self.world.events {
            let field = self.event_field(event).into();
            let (name, key) = (self.string(event), self.key(self.string(event))?);
            self.image.push(Event { key, name, field });
        }
        self.image.events.sort_by_key(|event| event.key);
        Ok(())
    }

    /// Copies the families one to one, so that their positions carry over.
    fn add_families(&mut self) {
        for family in &self.world.families {
            let members = family.members.iter().map(|kind| Relative(Id::new(kind.index())));
            let members = self.image.extend(members);
            self.image.push(Family { name: self.string(family.name), members });
        }
    }

    fn add_prose(&mut self) {
        let convert = |it: &sbir::Prose| Prose {
            owner: self.string(it.owner),
            tag: self.string(it.tag),
            text: self.string(it.text),
        };
        self.image.prose = self.world.prose.iter().map(convert).collect();
        self.image.prose.sort_by_key(|prose| (prose.owner.index(), prose.tag.index()));
    }

    pub fn string(&self, id: sbir::StrId) -> Id<Str> {
        self.strings[id.index()]
    }

    /// The key of the field that holds an event.
    pub fn event_field(&self, event: sbir::StrId) -> u64 {
        name_key(&format!("{}{EVENT_SUFFIX}", &self.world[event]))
    }

    /// The name of a field that the compiler adds, if the program needs it.
    pub fn hidden(&self, name: &str) -> Option<Id<Str>> {
        let Builder { strings, text, .. } = &self.image;
        strings.binary_search_by(|it| text[it.0.range()].cmp(name)).ok().map(Id::new)
    }

    pub fn optional_string(&self, id: Option<sbir::StrId>) -> Id<Str> {
        id.map_or(Id::new(0), |id| self.string(id))
    }

    pub fn text(&self, id: Id<Str>) -> &str {
        &self.image.text[self.image.strings[id.index()].0.range()]
    }

    /// The hidden field that tells which definition of the derived field `name` an entity has.
    pub fn selector(&self, name: sbir::StrId) -> Id<Str> {
        self.selectors[&name]
    }

    pub fn action(&self, id: sbir::ActionId) -> Id<Action> {
        self.actions[id.index()]
    }

    pub fn key(&mut self, name: Id<Str>) -> Result<U64> {
        self.field_key(Input { name, ty: Type::Int })
    }

    pub fn field_key(&mut self, Input { name, ty }: Input) -> Result<U64> {
        let key = ty.key(name_key(self.text(name)));
        match *self.keys.entry(key).or_insert(name) {
            first if first == name => Ok(key.into()),
            first => Err(Error::KeyCollision(self.text(first).into(), self.text(name).into())),
        }
    }

    /// The cell of a value, unless only a world can know it.
    pub fn cell(&self, value: &sbir::Value) -> Option<u64> {
        match *value {
            sbir::Value::Bool(truth) => Some(truth.into()),
            sbir::Value::Int(n) | sbir::Value::Time(n) | sbir::Value::Duration(n) => Some(n as u64),
            sbir::Value::Float(x) => Some(x.get().to_bits()),
            sbir::Value::Text(id) | sbir::Value::Symbol(id) => Some(self.string(id).index() as u64),
            sbir::Value::Nobody => Some(0),
            _ => None,
        }
    }

    pub fn constant(&mut self, cell: u64) -> Id<Constant> {
        *self.constants.entry(cell).or_insert_with(|| self.image.push(Constant(cell.into())))
    }

    /// A value that SBIR does not hold.
    pub fn scalar(&mut self, ty: Type, cell: u64) -> Id<Value> {
        let value = Value { size: self.own_size(ty, cell).into(), ..leaf(ty, cell, None) };
        *self.scalars.entry((ty, cell)).or_insert_with(|| self.image.push(value))
    }

    pub fn int_range(&mut self, low: u32, high: u32) -> Id<Value> {
        self.image.push(leaf(Type::Int, low.into(), Some(high.into())))
    }

    /// The floats from 0 to 1.
    pub fn shares(&mut self) -> Id<Value> {
        self.image.push(leaf(Type::Float, 0, Some(1.0_f64.to_bits())))
    }

    pub fn member(&mut self, name: Id<Str>, ty: Type) -> Id<Member> {
        let member = Member { name, ty };
        *self.members.entry(member).or_insert_with(|| self.image.push(member))
    }

    pub fn global(&mut self, global: Global) -> Id<Global> {
        *self.globals.entry(global).or_insert_with(|| self.image.push(global))
    }

    /// The id of a fact, unless its member has enough of them.
    pub fn fact(&mut self, fact: Fact) -> Option<Id<Fact>> {
        let count = self.fact_counts.entry(fact.member).or_default();
        if *count < FACTS_PER_MEMBER && !self.facts.contains_key(&fact) {
            *count += 1;
            self.facts.insert(fact, self.image.push(fact));
        }
        self.facts.get(&fact).copied()
    }

    /// The cell of a type's zero value.
    pub fn zero(&self, ty: sbir::Type) -> u64 {
        match ty {
            sbir::Type::Enum(id) => self.string(self.world[id].variants[0]).index() as u64,
            _ => 0,
        }
    }
}

fn leaf(ty: Type, low: u64, high: Option<u64>) -> Value {
    let (varies, low, high) = (high.is_some(), low.into(), high.unwrap_or(0).into());
    Value { ty, varies, low, high, items: Span::EMPTY, size: 1.into(), depth: 1.into() }
}

pub(crate) fn cell_type(ty: sbir::Type) -> Type {
    match ty {
        sbir::Type::Bool => Type::Bool,
        sbir::Type::Int => Type::Int,
        sbir::Type::Float => Type::Float,
        sbir::Type::Time => Type::Time,
        sbir::Type::Duration => Type::Duration,
        sbir::Type::Text => Type::Text,
        sbir::Type::Symbol | sbir::Type::Enum(_) => Type::Symbol,
        sbir::Type::Entity => Type::Entity,
        sbir::Type::List => Type::List,
        sbir::Type::Object => Type::Object,
        sbir::Type::Record => Type::Record,
        sbir::Type::Point => Type::Point,
    }
}

/// The types of the cells that a field, an argument or a write of this type takes.
pub(crate) fn cell_types(ty: sbir::Type) -> Vec<Type> {
    match ty {
        sbir::Type::Point => Axis::ALL.map(Axis::ty).into(),
        _ => vec![cell_type(ty)],
    }
}

pub(crate) fn formula_type(world: &sbir::World, formula: sbir::Formula) -> Type {
    cell_type(match formula {
        sbir::Formula::Expr(expr) => world.type_of(expr),
        sbir::Formula::Draw(range) => world[range].ty(),
    })
}
