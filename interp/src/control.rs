//! Interprets control code. What each of its instructions means for masks is written here.

use fearless_simd::{Level, dispatch};
use sbvm_bytecode::{Instr, MaskReg, Needs, Outcome, Plane, Planes, U32, Verified};
use zerocopy::{FromBytes, IntoBytes};

use crate::{Algebra, Frame, Mask, NARROW, Service, Services, WIDE, Walked};

#[derive(Clone, FromBytes, IntoBytes)]
#[repr(C, align(64))]
struct Register([u64; WIDE]);

/// Runs control code on one thread. It allocates only when it is made.
pub struct Walker {
    level: Level,
    registers: Vec<Register>,
}

impl Walker {
    /// A walker for images with these needs, using the widest vectors that the CPU has.
    pub fn new(needs: Needs) -> Self {
        Walker { level: Level::new(), registers: vec![Register([0; WIDE]); needs.masks] }
    }

    /// Runs a unit's control code on `lanes`.
    pub fn walk<const W: usize>(
        &mut self,
        unit: Verified<'_>,
        frame: Frame<'_, W>,
        lanes: Mask<W>,
        services: &mut dyn Services<W>,
    ) -> Walked<W> {
        let code = &unit.tables()[unit.unit().code];
        let registers = <[Mask<W>]>::mut_from_bytes(self.registers.as_mut_bytes())
            .expect("a wide mask is a whole number of narrow ones");
        let walk = Walk { registers, frame, services, rest: code.iter() };
        if W == NARROW { walk.run(lanes) } else { dispatch!(self.level, _ => walk.run(lanes)) }
    }
}

struct Walk<'a, const W: usize> {
    registers: &'a mut [Mask<W>],
    frame: Frame<'a, W>,
    services: &'a mut dyn Services<W>,
    rest: std::slice::Iter<'a, Instr>,
}

impl<const W: usize> Walk<'_, W> {
    #[inline(always)]
    fn run(mut self, lanes: Mask<W>) -> Walked<W> {
        self.set(MaskReg::LANES, lanes);
        self.set(MaskReg::WALKED, lanes);
        self.set(MaskReg::SUCCEEDED, Mask::EMPTY);
        self.set(MaskReg::HELD, Mask::EMPTY);
        while let Some(instr) = self.rest.next() {
            self.execute(instr);
        }
        Walked {
            failed: self.get(MaskReg::LANES),
            succeeded: self.get(MaskReg::SUCCEEDED),
            held: self.get(MaskReg::HELD),
        }
    }

    #[inline(always)]
    fn execute(&mut self, instr: &Instr) {
        match *instr {
            Instr::Clear { dst } => self.set(dst, Mask::EMPTY),
            Instr::Copy { dst, src } => self.set(dst, self.get(src)),
            Instr::Merge { dst, src } => self.merge(dst, self.get(src)),
            Instr::Remove { dst, src } => self.set(dst, self.get(dst) - self.get(src)),
            Instr::Branch { lanes, exit, plane, keep } => {
                let holds = self.plane(plane);
                self.split((lanes, exit), holds, keep);
            }
            Instr::Test { lanes, exit, sensor, plane, keep } => {
                let (all, index) = (self.get(lanes), sensor.get() as usize);
                self.frame.reached[index].set(self.frame.reached[index].get() | all);
                self.serve(Service::Sense, sensor, all - self.frame.watchers[index].get());
                let holds = self.plane(plane);
                self.split((lanes, exit), holds, keep);
            }
            Instr::Take { lanes, dst, number, value } => {
                let equal = self.equal(self.get(lanes), number, value);
                self.set(lanes, self.get(lanes) - equal);
                self.set(dst, equal);
            }
            Instr::Assign { lanes, number, value } => self.assign(self.get(lanes), number, value),
            Instr::Increment { lanes, number } => self.increment(self.get(lanes), number),
            Instr::Forget { lanes, planes } => self.forget(self.get(lanes), planes),
            Instr::Retain { lanes, planes } => self.forget(self.unreached(lanes), planes),
            Instr::Skip { lanes, planes, body } => {
                if self.get(lanes).is_empty() {
                    self.forget(self.get(MaskReg::WALKED), planes);
                    self.rest = self.rest.as_slice()[body.get() as usize..].iter();
                }
            }
            Instr::Act { lanes, exit, site, planes, keep }
            | Instr::ActBeside { lanes, exit, site, planes, keep } => {
                let is_alone = matches!(instr, Instr::Act { .. });
                let pending = if is_alone { self.frame.pending.get() } else { Mask::EMPTY };
                let succeeded = self.act(lanes, site, (planes, pending));
                self.split((lanes, exit), succeeded, keep == Outcome::Success);
            }
            Instr::Check { lanes, exit, site, keep } => {
                let holds = self.serve(Service::Check, site, self.get(lanes));
                self.split((lanes, exit), holds, keep == Outcome::Success);
            }
            Instr::Stamp { lanes, timer } => self.request(Service::Stamp, timer, lanes),
            Instr::Draw { lanes, draw } => self.request(Service::Draw, draw, lanes),
            Instr::Wake { lanes } => self.request(Service::Wake, U32::ZERO, lanes),
            Instr::Rest { lanes } => self.request(Service::Rest, U32::ZERO, lanes),
            Instr::Compute { lanes, computation } => {
                self.request(Service::Compute, computation, lanes)
            }
            Instr::Halt { lanes, node } => self.request(Service::Halt, node, lanes),
            Instr::Enter { lanes, state } => self.request(Service::Enter, state, lanes),
        }
    }

    /// Leaves in `lanes` those in which the action has finished, and returns a mask that tells success
    /// among them.
    #[inline(always)]
    fn act(&mut self, lanes: MaskReg, site: U32, (planes, pending): (Plane, Mask<W>)) -> Mask<W> {
        let [done, flag] = [0, 1].map(|at| &self.frame.planes[planes.index() + at]);
        let unreached = self.unreached(lanes);
        done.set(done.get() - unreached);
        flag.set(flag.get() - unreached);
        let settled = done.get() | (flag.get() & pending);
        self.serve(Service::Act, site, self.get(lanes) - settled);
        self.split((lanes, MaskReg::HELD), done.get(), true);
        flag.get()
    }

    #[inline(always)]
    fn get(&self, register: MaskReg) -> Mask<W> {
        self.registers[register.index()]
    }

    #[inline(always)]
    fn set(&mut self, register: MaskReg, mask: Mask<W>) {
        self.registers[register.index()] = mask;
    }

    #[inline(always)]
    fn merge(&mut self, register: MaskReg, lanes: Mask<W>) {
        self.registers[register.index()] |= lanes;
    }

    /// Keeps the `lanes` whose bit in `test` is `keep`, and moves the others to `exit`.
    #[inline(always)]
    fn split(&mut self, (lanes, exit): (MaskReg, MaskReg), test: Mask<W>, keep: bool) {
        let all = self.get(lanes);
        let kept = all & (test ^ Mask([u64::from(keep).wrapping_sub(1); W]));
        self.set(lanes, kept);
        self.merge(exit, all - kept);
    }

    #[inline(always)]
    fn unreached(&self, reached: MaskReg) -> Mask<W> {
        self.get(MaskReg::WALKED) - self.get(reached)
    }

    /// Calls on the runtime unless `lanes` is empty, and returns what it leaves of them.
    #[inline(always)]
    fn serve(&mut self, service: Service, index: U32, lanes: Mask<W>) -> Mask<W> {
        if lanes.is_empty() {
            return lanes;
        }
        let mut served = lanes;
        self.services.serve(service, index.get(), &mut served);
        served
    }

    #[inline(always)]
    fn request(&mut self, service: Service, index: U32, lanes: MaskReg) {
        self.serve(service, index, self.get(lanes));
    }
}

impl<const W: usize> Algebra for Walk<'_, W> {
    type Mask = Mask<W>;

    #[inline(always)]
    fn and(&mut self, a: Mask<W>, b: Mask<W>) -> Mask<W> {
        a & b
    }

    #[inline(always)]
    fn or(&mut self, a: Mask<W>, b: Mask<W>) -> Mask<W> {
        a | b
    }

    #[inline(always)]
    fn xor(&mut self, a: Mask<W>, b: Mask<W>) -> Mask<W> {
        a ^ b
    }

    #[inline(always)]
    fn without(&mut self, a: Mask<W>, b: Mask<W>) -> Mask<W> {
        a - b
    }

    #[inline(always)]
    fn plane(&mut self, plane: Plane) -> Mask<W> {
        self.frame.planes[plane.index()].get()
    }

    #[inline(always)]
    fn set_plane(&mut self, plane: Plane, mask: Mask<W>) {
        self.frame.planes[plane.index()].set(mask);
    }

    #[inline(always)]
    fn forget(&mut self, lanes: Mask<W>, planes: Planes) {
        for plane in &self.frame.planes[planes.range()] {
            plane.set(plane.get() - lanes);
        }
    }
}
