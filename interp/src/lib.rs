//! Internal to sbvm, with no stable API: runs verified bytecode over blocks of entities, and
//! defines the frame that both engines work on.

mod control;
mod frame;
mod kernel;
pub mod machine;
mod mask;
mod prefetch;
mod vector;

use fearless_simd::Level;
use sbvm_bytecode::Needs;

pub use control::Walker;
pub use frame::{Frame, Inputs, Service, Services, Store, Walked};
pub use mask::{CROWD, Cells, LANES, Mask, SOLO, stride};
pub use prefetch::prefetch;

/// Runs kernels on one thread. It allocates only when it is made.
pub struct Evaluator {
    level: Level,
    kernel: kernel::Registers,
}

impl Evaluator {
    /// An evaluator for images with these needs, using the widest vectors that the CPU has.
    pub fn new(needs: Needs) -> Self {
        Evaluator { level: Level::new(), kernel: kernel::Registers::new(needs) }
    }

    /// Copies the cells of `lanes` to the start of `out`, and returns how many they are.
    #[inline]
    pub fn compress<const W: usize>(
        &self,
        cells: &[u64],
        lanes: Mask<W>,
        out: &mut Cells,
    ) -> usize {
        vector::compress(self.level, cells, lanes, out)
    }
}
