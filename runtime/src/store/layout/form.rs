//! Where each field of a kind is stored.
//!
//! Nearly every declared character has a set of fields of its own, but few of those fields are its alone.
//! So each distinct [`Target`] is kept once, and a form is a list of their positions.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::num::NonZeroU32;

use hashbrown::HashTable;
use sbvm_bytecode::{Derivation, Formula, Id, Input, Kind, Origin, Span, Tables, Type};
use sbvm_interp::{Bound, Place};

use super::placement::Placement;
use super::shape::Shape;
use super::target::{Owner, Target, refusal};
use crate::FieldType;
use crate::error::Result;
use crate::store::values::heap::is_counted;

/// A run of [`Forms::positions`].
#[derive(Clone, Copy)]
struct Run {
    start: u32,
    len: u32,
}

struct Record {
    shape: u32,
    /// As the kind's fields are: sorted by key.
    fields: Run,
    /// Where its shortcuts start, unless it is the form of just one declared entity: for each value of a key's
    /// low bits, a field that has them, if any does.
    shortcuts: Option<NonZeroU32>,
}

/// The forms of a world.
#[derive(Default)]
pub(crate) struct Forms {
    records: Vec<Record>,
    /// In `targets`.
    positions: Vec<u32>,
    targets: Vec<Target>,
    derivations: Vec<(Id<Derivation>, Bound)>,
    known_records: HashTable<u32>,
    known_targets: HashTable<u32>,
    known_derivations: HashMap<DerivationKey, u32>,
    hasher: RandomState,
    derivation_bytes: usize,
}

/// The low bits of a key that pick among the shortcuts to so many fields.
#[inline(always)]
fn shortcut_bits(fields: u32) -> u32 {
    u32::MAX >> (2 * fields.max(1) - 1).leading_zeros()
}

impl Run {
    #[inline(always)]
    fn of(self, positions: &[u32]) -> &[u32] {
        &positions[self.start as usize..][..self.len as usize]
    }
}

impl Forms {
    #[inline(always)]
    pub fn get(&self, form: u32) -> Form<'_> {
        Form { all: self, record: &self.records[form as usize] }
    }

    pub fn count(&self) -> u32 {
        self.records.len() as u32
    }

    /// How a derived field is computed.
    pub fn derivation(&self, target: &Target) -> &(Id<Derivation>, Bound) {
        &self.derivations[target.place.index as usize]
    }

    /// What it counts towards the world's limit. A stored world must go on fitting, so a target counts
    /// with its first position.
    pub fn charge(&self) -> u64 {
        let targets = size_of_val(&self.targets[..]) - self.targets.len() * size_of::<u32>();
        let lists = size_of_val(&self.records[..]) + size_of_val(&self.positions[..]);
        (targets + lists + self.derivation_bytes) as u64
    }

    pub fn bytes(&self) -> u64 {
        let known = self.known_records.allocation_size() + self.known_targets.allocation_size();
        self.charge()
            + (self.targets.len() * size_of::<u32>() + known + self.derivation_bytes) as u64
    }

    /// Once the declared entities have their forms, which later ones need not share.
    pub fn shrink_to_fit(&mut self) {
        (self.known_records, self.known_targets) = Default::default();
        self.records.shrink_to_fit();
        self.positions.shrink_to_fit();
        self.targets.shrink_to_fit();
    }

    /// The form of a kind, which is added unless another kind has it.
    pub fn add(
        &mut self,
        (tables, kind): (&Tables<'_>, &Kind),
        placement: &Placement,
        (id, shape): (u32, &Shape),
    ) -> u32 {
        let mut targets = Vec::with_capacity(kind.fields.len());
        for (at, field) in tables[kind.fields].iter().enumerate() {
            let mut place = placement.places[at];
            if let Some(derivation) = field.derivation.get() {
                place.index = self.add_derivation((tables, derivation), placement);
            }
            targets.push(Target {
                place,
                has_rosters: placement.has_rosters[at],
                ..Target::unplaced(field)
            });
        }
        placement.used.iter().zip(&shape.marks).for_each(|(&at, &it)| targets[at].marks = it);
        let fields: Vec<_> = targets.into_iter().map(|target| self.add_target(target)).collect();

        let Forms { records, positions, known_records, hasher, .. } = self;
        let describe = |&form: &u32| {
            (records[form as usize].shape, records[form as usize].fields.of(positions))
        };
        let hash = hasher.hash_one((id, &fields[..]));
        let known = known_records.find(hash, |form| describe(form) == (id, &fields)).copied();
        let form = known.unwrap_or(records.len() as u32);
        if known.is_none() {
            known_records.insert_unique(hash, form, |form| hasher.hash_one(describe(form)));
            let fields = self.add_positions(&fields);
            self.records.push(Record { shape: id, fields, shortcuts: None });
        }
        if (known.is_some() || !kind.declared) && self.records[form as usize].shortcuts.is_none() {
            let mut shortcuts = vec![u32::MAX; shortcut_bits(fields.len() as u32) as usize + 1];
            for &field in &fields {
                let bits = self.targets[field as usize].key as usize % shortcuts.len();
                shortcuts[bits] = field;
            }
            self.records[form as usize].shortcuts =
                NonZeroU32::new(self.add_positions(&shortcuts).start);
        }
        form
    }

    fn add_positions(&mut self, positions: &[u32]) -> Run {
        let start = self.positions.len() as u32;
        self.positions.extend(positions);
        Run { start, len: positions.len() as u32 }
    }

    fn add_target(&mut self, target: Target) -> u32 {
        let Forms { targets, known_targets, hasher, .. } = self;
        let (hash, next) = (hasher.hash_one(target), targets.len() as u32);
        let rehash = |&at: &u32| hasher.hash_one(targets[at as usize]);
        let position = *known_targets
            .entry(hash, |&at| targets[at as usize] == target, rehash)
            .or_insert(next)
            .get();
        targets.extend((position == next).then_some(target));
        position
    }

    fn add_derivation(
        &mut self,
        (tables, id): (&Tables<'_>, Id<Derivation>),
        placement: &Placement,
    ) -> u32 {
        let Derivation { formula, inputs, bindings } = tables[id];
        let bound = placement.bind(&tables[inputs], &tables[bindings]);
        *self.known_derivations.entry((formula, inputs, bound.places().into())).or_insert_with(
            || {
                self.derivation_bytes +=
                    size_of::<(Id<Derivation>, Bound)>() + size_of_val(bound.places());
                self.derivations.push((id, bound));
                self.derivations.len() as u32 - 1
            },
        )
    }
}

/// The fields of all kinds that have the same ones, and one shape.
#[derive(Clone, Copy)]
pub(crate) struct Form<'a> {
    all: &'a Forms,
    record: &'a Record,
}

impl<'a> Form<'a> {
    #[inline(always)]
    pub fn shape(self) -> u32 {
        self.record.shape
    }

    /// The field at a position among the kind's.
    pub fn target(self, at: usize) -> &'a Target {
        &self.all.targets[self.record.fields.of(&self.all.positions)[at] as usize]
    }

    pub fn targets(self) -> impl Iterator<Item = &'a Target> {
        self.record.fields.of(&self.all.positions).iter().map(|&at| &self.all.targets[at as usize])
    }

    /// The field whose name has this key.
    #[inline(always)]
    pub fn find(self, key: u64) -> Option<&'a Target> {
        let bits = key as u32 & shortcut_bits(self.record.fields.len);
        let shortcut =
            self.record.shortcuts.map(|start| self.all.positions[(start.get() + bits) as usize]);
        match shortcut.and_then(|at| self.all.targets.get(at as usize)) {
            Some(target) if target.key == key => Some(target),
            _ => self.search(key),
        }
    }

    fn search(self, key: u64) -> Option<&'a Target> {
        let fields = self.record.fields.of(&self.all.positions);
        let found = fields.binary_search_by_key(&key, |&at| self.all.targets[at as usize].key);
        found.ok().map(|at| self.target(at))
    }

    /// The stored fields whose cells may point into the heap, or be rosters.
    pub fn counted(self) -> impl Iterator<Item = &'a Target> {
        self.targets().filter(|target| target.is_stored() && is_counted(target.ty))
    }

    /// Where the world's own code writes a `ty` under this key, if anywhere.
    #[inline]
    pub fn for_code(self, key: u64, ty: Type) -> Option<&'a Target> {
        self.find(key).filter(|target| target.is_stored() && target.ty.admits(ty))
    }

    /// The field with this key, if the host can read it as a `T`. Errors name `kind`.
    #[inline(always)]
    pub fn to_read<T: FieldType>(self, (program, kind): Owner<'_>, key: u64) -> Result<&'a Target> {
        match self.find(key) {
            Some(target) if target.origin != Origin::Hidden && T::fits(target.ty) => Ok(target),
            found => Err(refusal((program, kind), key, found, T::NAME, T::fits)),
        }
    }

    /// Likewise, if the host can write it.
    #[inline(always)]
    pub fn to_write<T: FieldType>(self, owner: Owner<'_>, key: u64) -> Result<&'a Target> {
        Target::writable::<T>(self.find(key), owner, key)
    }
}

/// What tells one bound derivation from another.
type DerivationKey = (Formula, Span<Input>, Box<[Place]>);
