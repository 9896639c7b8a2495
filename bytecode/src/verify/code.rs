//! Checks instructions: operands in range, registers typed and defined before use, and bodies
//! nested. Code has no other jumps than into and over a body, so one pass proves all three.

use std::ops::Range;

use sbvm_base::Limit;

use super::units::number_fits;
use super::{Check, Fault, Verifier, require};
use crate::instructions::Instruction;
use crate::operands::Use;
use crate::*;

/// What a kernel is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Yields {
    Planes,
    Value,
}

/// What code may refer to.
pub(super) struct Scope<'a> {
    pub inputs: &'a [Input],
    pub unit: Option<&'a Unit>,
    pub yields: Yields,
}

/// A register of any of the three files, as a position in [`Registers::defined`].
#[derive(Clone, Copy)]
struct Slot(usize);

#[derive(Clone, Copy)]
enum File {
    Masks,
    Flags,
    Values,
}

impl File {
    #[inline]
    fn slot(self, register: usize) -> Check<Slot> {
        require(register < MAX_REGISTERS, Fault::OutOfRange("the registers"))?;
        Ok(Slot(self as usize * MAX_REGISTERS + register))
    }
}

#[derive(Clone, Copy)]
struct Definition {
    class: Class,
    /// How many bodies were open.
    depth: u32,
}

/// A body that has begun.
struct Body {
    end: usize,
    /// The length of [`Registers::log`] at its start.
    mark: usize,
    /// How many of the open bodies, up to this one, are loops.
    loops: usize,
    /// What is read when a kernel's body ends, and what is then set.
    hit: Option<FlagReg>,
    result: Option<(File, usize, Class)>,
}

/// Scratch space, allocated once for the whole image.
pub(super) struct Registers {
    defined: Vec<Option<Definition>>,
    /// Slots in the order that they were first defined.
    log: Vec<Slot>,
    bodies: Vec<Body>,
    /// The ends of the tree nodes that are open.
    pub open: Vec<usize>,
}

impl Registers {
    pub(super) fn new() -> Self {
        Registers {
            defined: vec![None; 3 * MAX_REGISTERS],
            log: Vec::with_capacity(3 * MAX_REGISTERS),
            bodies: Vec::with_capacity(1024),
            open: Vec::with_capacity(256),
        }
    }

    #[inline]
    fn undefine_from(&mut self, mark: usize) {
        for slot in self.log.drain(mark..) {
            self.defined[slot.0] = None;
        }
    }

    #[inline]
    fn read(&self, file: File, register: usize) -> Check<Class> {
        Ok(self.defined[file.slot(register)?.0].ok_or(Fault::Undefined)?.class)
    }

    #[inline]
    fn write(&mut self, file: File, register: usize, class: Class) -> Check {
        let slot = file.slot(register)?;
        let depth = self.bodies.len() as u32;
        match &mut self.defined[slot.0] {
            // A skipped body may leave a mask as it was. A kernel's must leave what it did not define.
            Some(_) if matches!(file, File::Masks) => {}
            Some(old) => {
                require(old.depth == depth, Fault::Overwritten)?;
                old.class = class;
            }
            undefined => {
                *undefined = Some(Definition { class, depth });
                self.log.push(slot);
            }
        }
        Ok(())
    }

    #[inline]
    fn loops(&self) -> usize {
        self.bodies.last().map_or(0, |body| body.loops)
    }

    /// Ends the bodies that end before the instruction `at`.
    #[inline(always)]
    fn close(&mut self, at: usize) -> Check {
        while let Some(body) = self.bodies.pop_if(|body| body.end == at) {
            body.hit.map(|hit| self.read(File::Flags, hit.index())).transpose()?;
            self.undefine_from(body.mark);
            body.result.map(|(file, it, class)| self.write(file, it, class)).transpose()?;
        }
        Ok(())
    }
}

/// How far the control code of one unit has come.
#[derive(Default)]
pub(super) struct Progress {
    /// The first site and state that it may still use. Each is used at most once, so a walk costs
    /// no more than the unit's size.
    site: usize,
    state: usize,
    /// The planes that it clears.
    pub swept: u64,
}

/// Moves `next` past `index`.
#[inline]
fn advance(next: &mut usize, index: U32, what: &'static str) -> Check {
    let index = index.get() as usize;
    require(std::mem::replace(next, index + 1) <= index, Fault::Unsorted(what))
}

/// What one instruction does once its operands are read.
struct Effects {
    class: Class,
    /// The class of what it writes, where that is another.
    gives: Option<Class>,
    writes: Option<(File, usize)>,
    hit: Option<FlagReg>,
    body: Option<usize>,
    is_loop: bool,
}

#[inline]
pub(super) fn planes_fit(unit: &Unit, planes: Range<usize>) -> Check {
    require(planes.end <= unit.planes.get() as usize, Fault::OutOfRange("its planes"))
}

impl Verifier<'_> {
    pub(super) fn control(&mut self, code: Span<Instr>, scope: &Scope<'_>) -> Check {
        self.registers.undefine_from(0);
        self.progress = Progress::default();
        self.needs.masks = self.needs.masks.max(MaskReg::PRESET);
        for preset in 0..MaskReg::PRESET {
            self.registers.write(File::Masks, preset, Class::Int)?;
        }
        let code = self.span(code)?;
        self.instructions(code, scope)
    }

    pub(super) fn kernel(&mut self, code: Span<Op>, scope: &Scope<'_>) -> Check {
        self.registers.undefine_from(0);
        let code = self.span(code)?;
        let mut bodies_end = 0;
        for (at, op) in code.iter().enumerate() {
            let gives = match op {
                Op::Put { .. } => Yields::Planes,
                Op::Yield { .. } => Yields::Value,
                Op::Exists { body, .. }
                | Op::First { body, .. }
                | Op::Last { body, .. }
                | Op::Count { body, .. }
                | Op::When { body, .. } => {
                    bodies_end = bodies_end.max((at + 1).saturating_add(body.get() as usize));
                    continue;
                }
                _ => continue,
            };
            require(gives == scope.yields && at >= bodies_end, Fault::Wrong("a kernel's result"))?;
        }
        self.instructions(code, scope)
    }

    pub(super) fn formula(&mut self, formula: &Formula, scope: &Scope<'_>) -> Check {
        let draws = scope.unit.map_or(0, |unit| unit.draws.len());
        let drawn = formula.draw.get().is_none_or(|draw| draw.index() < draws);
        require(drawn, Fault::OutOfRange("its draws"))?;
        self.kernel(formula.code, scope)?;
        if let Some(last) = self.tables[formula.code].last() {
            let yields = matches!(*last, Op::Yield { class, .. } if class == formula.ty.class());
            require(yields, Fault::Wrong("a kernel's result"))?;
        }
        require(formula.operand.source != Source::Register, Fault::Undefined)?;
        self.operand(formula.operand, formula.ty.class(), scope)
    }

    fn instructions<I: Instruction>(&mut self, code: &[I], scope: &Scope<'_>) -> Check {
        for (at, instruction) in code.iter().enumerate() {
            self.registers.close(at)?;
            let mut effects = Effects {
                class: Class::Int,
                gives: None,
                writes: None,
                hit: None,
                body: None,
                is_loop: false,
            };
            instruction.try_uses(
                #[inline(always)]
                |operand| self.check_use(operand, &mut effects, scope),
            )?;
            if let Some((file, register)) = effects.writes {
                let most = match file {
                    File::Masks => &mut self.needs.masks,
                    File::Flags => &mut self.needs.flags,
                    File::Values => &mut self.needs.values,
                };
                *most = (register + 1).max(*most);
            }
            match (effects.body, effects.writes) {
                (Some(len), _) => self.open(at, len, code.len(), &effects)?,
                (None, Some((file, register))) => {
                    self.registers.write(file, register, effects.gives.unwrap_or(effects.class))?
                }
                (None, None) => {}
            }
        }
        self.registers.close(code.len())
    }

    #[inline(always)]
    fn open(&mut self, at: usize, len: usize, code_len: usize, effects: &Effects) -> Check {
        let loops = self.registers.loops() + usize::from(effects.is_loop);
        let Registers { bodies, log, .. } = &mut self.registers;
        let end = (at + 1).saturating_add(len);
        require(end <= bodies.last().map_or(code_len, |outer| outer.end), Fault::Nesting)?;
        let result = effects.writes.map(|(file, register)| (file, register, effects.class));
        bodies.push(Body { end, mark: log.len(), loops, hit: effects.hit, result });
        if effects.hit.is_some() {
            self.needs.loops = self.needs.loops.max(loops);
            self.limits.check(Limit::ExpressionDepth, loops as u64)?;
            require(bodies.len() - loops <= MAX_WHEN_DEPTH, Fault::Nesting)?;
        } else {
            // A node may skip itself, and the rest of its children.
            self.limits.check(Limit::TreeDepth, bodies.len() as u64 / 2)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn check_use(&mut self, operand: Use, effects: &mut Effects, scope: &Scope<'_>) -> Check {
        let unit = || scope.unit.ok_or(Fault::OutOfRange("its planes"));
        let within = |index: U32, len: usize, what| {
            require((index.get() as usize) < len, Fault::OutOfRange(what))
        };
        match operand {
            Use::Mask(mask) => drop(self.registers.read(File::Masks, mask.index())?),
            Use::Flag(flag) => drop(self.registers.read(File::Flags, flag.index())?),
            Use::NewMask(mask) => effects.writes = Some((File::Masks, mask.index())),
            Use::NewFlag(flag) => effects.writes = Some((File::Flags, flag.index())),
            Use::NewValue(value) => effects.writes = Some((File::Values, value.index())),
            Use::BodyFlag(flag) => effects.hit = Some(flag),
            Use::Body(len) => effects.body = Some(len.get() as usize),
            Use::LoopBody(len) => {
                (effects.body, effects.is_loop) = (Some(len.get() as usize), true)
            }
            Use::Class(class) => effects.class = class,
            Use::Function(function) => {
                let (takes, gives) = function.classes();
                (effects.class, effects.gives) = (takes, Some(gives));
            }
            Use::Axis(_) => effects.gives = Some(Class::Float),
            Use::Value(value) => self.operand(value, effects.class, scope)?,
            Use::Reference(value) => self.operand(value, Class::Int, scope)?,
            Use::Plane(plane) => planes_fit(unit()?, Number::bit(plane).range())?,
            Use::SitePlanes(first) => planes_fit(unit()?, Number { first, width: 2 }.range())?,
            Use::Planes(planes) => {
                planes_fit(unit()?, planes.range())?;
                self.progress.swept += u64::from(planes.count.get());
            }
            Use::Number(number) => number_fits(unit()?, number)?,
            Use::Loop(depth) => {
                within(U32::new(depth.get().into()), self.registers.loops(), "the loops")?
            }
            Use::Member(member) => {
                require(self.id(member)?.ty.class() == effects.class, Fault::Mistyped)?
            }
            Use::Fact(fact) => drop(self.id(fact)?),
            Use::Sensor(sensor) => within(sensor, unit()?.sensors.len(), "its sensors")?,
            Use::Type(ty) => require(ty.class() == effects.class, Fault::Mistyped)?,
            Use::ActionSite(site) | Use::CheckSite(site) => {
                let sites = &self.tables[unit()?.sites];
                within(site, sites.len(), "its sites")?;
                let is_check = self.tables[sites[site.get() as usize].action].is_check();
                require(is_check == matches!(operand, Use::CheckSite(_)), Fault::Mistyped)?;
                advance(&mut self.progress.site, site, "the uses of sites")?;
            }
            Use::Node(node) => within(node, unit()?.nodes.len(), "its nodes")?,
            Use::Timer(timer) => within(timer, unit()?.timers.len(), "its timers")?,
            Use::Draw(draw) => within(draw, unit()?.draws.len(), "its draws")?,
            Use::Computation(index) => {
                let all = &self.tables[unit()?.computations];
                within(index, all.len(), "its computations")?;
                // Code may use one any number of times.
                let computation = all[index.get() as usize];
                let (values, writes) =
                    (self.span(computation.values)?, self.span(computation.writes())?);
                let written = writes.iter().flat_map(|write| [&write.target, &write.value]);
                self.charge(
                    values.iter().chain(written).map(|value| value.code.len() as u64).sum(),
                )?;
            }
            Use::State(state) => {
                within(state, unit()?.states.len(), "its states")?;
                advance(&mut self.progress.state, state, "the uses of states")?;
            }
            Use::Count(_)
            | Use::Truth(_)
            | Use::Outcome(_)
            | Use::Operator(_)
            | Use::Comparison(_) => {}
        }
        Ok(())
    }

    #[inline]
    fn operand(&self, operand: Operand, class: Class, scope: &Scope<'_>) -> Check {
        let index = operand.index();
        let found = match operand.source {
            Source::Register => self.registers.read(File::Values, index)?,
            Source::Input => {
                scope.inputs.get(index).ok_or(Fault::OutOfRange("its inputs"))?.ty.class()
            }
            Source::Constant => self.id(Id::<Constant>::new(index)).map(|_| class)?,
            Source::Global => self.id(Id::<Global>::new(index)).map(|_| class)?,
        };
        require(found == class, Fault::Mistyped)
    }
}
