//! Control code for a life arc.

use sbvm_base::hidden::STATE_SUFFIX;
use sbvm_bytecode::*;
use sbvm_bytecode::{Computation, Method, Number, Type, Write};
use sbvm_sbir as sbir;

use crate::lower::Purpose;
use crate::term::Term;
use crate::unit::{Clock, UnitBuilder};
use crate::{Compiler, Result};

/// Lanes are sorted into one mask for each state that they enter, so that each state is entered
/// in one batch.
pub(crate) fn compile(compiler: &mut Compiler<'_>, id: sbir::ArcId) -> Result<Id<Unit>> {
    let (arc, echoes) = (&compiler.world[id], compiler.kept.of_arc(id));
    let mut unit = UnitBuilder::new(compiler, arc.name);
    let current = unit.number(arc.states.len() as u32);
    let (lanes, here) = (MaskReg::LANES, unit.mask(MaskReg::PRESET)?);
    let entering = (1..=arc.states.len()).map(|at| unit.mask(MaskReg::PRESET + at));
    let entering = entering.collect::<Result<Vec<_>>>()?;
    let free = MaskReg::PRESET + 1 + arc.states.len();
    let number = |state: usize| U32::new(state as u32 + 1);

    unit.code.push(Instr::Take { lanes, dst: entering[0], number: current, value: U32::ZERO });
    // It takes no transition on its first tick, so it hears that tick's events again on its second.
    for (event, echo) in echoes {
        let (is_sent, echo) = (unit.compiler.cell(*event)?, unit.field(echo));
        let computation = unit.echo(0, is_sent, echo)?;
        unit.code.push(Instr::Compute { lanes: entering[0], computation });
    }
    if !echoes.is_empty() {
        unit.compiler.lowering.purpose = Purpose::Echo(arc.name);
    }
    unit.code.extend(entering[1..].iter().map(|&dst| Instr::Clear { dst }));
    let (mut states, mut clocks) = (Vec::new(), vec![Vec::new(); arc.states.len()]);
    for (at, state) in arc.states.iter().enumerate() {
        let mut transitions = Vec::with_capacity(state.transitions.len());
        let mut skip = None;
        if !state.transitions.is_empty() {
            unit.code.push(Instr::Take { lanes, dst: here, number: current, value: number(at) });
            skip = unit.begin_skip(here, Planes::new(0..0));
        }
        let mut any_left = true;
        for (nth, sbir::Transition { when, target }) in state.transitions.iter().enumerate() {
            let (target, exit) = (*target as usize, entering[*target as usize]);
            let condition = if let sbir::Expr::After(duration) = unit.compiler.world[when.expr] {
                let (place, plane) = ((at, state.writes.len() + nth), unit.bits(1).first);
                let clock = unit.timer_after((at, place), duration, plane)?;
                clocks[at].push(clock);
                unit.code.push(Instr::Branch { lanes: here, exit, plane, keep: true });
                after(&mut unit, when, clock)?
            } else {
                let condition = unit.condition(when)?;
                any_left = any_left && unit.branch(condition, (here, exit, false), free)?;
                condition
            };
            let target = unit.compiler.pools.string(arc.states[target].name);
            transitions.push(Transition { condition, target });
        }
        unit.end_skip(skip);
        leave(&mut unit, state, at)?;
        let mut writes = Vec::from_iter(note_state(&mut unit, arc, state)?);
        for (nth, write) in state.writes.iter().enumerate() {
            writes.extend(unit.assignment(write, (at, nth))?.records);
        }
        let pools = &mut unit.compiler.pools;
        let (writes, transitions) = (pools.image.extend(writes), pools.image.extend(transitions));
        states.push(State { name: pools.string(state.name), writes, transitions });
    }
    for (at, &lanes) in entering.iter().enumerate() {
        // In this order, lanes whose writes pass a limit stay in their state.
        unit.code.push(Instr::Enter { lanes, state: U32::new(at as u32) });
        unit.code.push(Instr::Assign { lanes, number: current, value: number(at) });
        unit.code.extend(clocks[at].iter().map(|clock| clock.start(lanes)));
    }
    unit.compiler.lowering.purpose = Purpose::Run;
    let states = unit.compiler.pools.image.extend(states);
    unit.finish(|unit| (unit.states, unit.current) = (states, current))
}

/// The write that puts a state's name where code reads it, if any does.
fn note_state(
    unit: &mut UnitBuilder<'_, '_>,
    arc: &sbir::LifeArc,
    state: &sbir::State,
) -> Result<Option<Write>> {
    let compiler = &mut *unit.compiler;
    let Some(field) =
        compiler.pools.hidden(&format!("{}{STATE_SUFFIX}", &compiler.world[arc.name]))
    else {
        return Ok(None);
    };
    let key = compiler.pools.key(field)?;
    let name = compiler.terms.add(Term::Constant(compiler.pools.string(state.name).index() as u64));
    let target = compiler.zero_formula(Type::Entity);
    Ok(Some(Write { key, field, deferred: false, target, value: unit.value(name, Type::Symbol)? }))
}

/// Adds the `on exit` of the state at `at`, if it has one. Its draws follow the state's others.
fn leave(unit: &mut UnitBuilder<'_, '_>, state: &sbir::State, at: usize) -> Result {
    let mut writes = Vec::new();
    for (nth, write) in (state.writes.len() + state.transitions.len()..).zip(&state.exits) {
        writes.extend(unit.assignment(write, (at, nth))?.records);
    }
    if !writes.is_empty() {
        let target = Computation::target_of(unit.compiler.pools.image.extend(writes));
        unit.computation((at, Method::Set), [], (target, Number::NONE));
    }
    Ok(())
}

/// The record from which an `after` is explained.
fn after(
    unit: &mut UnitBuilder<'_, '_>,
    source: &sbir::Condition,
    clock: Clock,
) -> Result<Id<Condition>> {
    let unsensed = unit.compiler.terms.add(Term::Truth(false));
    let id = unit.condition_of(unsensed, source)?;
    unit.compiler.pools.image.conditions[id.index()].timer = Some(Id::new(clock.timer)).into();
    Ok(id)
}
