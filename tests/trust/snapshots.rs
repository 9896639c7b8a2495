//! Snapshots of version 1 that no world would write, built as `docs/formats/snapshot.md` describes them.

use sbvm::{Change, Error, ErrorKind, Limit, Limits, Value, World};
use sbvm_base::envelope::Format;
use serde::Serialize;

use crate::confine::confined;
use crate::craft::*;

const INT: u8 = 1;
const LIST: u8 = 8;

#[derive(Serialize)]
enum Saved {
    Text(String),
    List(Vec<(u8, u64)>),
}

#[derive(Clone, Default, Serialize)]
struct Kind {
    name: String,
    path: String,
    fields: Vec<(String, u8)>,
    arcs: Vec<String>,
    trees: Vec<()>,
}

type Relationship = (u64, &'static str, Vec<(u64, u64, &'static str)>);

#[derive(Default, Serialize)]
struct Header {
    seed: u64,
    clock: (u64, u32, u64, u64),
    last_number: u64,
    values: Vec<Saved>,
    kinds: Vec<Kind>,
    declared: Vec<()>,
    relationships: Vec<Relationship>,
    halts: Vec<()>,
}

/// One entity in a block of its own, and its first field.
struct Group {
    kind: u32,
    entity: u64,
    field: Option<u64>,
}

struct Snapshot {
    header: Header,
    groups: Vec<Group>,
}

fn bytes(item: impl Serialize) -> Vec<u8> {
    postcard::to_allocvec(&item).unwrap()
}

fn handle(number: u64, block: u64) -> u64 {
    (number << 30) + block * sbvm_interp::LANES as u64
}

fn kind(name: &str) -> Kind {
    Kind { name: name.into(), ..Kind::default() }
}

impl Snapshot {
    /// One `Wren`, whose `bag` is the last of `values`.
    fn new(values: Vec<Saved>) -> Self {
        let wren = Kind { fields: vec![("bag".into(), LIST)], ..kind("Wren") };
        let group = Group { kind: 0, entity: handle(1, 0), field: Some(values.len() as u64) };
        let header =
            Header { last_number: 1 << 20, values, kinds: vec![wren], ..Header::default() };
        Snapshot { header, groups: vec![group] }
    }

    fn restore(&self, limits: Limits) -> Result<(World, Vec<Change>), Error> {
        let mut payload = bytes((Vec::<u8>::new(), bytes(&self.header)));
        for &Group { kind, entity, field } in &self.groups {
            payload.extend(bytes((kind, true, bytes(entity), u32::from(field.is_some()))));
            payload.extend(field.into_iter().flat_map(|cell| bytes((0_u32, 0_u32, bytes(cell)))));
        }
        let mut world = World::new(&compile("template Wren { bag: list }", limits).unwrap())?;
        let mut file = Format::Snapshot.seal(&payload);
        Format::Snapshot.seal_in_place(1, &mut file);
        world.restore(&file).map(|changes| (world, changes))
    }
}

/// `levels` lists above `leaf`, each of which holds the one before `width` times.
fn tower(leaf: Saved, levels: u64, width: usize) -> Vec<Saved> {
    let first = if matches!(leaf, Saved::Text(_)) { 5 } else { LIST };
    let level = |at| Saved::List(vec![(if at == 1 { first } else { LIST }, at); width]);
    [leaf].into_iter().chain((1..=levels).map(level)).collect()
}

#[test]
fn the_documented_bytes_restore() {
    let snapshot = Snapshot::new(vec![Saved::List(vec![(INT, 7)])]);
    let (world, changes) = snapshot.restore(Limits::default()).unwrap();
    let (wren, bag) = (world.entities().next().unwrap(), world.program().field("bag").unwrap());
    assert_eq!((world.get(wren, bag), changes), (Ok(Value::List(vec![7.into()])), vec![]));
}

#[test]
fn what_no_world_can_hold_is_refused() {
    type Spoil = fn(&mut Snapshot);
    let cases: [(&str, Spoil); 10] = [
        ("its clock is wrong", |it| it.header.clock.0 = u64::MAX),
        ("its spawn count is wrong", |it| it.header.last_number = u64::MAX),
        ("a handle is wrong", |it| it.header.last_number = 0),
        ("a group's handles do not belong together", |it| it.groups[0].entity += 1),
        ("its groups are out of order", |it| {
            it.groups.push(Group { entity: handle(2, 0), ..it.groups[0] })
        }),
        ("a position is past the end of its list", |it| it.groups[0].kind = 1),
        ("a value refers to none of its type", |it| {
            it.header.values = vec![Saved::List(vec![(LIST, 1)])]
        }),
        ("a value is not of its type", |it| {
            it.header.values = vec![Saved::List(vec![(2, f64::NAN.to_bits())])]
        }),
        ("a type is unknown", |it| it.header.values = vec![Saved::List(vec![(99, 0)])]),
        ("an entity takes part twice", |it| {
            use sbvm_base::side::{PLAIN_RELATIONSHIP, PLAIN_SIDE};
            it.header.kinds.extend([kind(PLAIN_RELATIONSHIP), kind(PLAIN_SIDE)]);
            let [wren, tie, one, other] = [0, 1, 2, 3].map(|at| handle(at + 1, at));
            let groups = [(1, tie), (2, one), (2, other)];
            it.groups.extend(groups.map(|(kind, entity)| Group { kind, entity, field: None }));
            it.header.relationships.push((tie, "Tie", vec![(wren, one, ""), (wren, other, "")]));
        }),
    ];
    for (message, change) in cases {
        let mut snapshot = Snapshot::new(Vec::new());
        change(&mut snapshot);
        let error = snapshot.restore(Limits::default()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidFile);
        assert_eq!(error.to_string(), format!("the snapshot is invalid: {message}"));
    }
}

#[test]
fn shared_values_are_written_out() {
    confined(|| {
        let one = || Saved::List(vec![(INT, 1)]);
        for (limit, values) in [
            (Limit::ValueDepth, tower(one(), 100_000, 1)),
            (Limit::WorldBytes, tower(one(), 40, 2)),
            (Limit::WorldBytes, tower(Saved::Text("long".repeat(1 << 18)), 1, 10_000)),
        ] {
            assert_exceeds(limit, Snapshot::new(values).restore(Limits::default()));
        }
    });
}

#[test]
fn a_long_name_counts_for_each_change_that_repeats_it() {
    confined(|| {
        let mut snapshot = Snapshot::new(Vec::new());
        let wren = &mut snapshot.header.kinds[0];
        (wren.name, wren.path) = ("long".repeat(1 << 18), "world::Wren".into());
        wren.arcs = (0..10_000).map(|at| at.to_string()).collect();
        assert_exceeds(Limit::WorldBytes, snapshot.restore(Limits::default()));
    });
}

#[test]
fn restored_entities_count_as_spawned_ones_do() {
    let mut snapshot = Snapshot::new(Vec::new());
    snapshot.groups.extend((1..2000).map(|at| Group {
        kind: 0,
        entity: handle(at + 1, at),
        field: None,
    }));
    assert_eq!(snapshot.restore(Limits::default()).unwrap().0.entities().count(), 2000);
    for (limit, most) in
        [(Limit::Entities, 1000), (Limit::TickWork, 1000), (Limit::WorldBytes, 100_000)]
    {
        assert_exceeds(limit, snapshot.restore(Limits::default().with(limit, most)));
    }
}
