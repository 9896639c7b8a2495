//! Finds each kind its form and its shape, when it is first spawned.

use std::collections::{BTreeSet, HashMap};
use std::hash::{BuildHasher, Hash, RandomState};
use std::sync::Arc;

use sbvm_bytecode::{Global, Id, Kind, Role, Tables};
use sbvm_interp::{Exposure, Page};

use super::form::{Form, Placement, Target};
use super::shape::{Cause, Shape};
use crate::Program;
use crate::store::block::Block;
use crate::tier::Variant;

/// A hash that no two descriptions share in practice, whoever wrote them: it is keyed, and long.
type Digest = [u64; 2];

#[derive(Default)]
pub(crate) struct Layouts {
    pub shapes: Vec<Shape>,
    pub forms: Vec<Form>,
    form_of_kind: Vec<Option<u32>>,
    hashers: [RandomState; 2],
    known_shapes: HashMap<Digest, u32>,
    known_forms: HashMap<Digest, u32>,
    exposures: HashMap<Digest, Arc<Exposure>>,
    /// Each global, with each shape that reads it and its bit there.
    global_readers: BTreeSet<(u32, u32, u8)>,
    /// The most sensors of any shape.
    pub most_sensors: usize,
    pub bytes: u64,
    /// What a shape's blocks take beyond their share for each lane, for all shapes.
    pub overhead: u64,
    /// The part of `bytes` that does not count towards the limit; see [`Block::charge`].
    pub uncharged: u64,
}

/// What an entry of a map costs, with the map's slack.
const KNOWN_BYTES: u64 = 48;

impl Layouts {
    pub fn new(tables: &Tables<'_>) -> Self {
        Layouts { form_of_kind: vec![None; tables.kinds.len()], ..Layouts::default() }
    }

    #[inline(always)]
    pub fn form(&self, page: &Page) -> &Form {
        &self.forms[page.form as usize]
    }

    #[inline(always)]
    pub fn shape(&self, block: &Block) -> &Shape {
        &self.shapes[block.shape as usize]
    }

    pub fn shape_of(&self, form: u32) -> (u32, &Shape) {
        let id = self.forms[form as usize].shape;
        (id, &self.shapes[id as usize])
    }

    /// The shapes whose conditions read a global, each with the global's bit.
    pub fn readers_of(&self, global: Id<Global>) -> impl Iterator<Item = (u32, u8)> {
        let id = global.index() as u32;
        let all = self.global_readers.range((id, 0, 0)..=(id, u32::MAX, u8::MAX));
        all.map(|&(_, shape, bit)| (shape, bit))
    }

    /// The code that blocks of these shapes and widths of mask run.
    pub fn variants<'a>(
        &'a self,
        blocks: &'a BTreeSet<(u32, usize)>,
    ) -> impl Iterator<Item = Variant> {
        blocks.iter().flat_map(|&(shape, words)| {
            self.shapes[shape as usize].parts.iter().map(move |it| Variant::new(it.unit, words))
        })
    }

    /// The form of a kind.
    pub fn lay_out(&mut self, program: &Program, id: Id<Kind>) -> u32 {
        if let Some(form) = self.form_of_kind[id.index()] {
            return form;
        }
        let (tables, kind) = (program.tables(), &program.tables()[id]);
        let placement = Placement::new(program, id);
        let shape = self.find_shape(program, id, &placement);
        let fields = tables[kind.fields].iter().map(|field| {
            let derivation = field.derivation.get().map(|it| &tables[it]);
            let derivation = derivation.map(|it| (it.formula, it.inputs, &tables[it.bindings]));
            (field.name, field.ty, field.origin, field.enumeration, field.family, derivation)
        });
        let digest = digest(&self.hashers, (shape, fields.collect::<Vec<_>>()));
        let form = *self.known_forms.entry(digest).or_insert_with(|| {
            let form = Form::new((tables, kind), &placement, (shape, &self.shapes[shape as usize]));
            self.bytes += form.bytes() + KNOWN_BYTES;
            self.forms.push(form);
            self.forms.len() as u32 - 1
        });
        self.form_of_kind[id.index()] = Some(form);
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
            (used, placement.identity, placement.counts, kind.role == Role::Side),
            (parts.collect::<Vec<_>>(), kind.schedule),
            (exports.collect::<Vec<_>>(), &placement.is_named),
        );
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
            let shape = Shape::new(program, (id, self.forms.len() as u32), placement, expose);
            let index = self.shapes.len() as u32;
            for &(cause, bit) in &shape.causes {
                if let Cause::Global(global) = cause {
                    self.global_readers.insert((global.index() as u32, index, bit));
                    self.bytes += KNOWN_BYTES / 2;
                }
            }
            self.most_sensors = self.most_sensors.max(shape.sensors.len());
            self.bytes += shape.bytes() + KNOWN_BYTES;
            self.overhead += Block::charge(&shape, 1);
            self.uncharged += shape.uncharged_bytes();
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
