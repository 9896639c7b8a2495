//! Each guarantee of the verifier: one change to a sound image, and the fault that it is refused for.

use sbvm::{Limits, Program};
use sbvm_base::envelope::{Format, HEADER_BYTES};
use sbvm_bytecode::Fault::*;
use sbvm_bytecode::*;

use crate::craft::{Craft, IDLE, harbour, tables_of};

const FAR: usize = 1 << 20;
const LANES: MaskReg = MaskReg::LANES;
const NO_PLANES: Planes = Planes { first: Plane::new(0), count: U32::ZERO };
const M9: MaskReg = MaskReg::new(9);
const F0: FlagReg = FlagReg::new(0);
const F1: FlagReg = FlagReg::new(1);
const V0: ValueReg = ValueReg::new(0);
const CONSTANT: Operand = Operand { source: Source::Constant, index: U32::ZERO };
const REGISTER: Operand = Operand { source: Source::Register, index: U32::ZERO };

type Change = fn(&mut Builder);

fn fault_of(file: Vec<u8>) -> Option<Fault> {
    match Image::load(Box::new(file), &Limits::default()) {
        Ok(_) => None,
        Err(LoadError::Invalid(error)) => Some(error.fault()),
        Err(other) => panic!("{other}"),
    }
}

#[track_caller]
fn assert_faults<T>(cases: impl IntoIterator<Item = (Fault, T)>, apply: impl Fn(&mut Builder, T)) {
    assert_faults_in(&harbour(), cases, apply);
}

#[track_caller]
fn assert_faults_in<T>(
    program: &Program,
    cases: impl IntoIterator<Item = (Fault, T)>,
    apply: impl Fn(&mut Builder, T),
) {
    let sound = tables_of(program);
    assert_eq!(fault_of(sound.finish()), None);
    for (at, (fault, case)) in cases.into_iter().enumerate() {
        let mut image = sound.clone();
        apply(&mut image, case);
        assert_eq!(fault_of(image.finish()), Some(fault), "case {at}");
    }
}

#[track_caller]
fn assert_changes(cases: &[(Fault, Change)]) {
    assert_faults(cases.iter().copied(), |image, change| change(image));
}

fn value(image: &mut Builder, ty: Type, varies: bool) -> &mut Value {
    image.values.iter_mut().find(|it| (it.ty, it.varies) == (ty, varies)).unwrap()
}

fn field(image: &mut Builder, is_wanted: fn(&Field) -> bool) -> &mut Field {
    image.fields.iter_mut().find(|it| is_wanted(it)).unwrap()
}

fn compare(class: Class, dst: FlagReg, left: Operand) -> Op {
    Op::Compare { class, comparison: Comparison::Eq, dst, left, right: CONSTANT }
}

#[test]
fn tables_fill_the_file_with_whole_records() {
    let payload = harbour().as_bytes()[HEADER_BYTES..].to_vec();
    let tables = || layout(Format::Image.version());
    let position = |name| tables().position(|(table, _)| table == name).unwrap();
    let size = |at: usize| u64::from_le_bytes(*payload[8 * at..].first_chunk().unwrap());
    let start = |name| 8 * tables().count() + (0..position(name)).map(size).sum::<u64>() as usize;
    let patched =
        |at: usize, bytes: &[u8]| [&payload[..at], bytes, &payload[at + bytes.len()..]].concat();
    for (fault, payload) in [
        (Section, payload[..8].to_vec()),
        (Section, payload[..payload.len() - 1].to_vec()),
        (Section, [&payload[..], &[0]].concat()),
        (Section, patched(0, &u64::MAX.to_le_bytes())),
        (Section, patched(0, &(size(0) + 1).to_le_bytes())),
        (Encoding, patched(0, [size(0) + 1, size(1) - 1].map(u64::to_le_bytes).as_flattened())),
        (Encoding, patched(start("instrs"), &[0xff])),
        (Encoding, patched(start("ops"), &[0xff])),
        (Encoding, patched(start("values"), &[0xff])),
        (Encoding, patched(start("values") + 1, &[2])),
        (Encoding, patched(start("text"), &[0xff])),
    ] {
        assert_eq!(fault_of(Format::Image.seal(&payload)), Some(fault));
    }
}

#[test]
fn strings_and_values_are_sound() {
    assert_changes(&[
        (Wrong("the first string"), |it| it.strings.clear()),
        (Wrong("the first string"), |it| it.strings[0] = it.strings[1]),
        (Wrong("its start"), |it| it.strings[2] = it.strings[1]),
        (OutOfRange("text"), |it| it.strings[1] = Str(Span::new(0, FAR))),
        (OutOfRange("text"), |it| {
            it.strings[1] = Str(Span::new(0, it.text.find('ü').unwrap() + 1))
        }),
        (Unsorted("strings"), |it| it.text.replace_range(..1, "~")),
        (OutOfRange("strings"), |it| it.names[0] = Name(Id::new(FAR))),
        (Wrong("its value"), |it| value(it, Type::Bool, false).low = 2.into()),
        (Wrong("its value"), |it| value(it, Type::Float, false).low = f64::NAN.to_bits().into()),
        (Wrong("its value"), |it| value(it, Type::Int, true).high = u64::MAX.into()),
        (Wrong("its value"), |it| value(it, Type::Text, false).low = u64::MAX.into()),
        (Wrong("its value"), |it| value(it, Type::Entity, false).low = (FAR as u64).into()),
        (OutOfRange("the earlier values"), |it| it.items[0].value = Id::new(it.values.len() - 1)),
        (Wrong("the summary of its items"), |it| value(it, Type::List, false).size = 1.into()),
        (Wrong("the summary of its items"), |it| value(it, Type::List, false).depth = 1.into()),
        (Wrong("the summary of its items"), |it| value(it, Type::List, true).varies = false),
        (Unsorted("members"), |it| {
            let object = it.values.iter().find(|it| it.ty == Type::Object && it.items.len() > 1);
            let items = object.unwrap().items;
            it.items[items.range()].reverse();
        }),
        (Wrong("its size"), |it| it.enums[0].variants = Span::EMPTY),
        (Wrong("its source"), |it| {
            it.globals[0] = Global { source: GlobalSource::Field, kind: Opt::NONE, ..it.globals[0] }
        }),
        (Unsorted("prose blocks"), |it| it.prose.push(it.prose[0])),
        (Unsorted("actions"), |it| it.actions.swap(0, 1)),
        (Wrong("a name's key"), |it| it.actions[0].key += 1),
        (Mistyped, |it| it.blocks[0].fields = it.draws[0].range),
    ]);
}

#[test]
fn kinds_bind_code_to_fields_that_serve_it() {
    assert_changes(&[
        (Wrong("the count of kinds"), |it| it.kinds_by_name.clear()),
        (Unsorted("kinds"), |it| it.kinds_by_name.swap(0, 1)),
        (OutOfRange("fields"), |it| it.kinds[0].fields = Span::new(u32::MAX as usize, 2)),
        (Unsorted("fields"), |it| it.fields.swap(0, 1)),
        (Wrong("a name's key"), |it| it.fields[0].name = it.fields[1].name),
        (Wrong("a field's origin"), |it| {
            field(it, |it| it.origin == Origin::Derived).derivation = Opt::NONE
        }),
        (Mistyped, |it| field(it, |it| it.ty == Type::List).ty = Type::Int),
        (OutOfRange("its stored fields"), |it| it.exports[0].field = u32::MAX.into()),
        (Mistyped, |it| {
            it.members
                .iter_mut()
                .for_each(|it| it.ty = if it.ty == Type::Float { it.ty } else { Type::Time })
        }),
        (OutOfRange("its stored fields"), |it| it.bindings[0] = Binding::new(FAR)),
        (Mistyped, |it| it.bindings.fill(Binding::SELF)),
        (OutOfRange("members"), |it| it.exports.last_mut().unwrap().member = Id::new(FAR)),
        (OutOfRange("members"), |it| it.facts[0].member = Id::new(FAR)),
        (OutOfRange("units"), |it| it.parts[0].unit = Id::new(FAR)),
        (OutOfRange("its parts"), |it| it.kinds[0].arcs = u32::MAX.into()),
        (Wrong("the count of its inputs"), |it| it.parts[0].bindings = Span::EMPTY),
        (Wrong("a part's slot"), |it| it.parts[0].slot = Slot::Low),
        (Wrong("a part's slot"), |it| it.parts.iter_mut().for_each(|it| it.block = 99.into())),
    ]);
}

#[test]
fn a_unit_stays_within_its_own_state() {
    assert_changes(&[
        (OutOfRange("its planes"), |it| it.unit("Fish").memory = u32::MAX.into()),
        (OutOfRange("its planes"), |it| it.timers[0].live = Plane::new(FAR)),
        (OutOfRange("its planes"), |it| {
            it.sites.iter_mut().for_each(|it| it.plane = Plane::new(FAR))
        }),
        (OutOfRange("its planes"), |it| it.nodes[0].latch = Number::bit(Plane::new(FAR))),
        (OutOfRange("its planes"), |it| it.clauses[0].plane = Plane::new(FAR)),
        (OutOfRange("its sensors"), |it| it.clauses[0].sensor = u32::MAX.into()),
        (Nesting, |it| it.clauses[0].next[0] = 0.into()),
        (Nesting, |it| it.clauses[0].next[1] = 99.into()),
        (OutOfRange("its nodes"), |it| it.timers[0].node = u32::MAX.into()),
        (OutOfRange("its nodes"), |it| it.sites[0].node = u32::MAX.into()),
        (OutOfRange("its draws"), |it| it.arguments[0].value.draw = Some(Id::new(FAR)).into()),
        (Wrong("a number's width"), |it| it.nodes[0].state.width = Number::MAX_WIDTH + 1),
        (Wrong("a timer's duration"), |it| it.timers[0].duration = 0.into()),
        (Wrong("a draw's range"), |it| it.draws[0].range = it.blocks[0].fields),
        (Wrong("its state's width"), |it| it.unit("Career").current.width = 1),
        (Wrong("its kind"), |it| it.unit("Career").nodes = it.unit("Rest").nodes),
        (Wrong("a name's key"), |it| it.writes[0].key += 1),
        (Unsorted("sites"), |it| {
            let sites = it.unit("Fish").sites;
            it.sites[sites.range()].reverse();
        }),
        (Nesting, |it| it.nodes[0].descendants += 1),
        (Undefined, |it| it.arguments[0].value.operand = REGISTER),
        (Wrong("a kernel's result"), |it| it.derivations[0].formula.ty = Type::Float),
    ]);
}

#[test]
fn control_code_only_jumps_forward_and_uses_what_exists() {
    let skip = |body: u32| Instr::Skip { lanes: LANES, planes: NO_PLANES, body: body.into() };
    let act = |site: u32, planes| Instr::Act {
        lanes: LANES,
        exit: LANES,
        site: site.into(),
        planes: Plane::new(planes),
        keep: Outcome::Success,
    };
    let (read, write) = (Instr::Merge { dst: LANES, src: M9 }, Instr::Clear { dst: M9 });
    let (far, plane) = (U32::MAX_VALUE, Plane::new(FAR));
    let cases = [
        (Undefined, vec![read]),
        (Undefined, vec![skip(1), write, read]),
        (OutOfRange("the registers"), vec![Instr::Clear { dst: MaskReg::new(MAX_REGISTERS) }]),
        (Nesting, vec![skip(1)]),
        (Nesting, vec![skip(u32::MAX), IDLE]),
        (Nesting, vec![skip(2), skip(2), IDLE, IDLE]),
        (
            OutOfRange("its planes"),
            vec![Instr::Branch { lanes: LANES, exit: LANES, plane, keep: true }],
        ),
        (
            OutOfRange("its planes"),
            vec![Instr::Increment { lanes: LANES, number: Number::bit(plane) }],
        ),
        (
            OutOfRange("its planes"),
            vec![Instr::Forget { lanes: LANES, planes: Planes::new(1..FAR) }],
        ),
        (OutOfRange("its planes"), vec![act(0, u32::MAX as usize)]),
        (OutOfRange("its sites"), vec![act(u32::MAX, 0)]),
        (
            OutOfRange("its sensors"),
            vec![Instr::Test { lanes: LANES, exit: LANES, sensor: far, plane, keep: true }],
        ),
        (OutOfRange("its timers"), vec![Instr::Stamp { lanes: LANES, timer: far }]),
        (OutOfRange("its draws"), vec![Instr::Draw { lanes: LANES, draw: far }]),
        (OutOfRange("its states"), vec![Instr::Enter { lanes: LANES, state: U32::ZERO }]),
        (Unsorted("the uses of sites"), vec![act(0, 0), act(0, 0)]),
        (
            Mistyped,
            vec![Instr::Check {
                lanes: LANES,
                exit: LANES,
                site: U32::ZERO,
                keep: Outcome::Success,
            }],
        ),
    ];
    assert_faults(cases, |image, code| image.set_control("Fish", code));
    let twice = [Instr::Enter { lanes: LANES, state: U32::ZERO }; 2];
    assert_faults([(Unsorted("the uses of states"), twice)], |it, code| {
        it.set_control("Career", code)
    });
}

#[test]
fn kernels_are_typed_and_their_loops_nest() {
    let int = Class::Int;
    let (test, not) = (compare(int, F0, CONSTANT), Op::Not { dst: F1, src: F0 });
    let exists = |body: u32| Op::Exists { dst: F1, list: CONSTANT, hit: F0, body: body.into() };
    let item = |depth: u16, ty| Op::Item { class: int, dst: V0, depth: depth.into(), ty };
    let far = |source| vec![compare(int, F0, Operand::new(source, FAR))];
    let member =
        |at| Op::Member { class: Class::Float, dst: V0, base: CONSTANT, member: Id::new(at) };
    let add = Op::Arithmetic {
        class: int,
        operator: Operator::Add,
        dst: V0,
        left: CONSTANT,
        right: CONSTANT,
    };
    let put = |plane| Op::Put { plane: Plane::new(plane), flag: F0 };
    let when =
        |body: u32| Op::When { dst: F1, flag: F0, expected: true, hit: F0, body: body.into() };
    let whens = |depth| [test].into_iter().chain((0..depth).rev().map(when)).collect();
    let cases = [
        (Undefined, vec![when(0)]),
        (Nesting, whens(MAX_WHEN_DEPTH as u32 + 1)),
        (OutOfRange("the loops"), vec![test, when(1), item(0, Type::Int)]),
        (Wrong("a kernel's result"), vec![test, when(1), put(0)]),
        (OutOfRange("facts"), vec![Op::Fact { dst: F0, base: CONSTANT, fact: Id::new(FAR) }]),
        (Undefined, vec![not]),
        (Undefined, vec![compare(int, F0, REGISTER)]),
        (Undefined, vec![exists(0)]),
        (Undefined, vec![exists(1), test, not]),
        (Mistyped, vec![add, compare(Class::Float, F0, REGISTER)]),
        (Mistyped, vec![compare(Class::Float, F0, Operand::new(Source::Input, 0))]),
        (Mistyped, vec![exists(2), item(0, Type::Float), test]),
        (Mistyped, vec![member(0)]),
        (Overwritten, vec![test, exists(1), test]),
        (Nesting, vec![exists(2), test]),
        (OutOfRange("the loops"), vec![item(0, Type::Int)]),
        (OutOfRange("the loops"), vec![exists(2), item(1, Type::Int), test]),
        (OutOfRange("its inputs"), far(Source::Input)),
        (OutOfRange("constants"), far(Source::Constant)),
        (OutOfRange("globals"), far(Source::Global)),
        (OutOfRange("the registers"), far(Source::Register)),
        (OutOfRange("members"), vec![member(FAR)]),
        (OutOfRange("its planes"), vec![test, put(FAR)]),
        (Wrong("a kernel's result"), vec![exists(2), test, put(0)]),
        (Wrong("a kernel's result"), vec![Op::Yield { class: int, value: CONSTANT }]),
    ];
    assert_faults(cases, |image, code| image.set_sensor("Shelter", code));
}

#[test]
fn a_refusal_names_the_table_and_the_entry() {
    let mut image = tables_of(&harbour());
    image.actions[2].name = Id::new(FAR);
    assert_eq!(
        Program::load(image.finish()).unwrap_err().to_string(),
        "the image is invalid at actions[2]: it refers past the end of strings"
    );
}

#[test]
fn the_tables_of_the_extensions_are_sound() {
    fn computation(image: &mut Builder, method: Method) -> &mut Computation {
        image.computations.iter_mut().find(|it| it.method == method).unwrap()
    }
    let cases: [(Fault, Change); 9] = [
        (Unsorted("signatures"), |it| it.signatures.swap(0, 1)),
        (Unsorted("events"), |it| it.events.push(it.events[0])),
        (Unsorted("members"), |it| it.relatives.swap(0, 1)),
        (OutOfRange("kinds"), |it| it.relatives[0] = Relative(Id::new(FAR))),
        (Mistyped, |it| field(it, |it| it.ty == Type::Float).family = Some(Id::new(0)).into()),
        (Wrong("a computation"), |it| computation(it, Method::Start).target = (FAR as u64).into()),
        (Wrong("a computation"), |it| computation(it, Method::Pick).target = (FAR as u64).into()),
        (Wrong("a computation"), |it| computation(it, Method::Keep).values = Span::EMPTY),
        (OutOfRange("its nodes"), |it| computation(it, Method::Count).node = (FAR as u32).into()),
    ];
    let warren = sbvm::compile_str(include_str!("../fixtures/v2/warren.sb")).unwrap();
    assert_faults_in(&warren, cases, |image, change| change(image));
}
