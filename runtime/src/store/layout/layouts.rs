//! Finds each kind its form and its shape, when it is first spawned.

use std::collections::{BTreeSet, HashMap};
use std::hash::{BuildHasher, Hash, RandomState};
use std::num::NonZeroU32;
use std::sync::Arc;

use sbvm_bytecode::{Global, Id, Kind, Role, Tables};
use sbvm_interp::{Exposure, Page};

use super::form::{Form, Forms};
use super::placement::Placement;
use super::shape::{Cause, Shape};
use super::target::Target;
use crate::Program;
use crate::store::block::Block;
use crate::tier::Edition;

/// A hash that no two descriptions share in practice, whoever wrote them: it is keyed, and long.
type Digest = [u64; 2];

#[derive(Default)]
pub(crate) struct Layouts {
    pub shapes: Vec<Shape>,
    pub forms: Forms,
    /// Each kind's form plus 1, once it has one.
    form_of_kind: Vec<Option<NonZeroU32>>,
    hashers: [RandomState; 2],
    known_shapes: HashMap<Digest, u32>,
    exposures: HashMap<Digest, Arc<Exposure>>,
    /// Each global, with each shape that reads it and its bit there.
    global_readers: BTreeSet<(u32, u32, u32)>,
    /// The most sensors of any shape.
    pub most_sensors: usize,
    /// The bytes of all but the forms.
    bytes: u64,
    /// What it counts towards the world's limit; see [`Block::charge`].
    pub charge: u64,
}

/// What an entry of a map costs, with the map's slack.
const KNOWN_BYTES: u64 = 48;

impl Layouts {
    pub fn new(tables: &Tables<'_>) -> Self {
        Layouts { form_of_kind: vec![None; tables.kinds.len()], ..Layouts::default() }
    }

    pub fn bytes(&self) -> u64 {
        self.bytes + self.forms.bytes() + size_of_val(&self.form_of_kind[..]) as u64
    }

    pub fn shrink_to_fit(&mut self) {
        self.shapes.shrink_to_fit();
        self.forms.shrink_to_fit();
    }

    #[inline(always)]
    pub fn form(&self, page: &Page) -> Form<'_> {
        self.forms.get(page.form)
    }

    #[inline(always)]
    pub fn shape(&self, block: &Block) -> &Shape {
        &self.shapes[block.shape as usize]
    }

    pub fn shape_of(&self, form: u32) -> (u32, &Shape) {
        let id = self.forms.get(form).shape();
        (id, &self.shapes[id as usize])
    }

    /// The shapes whose conditions read a global, each with the global's bit.
    pub fn readers_of(&self, global: Id<Global>) -> impl Iterator<Item = (u32, u8)> {
        let id = global.index() as u32;
        let all = self.global_readers.range((id, 0, 0)..=(id, u32::MAX, u32::MAX));
        all.map(|&(_, shape, bit)| (shape, bit as u8))
    }

    /// The code that blocks of these shapes and widths of mask run.
    pub fn editions<'a>(
        &'a self,
        blocks: &'a BTreeSet<(u32, u32)>,
    ) -> impl Iterator<Item = Edition> {
        blocks.iter().flat_map(|&(shape, words)| {
            self.shapes[shape as usize]
                .parts
                .iter()
                .map(move |it| Edition::new(it.unit, words as usize))
        })
    }

    /// The form of a kind.
    pub fn lay_out(&mut self, program: &Program, id: Id<Kind>) -> u32 {
        if let Some(form) = self.form_of_kind[id.index()] {
            return form.get() - 1;
        }
        let (tables, kind) = (program.tables(), &program.tables()[id]);
        let placement = Placement::new(program, id);
        let shape = self.find_shape(program, id, &placement);
        let before = self.forms.charge();
        let form =
            self.forms.add((tables, kind), &placement, (shape, &self.shapes[shape as usize]));
        self.charge += self.forms.charge() - before;
        self.form_of_kind[id.index()] = NonZeroU32::new(form + 1);
        form
    }

    fn find_shape(&mut self, program: &Program, id: Id<Kind>, placement: &Placement) -> u32 {
        let (tables, kind) = (program.tables(), &program.tables()[id]);
        let used = placement.used.iter().map(|&at| &tables[kind.fields][at]);
        let used: Vec<_> = used.map(|field| (field.name, field.ty, field.enumeration)).collect();
        let parts = tables[kind.parts].iter().map(|part| {
            let places = tables[part.bindings].iter().map(|&it| placement.place_of(it));
            (part.unit, part.slot, part.block, places.collect::<Vec<_>>())
        });
        let exports = tables[kind.exports].iter();
        let exports = exports.map(|it| (it.member, placement.places[it.field.get() as usize]));
        let description = (
            (used, placement.identity, placement.counts, placement.spare, kind.role == Role::Side),
            (parts.collect::<Vec<_>>(), kind.schedule),
            (exports.collect::<Vec<_>>(), &placement.is_named, placement.position.is_some()),
        );
        let before = self.bytes;
        *self.known_shapes.entry(digest(&self.hashers, description)).or_insert_with(|| {
            let expose = |topics: Vec<_>| {
                let known = self.exposures.entry(digest(&self.hashers, &topics));
                Arc::clone(known.or_insert_with(|| {
                    let exposure = Exposure::new(&topics);
                    self.bytes += exposure.bytes() + KNOWN_BYTES;
                    Arc::new(exposure)
                }))
            };
            // A new shape's kind has a new form, which is added next.
            let shape = Shape::new(program, (id, self.forms.count()), placement, expose);
            let index = self.shapes.len() as u32;
            for (cause, bit) in shape.causes() {
                if let Cause::Global(global) = cause {
                    self.global_readers.insert((global.index() as u32, index, bit.into()));
                    self.bytes += KNOWN_BYTES / 2;
                }
            }
            self.most_sensors = self.most_sensors.max(shape.sensors.len());
            self.bytes += shape.bytes() + KNOWN_BYTES;
            // A shape's blocks take more than their share for each lane.
            self.charge += self.bytes - before - shape.uncharged_bytes() + Block::charge(&shape, 1);
            self.shapes.push(shape);
            index
        })
    }
}

/// Finds one field in page after page. Those are of a few forms, in any order, so a branch on
/// whether the form is the last one's would often be mispredicted.
pub(crate) struct Finder<'a> {
    layouts: &'a Layouts,
    key: u64,
    forms: [u32; RECENT_FORMS],
    targets: [Option<&'a Target>; RECENT_FORMS],
}

const RECENT_FORMS: usize = 16;

impl<'a> Finder<'a> {
    #[inline(always)]
    pub fn new(layouts: &'a Layouts, key: u64) -> Self {
        Finder { layouts, key, forms: [u32::MAX; _], targets: [None; _] }
    }

    #[inline(always)]
    pub fn find(&mut self, page: &Page) -> Option<&'a Target> {
        let slot = page.form as usize % RECENT_FORMS;
        if self.forms[slot] != page.form {
            std::hint::cold_path();
            let target = self.layouts.form(page).find(self.key);
            (self.forms[slot], self.targets[slot]) = (page.form, target);
        }
        self.targets[slot]
    }
}

fn digest(hashers: &[RandomState; 2], description: impl Hash) -> Digest {
    hashers.each_ref().map(|hasher| hasher.hash_one(&description))
}
