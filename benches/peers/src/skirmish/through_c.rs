//! sbvm, through its C library and the game in `game.c`.

#![expect(unsafe_code, reason = "it calls C")]

use std::ffi::{CString, c_char, c_void};

use sbvm_c as _;

use super::events::{ACTIONS, Checksum};
use super::writes::{self, Writes};
use super::{Contestant, RAIDERS_PER_HUT};

#[repr(C)]
struct ActionKind(*const c_char, u32);

#[repr(C)]
struct Sparse(*const u32, *const c_void, usize);

#[repr(C)]
struct LentWrites([*const f64; 2], [Sparse; 4]);

unsafe extern "C" {
    fn game_new(
        story: *const c_char,
        kinds: *const ActionKind,
        count: usize,
        per_hut: usize,
    ) -> *mut c_void;
    fn game_tick(game: *mut c_void, tick: u32, writes: &LentWrites) -> Checksum;
    fn game_free(game: *mut c_void);
}

pub struct ThroughC {
    game: *mut c_void,
    count: usize,
}

impl ThroughC {
    pub fn new(count: usize) -> ThroughC {
        let story = CString::new(include_str!("../../../workloads/skirmish/world.sb")).unwrap();
        let names = ACTIONS.map(|action| CString::new(action.name).unwrap());
        let kinds: [_; 10] =
            std::array::from_fn(|at| ActionKind(names[at].as_ptr(), ACTIONS[at].ticks));
        // SAFETY: the texts end in NUL, and there are the ten kinds that it reads.
        let game = unsafe { game_new(story.as_ptr(), kinds.as_ptr(), count, RAIDERS_PER_HUT) };
        ThroughC { game, count }
    }
}

fn lend<T>(it: &writes::Sparse<T>) -> Sparse {
    Sparse(it.indices.as_ptr(), it.values.as_ptr().cast(), it.values.len())
}

impl Contestant for ThroughC {
    fn tick(&mut self, tick: u32, writes: &Writes) -> Checksum {
        let Writes { hunger, distance, health, foe, band, burning, .. } = writes;
        assert_eq!([hunger.len(), distance.len()], [self.count; 2]);
        let lent = LentWrites(
            [hunger.as_ptr(), distance.as_ptr()],
            [lend(health), lend(foe), lend(band), lend(burning)],
        );
        // SAFETY: the writes are for as many raiders, as was just checked, and so are their indices.
        unsafe { game_tick(self.game, tick, &lent) }
    }
}

impl Drop for ThroughC {
    fn drop(&mut self) {
        // SAFETY: `game_new` made it, and it is freed only here.
        unsafe { game_free(self.game) }
    }
}
