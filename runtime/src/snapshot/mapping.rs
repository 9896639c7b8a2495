//! Matches what a snapshot names with what a program has.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;
use std::rc::Rc;

use sbvm_base::hash::name_key;
use sbvm_bytecode::{Enum, Id, Kind, Tables, Type, U32, Unit};

use super::ChangeKind;
use super::format::{Place, SavedKind, invalid, is_saved, places};
use super::heirs::Pairing;
use super::sketch::{self, SavedPart, Sketches};
use super::units::{AfterHeirs, NodeHeirs, Units};
use crate::Program;
use crate::error::Result;
use crate::store::Target;

/// Where a saved kind's state goes. Each list follows the saved one.
#[derive(Default)]
pub(super) struct Mapping {
    pub kind: Option<Id<Kind>>,
    /// The position that each field has now, or why it is lost.
    pub fields: Vec<Result<usize, ChangeKind>>,
    /// The saved positions of the typed references that may hold what their type now rules out.
    pub retyped: Vec<u32>,
    pub arcs: Vec<Option<ArcMapping>>,
    pub trees: Vec<Option<TreeMapping>>,
}

pub(super) struct ArcMapping {
    pub part: usize,
    /// Without a sketch, they go by position.
    pub afters: Option<Rc<AfterHeirs>>,
}

pub(super) struct TreeMapping {
    pub part: usize,
    /// If not, it keeps only its stamps.
    pub keeps_progress: bool,
    /// Without a sketch, they go by position.
    pub nodes: Option<Rc<NodeHeirs>>,
}

impl Mapping {
    /// Whether all its parts are where they were, and their state means what it did.
    pub fn is_verbatim(&self, parts: usize) -> bool {
        let arcs = self.arcs.iter().map(|it| {
            it.as_ref()
                .filter(|it| it.afters.as_ref().is_some_and(|it| it.is_verbatim))
                .map(|it| it.part)
        });
        let trees = self.trees.iter().map(|it| {
            it.as_ref()
                .filter(|it| it.keeps_progress && it.nodes.as_ref().is_none_or(|it| it.is_verbatim))
                .map(|it| it.part)
        });
        arcs.chain(trees).eq((0..parts).map(Some))
    }
}

/// One kind's share of the [`Sketches`].
#[derive(Clone, Copy)]
struct Sketch<'a> {
    arcs: &'a [SavedPart],
    trees: &'a [SavedPart],
    families: &'a [U32],
}

impl<'a> Sketch<'a> {
    fn take(rest: &mut Sketches<'a>, saved: &SavedKind<'_>) -> Result<Self> {
        let typed = saved.fields.iter().filter(|it| can_be_typed(it.1)).count();
        let mut take = || {
            Some(Sketch {
                arcs: rest.parts.split_off(..saved.arcs.len())?,
                trees: rest.parts.split_off(..saved.trees.len())?,
                families: rest.families.split_off(..typed)?,
            })
        };
        take().ok_or_else(|| invalid("a record is malformed"))
    }
}

fn can_be_typed(code: u8) -> bool {
    Type::from_code(code).is_some_and(sketch::can_be_typed)
}

/// Finds kinds by path, or else by name, which serves one that moved to another file.
pub(super) struct Kinds<'a> {
    program: &'a Program,
    tables: &'a Tables<'a>,
    by_path: HashMap<&'a str, Id<Kind>>,
    /// The keys of the fields that arcs write, which no type limits.
    written: HashSet<u64>,
}

impl<'a> Kinds<'a> {
    pub fn new(program: &'a Program) -> Self {
        let tables = program.tables();
        let written = tables.writes.iter().map(|write| write.key.get()).collect();
        let paths =
            tables.kinds.iter().enumerate().map(|(at, kind)| (tables.text(kind.path), Id::new(at)));
        Kinds { program, tables, by_path: paths.collect(), written }
    }

    pub fn find(&self, name: &str, path: &str) -> Option<Id<Kind>> {
        // Only names are sure to be distinct.
        let named = self.tables.find_kind_named(name);
        let same = named.filter(|&kind| self.tables.text(self.tables[kind].path) == path);
        same.or_else(|| self.by_path.get(path).copied()).or(named)
    }

    /// The mapping of each saved kind. Two may answer to one name now. The first takes it, so the
    /// work stays linear.
    pub fn map_all(
        &self,
        saved: &[SavedKind<'_>],
        mut sketches: Option<Sketches<'_>>,
    ) -> Result<Vec<Mapping>> {
        let (mut distinct, mut units) = (HashSet::new(), Units::new(self.program, sketches));
        let map = |saved: &SavedKind<'_>| {
            let sketch = sketches.as_mut().map(|rest| Sketch::take(rest, saved)).transpose()?;
            let Some(id) = self.find(saved.name, saved.path).filter(|&it| distinct.insert(it))
            else {
                return Ok(Mapping::default());
            };
            let (kind, saved) = (&self.tables[id], (saved, sketch));
            let (arcs, trees) =
                (self.arcs(saved, kind, &mut units)?, self.trees(saved, kind, &mut units)?);
            let fields = self.fields(saved.0, kind, &trees);
            let retyped = self.retyped(saved, kind, &fields);
            Ok(Mapping { kind: Some(id), fields, retyped, arcs, trees })
        };
        saved.iter().map(map).collect()
    }

    fn arcs(
        &self,
        (saved, sketch): Saved<'_>,
        kind: &Kind,
        units: &mut Units<'_>,
    ) -> Result<Vec<Option<ArcMapping>>> {
        let (tables, arcs) = (self.tables, self.tables.arcs_and_brain(kind).0);
        let names: Vec<_> = arcs.iter().map(|it| tables.text(tables[it.unit].name)).collect();
        let map = |(at, part): (usize, Option<usize>)| {
            let Some(part) = part else { return Ok(None) };
            let afters = sketch.map(|it| units.afters(it.arcs[at], arcs[part].unit)).transpose()?;
            Ok(Some(ArcMapping { part, afters }))
        };
        pair(&saved.arcs, &names, |name| last_segment(name))
            .into_iter()
            .enumerate()
            .map(map)
            .collect()
    }

    fn trees(
        &self,
        (saved, sketch): Saved<'_>,
        kind: &Kind,
        units: &mut Units<'_>,
    ) -> Result<Vec<Option<TreeMapping>>> {
        let (tables, (arcs, brain)) = (self.tables, self.tables.arcs_and_brain(kind));
        let (mut old, new): (Vec<_>, _) =
            (saved.trees.iter().map(|it| it.place).collect(), places(tables, kind));
        if let Some(sketch) = sketch.filter(|_| old.iter().chain(&new).any(|it| it.nth > 0)) {
            let hours =
                (|at: usize| sketch.trees[at].hours, |at| sketch::hours(tables, kind, &brain[at]));
            renumber(&mut old, &new, hours);
        }
        let map = |(at, heir): (usize, Option<usize>)| {
            let Some(heir) = heir else { return Ok(None) };
            let (saved, id) = (&saved.trees[at], brain[heir].unit);
            let nodes = sketch.map(|it| units.nodes(it.trees[at], id)).transpose()?.flatten();
            let is_same =
                tables[id].fingerprint == saved.fingerprint || tables[id].outline == saved.outline;
            let keeps_progress = nodes.as_ref().map_or(is_same, |it| it.has_same_shape);
            Ok(Some(TreeMapping { part: arcs.len() + heir, keeps_progress, nodes }))
        };
        let heirs = pair(&old, &new, |place| Place {
            tree: last_segment(place.tree),
            schedule: last_segment(place.schedule),
            ..*place
        });
        heirs.into_iter().enumerate().map(map).collect()
    }

    /// Fields go by name, but for those that nodes keep, which go with their node.
    fn fields(
        &self,
        saved: &SavedKind<'_>,
        kind: &Kind,
        trees: &[Option<TreeMapping>],
    ) -> Vec<Result<usize, ChangeKind>> {
        let (fields, mut kept, mut is_taken) =
            (&self.tables[kind.fields], HashMap::new(), HashSet::new());
        for &(old, new) in
            trees.iter().flatten().filter_map(|it| it.nodes.as_ref()).flat_map(|it| &it.fields)
        {
            let heir = kept.entry(old).or_insert(None);
            *heir = heir.or_else(|| new.filter(|&it| is_taken.insert(it)));
        }
        let field = |&(name, ty): &(&str, u8)| {
            let key = name_key(name);
            let key = kept.get(&key).copied().unwrap_or((!is_taken.contains(&key)).then_some(key));
            let key = key.map(|key| Type::from_code(ty).map_or(key, |ty| ty.key(key)));
            let at = key.and_then(|key| fields.binary_search_by_key(&key, |it| it.key.get()).ok());
            let at =
                at.filter(|&at| is_saved(fields[at].origin)).ok_or(ChangeKind::FieldDropped)?;
            (Type::from_code(ty) == Some(fields[at].ty)).then_some(at).ok_or(ChangeKind::FieldReset)
        };
        saved.fields.iter().map(field).collect()
    }

    /// See [`Mapping::retyped`]. What an arc has written stays for as long as the type does.
    fn retyped(
        &self,
        (saved, sketch): Saved<'_>,
        kind: &Kind,
        heirs: &[Result<usize, ChangeKind>],
    ) -> Vec<u32> {
        let references = (0..).zip(&saved.fields).filter(|(_, field)| can_be_typed(field.1));
        let retyped = references.enumerate().filter(|&(nth, (at, (name, _)))| {
            let field = heirs[at as usize].map(|heir| &self.tables[kind.fields][heir]);
            field.is_ok_and(|field| {
                let is_edited =
                    sketch.is_some_and(|it| it.families[nth] != sketch::family(self.tables, field));
                // A side's own references are its relationship's to keep.
                field.family.get().is_some()
                    && !name.starts_with('@')
                    && (is_edited || !self.written.contains(&field.key.get()))
            })
        });
        retyped.map(|(_, (at, _))| at).collect()
    }
}

type Saved<'a> = (&'a SavedKind<'a>, Option<Sketch<'a>>);

/// Gives blocks that differ only in their `hours` the numbers that their heirs have now.
fn renumber(
    old: &mut [Place<'_>],
    new: &[Place<'_>],
    hours: (impl Fn(usize) -> U32, impl Fn(usize) -> U32),
) {
    fn alike<'a>(place: Place<'a>) -> Place<'a> {
        Place {
            tree: last_segment(place.tree),
            schedule: last_segment(place.schedule),
            nth: 0,
            ..place
        }
    }
    let mut pairing = Pairing::new(old.len(), new.len());
    pairing.by(|at| (alike(old[at]), hours.0(at)), |at| (alike(new[at]), hours.1(at)));
    pairing.by(|at| alike(old[at]), |at| alike(new[at]));
    for (place, heir) in old.iter_mut().zip(pairing.heirs) {
        place.nth = heir.map_or(u32::MAX, |it| new[it].nth);
    }
}

fn last_segment(path: &str) -> &str {
    path.rsplit_once("::").map_or(path, |(_, name)| name)
}

/// The position that each saved key has now. A name turns into a whole path when any module declares
/// a namesake, so a key also matches by its `short` form where that leaves no doubt.
fn pair<K: Eq + Hash>(saved: &[K], present: &[K], short: impl Fn(&K) -> K) -> Vec<Option<usize>> {
    if saved == present {
        return (0..saved.len()).map(Some).collect();
    }
    let exact: HashMap<_, _> = present.iter().zip(0..).collect();
    let (mut saved_counts, mut sole) = (HashMap::<_, usize>::new(), HashMap::new());
    saved.iter().for_each(|key| *saved_counts.entry(short(key)).or_default() += 1);
    for (at, key) in present.iter().enumerate() {
        sole.entry(short(key)).and_modify(|sole| *sole = None).or_insert(Some(at));
    }
    let by_short = |short| *sole.get(&short).filter(|_| saved_counts[&short] == 1)?;
    saved.iter().map(|key| exact.get(key).copied().or_else(|| by_short(short(key)))).collect()
}

/// Finds in one step what a snapshot names for each entity: an enum or an arc may be vast.
pub(super) struct Lookup {
    variants: HashSet<(Id<Enum>, u64)>,
    states: HashMap<(Id<Unit>, u64), usize>,
    draws: HashMap<(Id<Unit>, u64), usize>,
}

impl Lookup {
    pub fn new(tables: &Tables<'_>) -> Self {
        let (mut variants, mut states, mut draws) =
            (HashSet::new(), HashMap::new(), HashMap::new());
        for (at, enumeration) in tables.enums.iter().enumerate() {
            let names = tables[enumeration.variants].iter();
            variants.extend(names.map(|name| (Id::new(at), name.0.index() as u64)));
        }
        for (at, unit) in tables.units.iter().enumerate() {
            let names = tables[unit.states].iter().map(|state| state.name.index() as u64);
            states.extend(names.map(|name| (Id::new(at), name)).zip(0..));
            let sites = tables[unit.draws].iter().map(|draw| draw.site.get());
            draws.extend(sites.map(|site| (Id::new(at), site)).zip(0..));
        }
        Lookup { variants, states, draws }
    }

    /// Whether the field's enum, if it has one, has a variant of this name.
    pub fn allows(&self, field: &Target, name: u64) -> bool {
        field.enumeration().is_none_or(|id| self.variants.contains(&(id, name)))
    }

    /// The position of the state with this name.
    pub fn state(&self, arc: Id<Unit>, name: u64) -> Option<usize> {
        self.states.get(&(arc, name)).copied()
    }

    /// The position of the draw at this site.
    pub fn draw(&self, unit: Id<Unit>, site: u64) -> Option<usize> {
        self.draws.get(&(unit, site)).copied()
    }
}
