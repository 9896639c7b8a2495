//! Hand-written LuaJIT over FFI columns. Its actions are Lua too, so its traces inline them.

use std::ffi::c_void;

use mlua::{Function, LightUserData, Lua, Table};

use crate::guards::Guards;
use crate::work::{ACTIONS, Contestant, Tally, Workload, Writes};

pub struct LuaJit {
    tick: Function,
    _lua: Lua,
    guards: Guards,
}

impl LuaJit {
    pub fn new(workload: Workload, guards: Guards) -> LuaJit {
        #[expect(unsafe_code, reason = "only an unsafe state has the FFI")]
        // SAFETY: the one script reads the first `count` cells of columns that outlive the state and
        // are never resized, and writes only the `Tally` that it is called with.
        let lua = unsafe { Lua::unsafe_new() };
        let Guards { health, potions, allies, enemy_distance, hunger } = &guards;
        let columns: [*const c_void; 5] = [
            health.as_ptr().cast(),
            potions.as_ptr().cast(),
            allies.as_ptr().cast(),
            enemy_distance.as_ptr().cast(),
            hunger.as_ptr().cast(),
        ];
        let columns = columns.map(|column| LightUserData(column.cast_mut()));
        let arguments = (columns, guards.count(), ACTIONS.map(|(_, ticks)| ticks));
        let ticks: Table = lua.load(include_str!("guards.lua")).call(arguments).unwrap();
        LuaJit { tick: ticks.get(workload.name()).unwrap(), _lua: lua, guards }
    }
}

impl Contestant for LuaJit {
    fn tick(&mut self, tick: u32, writes: &Writes, tally: &mut Tally) {
        self.guards.write(writes);
        self.tick.call((tick, LightUserData(std::ptr::from_mut(tally).cast()))).unwrap()
    }
}
