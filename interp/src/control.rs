//! Interprets control code.

use fearless_simd::{Level, dispatch};
use sbvm_bytecode::{Instr, MaskReg, Needs, Plane, Planes, U32, Verified};
use zerocopy::{FromBytes, IntoBytes};

use crate::machine::{Algebra, Machine, execute};
use crate::{Frame, Mask, Service, Services, WIDE, Walked};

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
        let machine = Running { registers, frame, services, rest: code.iter() };
        dispatch!(self.level, _ => machine.run(lanes))
    }
}

struct Running<'a, const W: usize> {
    registers: &'a mut [Mask<W>],
    frame: Frame<'a, W>,
    services: &'a mut dyn Services<W>,
    rest: std::slice::Iter<'a, Instr>,
}

impl<const W: usize> Running<'_, W> {
    #[inline(always)]
    fn run(mut self, lanes: Mask<W>) -> Walked<W> {
        self.preset(lanes);
        while let Some(instr) = self.rest.next() {
            execute(&mut self, instr);
        }
        Walked {
            failed: self.register(MaskReg::LANES),
            succeeded: self.register(MaskReg::SUCCEEDED),
            held: self.register(MaskReg::HELD),
        }
    }
}

impl<const W: usize> Algebra for Running<'_, W> {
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

impl<const W: usize> Machine for Running<'_, W> {
    #[inline(always)]
    fn empty(&mut self) -> Mask<W> {
        Mask::EMPTY
    }

    #[inline(always)]
    fn register(&mut self, register: MaskReg) -> Mask<W> {
        self.registers[register.index()]
    }

    #[inline(always)]
    fn set_register(&mut self, register: MaskReg, mask: Mask<W>) {
        self.registers[register.index()] = mask;
    }

    #[inline(always)]
    fn pending(&mut self) -> Mask<W> {
        self.frame.pending.get()
    }

    #[inline(always)]
    fn reach(&mut self, sensor: U32, lanes: Mask<W>) -> Mask<W> {
        let reached = &self.frame.reached[sensor.get() as usize];
        reached.set(reached.get() | lanes);
        lanes - self.frame.watchers[sensor.get() as usize].get()
    }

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
    fn skip(&mut self, lanes: MaskReg, planes: Planes, body: usize) {
        if self.register(lanes).is_empty() {
            let walked = self.register(MaskReg::WALKED);
            self.forget(walked, planes);
            self.rest = self.rest.as_slice()[body..].iter();
        }
    }
}
