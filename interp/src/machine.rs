//! What control instructions mean, written once for both engines: the interpreter's [`Machine`]
//! computes masks, and the JIT's emits the code that does.

use sbvm_bytecode::{Instr, MaskReg, Number, Outcome, Plane, Planes, U32};

use crate::Service;

/// Mask algebra over planes.
pub trait Algebra {
    /// A set of lanes, or code's name for one.
    type Mask: Copy;

    /// The lanes in both.
    fn and(&mut self, a: Self::Mask, b: Self::Mask) -> Self::Mask;
    /// The lanes in either.
    fn or(&mut self, a: Self::Mask, b: Self::Mask) -> Self::Mask;
    /// The lanes in just one.
    fn xor(&mut self, a: Self::Mask, b: Self::Mask) -> Self::Mask;
    /// The lanes in `a` and not in `b`.
    fn without(&mut self, a: Self::Mask, b: Self::Mask) -> Self::Mask;
    /// Reads a plane.
    fn plane(&mut self, plane: Plane) -> Self::Mask;
    /// Writes a plane.
    fn set_plane(&mut self, plane: Plane, mask: Self::Mask);
    /// Clears `planes` in `lanes`.
    fn forget(&mut self, lanes: Self::Mask, planes: Planes);

    /// Those of `lanes` in which a `number` is `value`.
    #[inline(always)]
    fn equal(&mut self, mut lanes: Self::Mask, number: Number, value: U32) -> Self::Mask {
        for (plane, is_set) in digits(number, value) {
            let digit = self.plane(plane);
            lanes = if is_set { self.and(lanes, digit) } else { self.without(lanes, digit) };
        }
        lanes
    }

    /// Sets a `number` to `value` in `lanes`.
    #[inline(always)]
    fn assign(&mut self, lanes: Self::Mask, number: Number, value: U32) {
        for (plane, is_set) in digits(number, value) {
            let old = self.plane(plane);
            let new = if is_set { self.or(old, lanes) } else { self.without(old, lanes) };
            self.set_plane(plane, new);
        }
    }

    /// Adds one to a `number` in `lanes`.
    #[inline(always)]
    fn increment(&mut self, lanes: Self::Mask, number: Number) {
        let mut carry = lanes;
        for plane in number.range().map(Plane::new) {
            let old = self.plane(plane);
            let sum = self.xor(old, carry);
            self.set_plane(plane, sum);
            carry = self.and(old, carry);
        }
    }
}

/// That algebra with registers, jumps and the runtime's services.
pub trait Machine: Algebra {
    /// No lanes.
    fn empty(&mut self) -> Self::Mask;
    /// Reads a register.
    fn register(&mut self, register: MaskReg) -> Self::Mask;
    /// Writes a register.
    fn set_register(&mut self, register: MaskReg, mask: Self::Mask);
    /// Reads [`crate::Frame::pending`].
    fn pending(&mut self) -> Self::Mask;
    /// Notes that `lanes` have reached a sensor, and returns those that do not watch it yet.
    fn reach(&mut self, sensor: U32, lanes: Self::Mask) -> Self::Mask;
    /// Calls on the runtime unless `lanes` is empty, and returns what it leaves of them. No earlier
    /// mask may be used afterwards, so that machine code need only save its registers.
    fn serve(&mut self, service: Service, index: U32, lanes: Self::Mask) -> Self::Mask;
    /// If `lanes` is empty, clears `planes` in all walked lanes and jumps over `body` instructions.
    fn skip(&mut self, lanes: MaskReg, planes: Planes, body: usize);

    /// Gives the preset registers their values for a walk of `lanes`.
    #[inline(always)]
    fn preset(&mut self, lanes: Self::Mask) {
        let empty = self.empty();
        self.set_register(MaskReg::LANES, lanes);
        self.set_register(MaskReg::WALKED, lanes);
        self.set_register(MaskReg::SUCCEEDED, empty);
        self.set_register(MaskReg::HELD, empty);
    }
}

/// Carries out one instruction.
#[inline(always)]
pub fn execute<M: Machine>(m: &mut M, instr: &Instr) {
    match *instr {
        Instr::Clear { dst } => {
            let empty = m.empty();
            m.set_register(dst, empty);
        }
        Instr::Copy { dst, src } => {
            let src = m.register(src);
            m.set_register(dst, src);
        }
        Instr::Merge { dst, src } => {
            let src = m.register(src);
            merge(m, dst, src);
        }
        Instr::Branch { lanes, exit, plane, keep } => {
            let (all, holds) = (m.register(lanes), m.plane(plane));
            split(m, all, holds, keep, lanes, exit);
        }
        Instr::Test { lanes, exit, sensor, plane, keep } => {
            let all = m.register(lanes);
            let newcomers = m.reach(sensor, all);
            m.serve(Service::Sense, sensor, newcomers);
            let (all, holds) = (m.register(lanes), m.plane(plane));
            split(m, all, holds, keep, lanes, exit);
        }
        Instr::Take { lanes, dst, number, value } => {
            let all = m.register(lanes);
            let equal = m.equal(all, number, value);
            let rest = m.without(all, equal);
            m.set_register(lanes, rest);
            m.set_register(dst, equal);
        }
        Instr::Assign { lanes, number, value } => {
            let lanes = m.register(lanes);
            m.assign(lanes, number, value);
        }
        Instr::Increment { lanes, number } => {
            let lanes = m.register(lanes);
            m.increment(lanes, number);
        }
        Instr::Forget { lanes, planes } => {
            let lanes = m.register(lanes);
            m.forget(lanes, planes);
        }
        Instr::Retain { lanes, planes } => {
            let reached = m.register(lanes);
            let unreached = unreached(m, reached);
            m.forget(unreached, planes);
        }
        Instr::Skip { lanes, planes, body } => m.skip(lanes, planes, body.get() as usize),
        Instr::Act { lanes, exit, site, planes, keep } => {
            let (finished, succeeded) = act(m, lanes, site, planes);
            split(m, finished, succeeded, keep == Outcome::Success, lanes, exit);
        }
        Instr::Check { lanes, exit, site, keep } => {
            let all = m.register(lanes);
            let holds = m.serve(Service::Check, site, all);
            let all = m.register(lanes);
            split(m, all, holds, keep == Outcome::Success, lanes, exit);
        }
        Instr::Stamp { lanes, timer } => request(m, Service::Stamp, timer, lanes),
        Instr::Draw { lanes, draw } => request(m, Service::Draw, draw, lanes),
        Instr::Wake { lanes } => request(m, Service::Wake, U32::ZERO, lanes),
        Instr::Rest { lanes } => request(m, Service::Rest, U32::ZERO, lanes),
        Instr::Compute { lanes, computation } => request(m, Service::Compute, computation, lanes),
        Instr::Enter { lanes, state } => request(m, Service::Enter, state, lanes),
    }
}

/// Each plane of a number, and whether `value` has its bit.
#[inline(always)]
fn digits(number: Number, value: U32) -> impl Iterator<Item = (Plane, bool)> {
    let value = u64::from(value.get());
    number.range().enumerate().map(move |(bit, plane)| (Plane::new(plane), value >> bit & 1 != 0))
}

#[inline(always)]
fn merge<M: Machine>(m: &mut M, dst: MaskReg, lanes: M::Mask) {
    let old = m.register(dst);
    let new = m.or(old, lanes);
    m.set_register(dst, new);
}

/// Puts the lanes of `all` whose bit in `test` is `keep` in `kept`, and adds the others to `exit`.
#[inline(always)]
fn split<M: Machine>(
    m: &mut M,
    all: M::Mask,
    test: M::Mask,
    keep: bool,
    kept: MaskReg,
    exit: MaskReg,
) {
    let leave = if keep { m.without(all, test) } else { m.and(all, test) };
    let stay = if keep { m.and(all, test) } else { m.without(all, test) };
    m.set_register(kept, stay);
    merge(m, exit, leave);
}

#[inline(always)]
fn unreached<M: Machine>(m: &mut M, reached: M::Mask) -> M::Mask {
    let walked = m.register(MaskReg::WALKED);
    m.without(walked, reached)
}

#[inline(always)]
fn request<M: Machine>(m: &mut M, service: Service, index: U32, lanes: MaskReg) {
    let lanes = m.register(lanes);
    m.serve(service, index, lanes);
}

/// Returns the lanes in which the action has finished, and a mask that tells success among them.
#[inline(always)]
fn act<M: Machine>(m: &mut M, lanes: MaskReg, site: U32, planes: Plane) -> (M::Mask, M::Mask) {
    let (done_plane, flag_plane, reached) = (planes, planes.plus(1), m.register(lanes));
    let unreached = unreached(m, reached);
    let (done, flag, pending) = (m.plane(done_plane), m.plane(flag_plane), m.pending());
    let (done, flag) = (m.without(done, unreached), m.without(flag, unreached));
    m.set_plane(done_plane, done);
    m.set_plane(flag_plane, flag);

    let waiting = m.and(flag, pending);
    let settled = m.or(done, waiting);
    let due = m.without(reached, settled);
    m.serve(Service::Act, site, due);

    let (reached, done) = (m.register(lanes), m.plane(done_plane));
    let running = m.without(reached, done);
    merge(m, MaskReg::HELD, running);
    (m.and(reached, done), m.plane(flag_plane))
}
