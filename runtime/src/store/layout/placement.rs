//! Gives each field of a kind its column.

use rustc_hash::FxHashSet;
use sbvm_base::hash::name_key;
use sbvm_base::point::POSITION;
use sbvm_bytecode::{Binding, Id, Input, Kind, Method, Origin, Packing, Type};
use sbvm_interp::{Bound, Counts, Place};

use crate::Program;
use crate::program::stored_columns;

/// The columns of a kind's fields. Those that code uses come first, so kinds that differ only in
/// the others can share a shape.
pub(crate) struct Placement {
    /// For each field; it means nothing for a derived one.
    pub places: Vec<Place>,
    pub has_rosters: Vec<bool>,
    /// For each field, the position of its point's first coordinate, or else its own.
    pub heads: Vec<usize>,
    /// That of the point which others measure distances to.
    pub position: Option<usize>,
    /// The positions of the fields that code uses.
    pub used: Vec<usize>,
    /// For each export, whether it is read through the entity's name.
    pub is_named: Vec<bool>,
    /// The column that holds each lane's own handle, if code reads that.
    pub identity: Option<Place>,
    pub counts: Counts,
    /// The most of those that hold nothing in any kind which has as many.
    pub spare: Counts,
}

impl Placement {
    pub fn new(program: &Program, id: Id<Kind>) -> Self {
        let (tables, links, kind) = (program.tables(), program.links(), &program.tables()[id]);
        let fields = &tables[kind.fields];
        let mut is_used: Vec<_> = fields.iter().map(|it| it.origin == Origin::Event).collect();
        let bindings = tables[kind.parts].iter().flat_map(|part| &tables[part.bindings]);
        bindings.clone().filter_map(|it| it.field()).for_each(|field| is_used[field] = true);
        tables[kind.exports].iter().for_each(|it| is_used[it.field.get() as usize] = true);
        let units = tables[kind.parts].iter().map(|part| &tables[part.unit]);
        let writes =
            units.clone().flat_map(|unit| tables.writes_of(unit)).filter(|it| !it.deferred);
        let keeps =
            units.flat_map(|it| &tables[it.computations]).filter(|it| it.method == Method::Keep);
        let find = |key: u64| fields.binary_search_by_key(&key, |field| field.key.get()).ok();
        let written = writes.filter_map(|write| find(write.key.get()));
        for field in written.chain(keeps.filter_map(|keep| find(keep.target.get()))) {
            is_used[field] = true;
        }

        let is_stored = |at: &usize| fields[*at].origin != Origin::Derived;
        let position = tables
            .find_point(kind, name_key(POSITION))
            .map(|it| it[0])
            .filter(|it| links.locates && is_stored(it));
        position.inspect(|&at| is_used[at] = true);

        // A point's three fields are used together, and lie side by side.
        let (mut heads, mut order) =
            (Vec::from_iter(0..fields.len()), Vec::with_capacity(fields.len()));
        for at in (0..fields.len()).filter(|&at| !fields[at].ty.follows()) {
            let Some(point) = (fields[at].ty == Type::X)
                .then(|| tables.find_point(kind, fields[at].key.get()))
                .flatten()
            else {
                order.push(at);
                continue;
            };
            let is_any_used = point.iter().any(|&it| is_used[it]);
            point.into_iter().for_each(|it| (heads[it], is_used[it]) = (at, is_any_used));
            order.extend(point);
        }

        let mut counts = Counts::default();
        let derived = fields.iter().filter_map(|field| field.derivation.get());
        let mut all = bindings.chain(derived.flat_map(|it| &tables[tables[it].bindings]));
        let identity = all.any(|&it| it == Binding::SELF).then(|| counts.add(Packing::Word));
        let stored = order.into_iter().filter(is_stored);
        let (used, unused): (Vec<_>, Vec<_>) = stored.partition(|&at| is_used[at]);
        let mut places = vec![Place { index: 0, packing: Packing::Word }; fields.len()];
        used.iter().for_each(|&at| places[at] = counts.add(fields[at].ty.packing()));
        unused.iter().for_each(|&at| places[at] = counts.add(fields[at].ty.packing()));
        let mut spare = Counts::default();
        if let Some([fewest, most]) = links.columns_of_alike(tables, kind) {
            // Writers give each character a few fields of its own. Spare columns let those with one brain share
            // blocks, in sizes that are so far apart.
            const STEP: u32 = 8;
            let own = stored_columns(tables, kind);
            for at in 0..own.0.len() {
                let least = own.0[at] - (own.0[at] - fewest.0[at]) % STEP;
                spare.0[at] = (most.0[at] - least).min(STEP - 1);
                counts.0[at] += least + spare.0[at] - own.0[at];
            }
        }
        let named: FxHashSet<_> = links.globals_of(id).iter().map(|&(_, member)| member).collect();
        let has_rosters =
            fields.iter().map(|it| it.ty == Type::List && !links.must_intern(it.name));
        Placement {
            places,
            has_rosters: has_rosters.collect(),
            heads,
            position,
            used,
            is_named: tables[kind.exports].iter().map(|it| named.contains(&it.member)).collect(),
            identity,
            counts,
            spare,
        }
    }

    pub fn place_of(&self, binding: Binding) -> Place {
        let place = binding.field().map(|field| self.places[field]).or(self.identity);
        place.expect("a kind that reads its handle has a column for it")
    }

    pub fn bind(&self, inputs: &[Input], bindings: &[Binding]) -> Bound {
        Bound::new(inputs, bindings.iter().map(|&binding| self.place_of(binding)).collect())
    }
}
