//! Hand-written LuaJIT over FFI columns, which Rust writes. Its traces inline its events.

use std::ffi::c_void;

use mlua::{Function, LightUserData, Lua};

use super::Contestant;
use super::events::{ACTIONS, Checksum};
use super::raiders::Raiders;
use super::writes::Writes;

pub struct LuaJit {
    tick: Function,
    _lua: Lua,
    raiders: Raiders,
}

impl LuaJit {
    pub fn new(count: usize) -> LuaJit {
        #[expect(unsafe_code, reason = "only an unsafe state has the FFI")]
        // SAFETY: the one script reads columns that outlive the state and are never resized, below
        // `count` or at indices that `Writes` keeps in range. It writes only the `Checksum` that it
        // is called with.
        let lua = unsafe { Lua::unsafe_new() };
        let raiders = Raiders::new(count);
        let columns: [*const c_void; 7] = [
            raiders.health.as_ptr().cast(),
            raiders.hunger.as_ptr().cast(),
            raiders.distance.as_ptr().cast(),
            raiders.foe.as_ptr().cast(),
            raiders.hut.as_ptr().cast(),
            raiders.band.as_ptr().cast(),
            raiders.burning.as_ptr().cast(),
        ];
        let columns = columns.map(|column| LightUserData(column.cast_mut()));
        let arguments = (columns, count, ACTIONS.map(|action| action.ticks));
        let tick = lua.load(include_str!("raiders.lua")).call(arguments).unwrap();
        LuaJit { tick, _lua: lua, raiders }
    }
}

impl Contestant for LuaJit {
    fn tick(&mut self, tick: u32, writes: &Writes) -> Checksum {
        self.raiders.write(writes);
        let mut checksum = Checksum::default();
        self.tick.call::<()>((tick, LightUserData((&raw mut checksum).cast()))).unwrap();
        checksum
    }
}
