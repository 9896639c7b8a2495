//! The hand-written AI in LuaJIT, which reads the game's own tables in place through the FFI.

use std::ffi::c_void;

use mlua::{Function, LightUserData, Lua};

use crate::contest::Think;
use crate::game::{Act, Game, Slot, Start};

/// The AI that it returns is only for `game`.
pub fn new(game: &Game) -> Think {
    #[expect(unsafe_code, reason = "only an unsafe state has the FFI")]
    // SAFETY: the one script reads the game's tables, which are never resized, below their length and only
    // while the game is lent to the call. It writes at most one `Start` for each slot, each with an `Act`.
    let lua = unsafe { Lua::unsafe_new() };
    let mut room = vec![Start::new(Slot(0), Act::Stop); game.slot_count()];
    let tables: [*const c_void; 12] = [
        game.kind.as_ptr().cast(),
        game.life.as_ptr().cast(),
        game.news.as_ptr().cast(),
        game.position.as_ptr().cast(),
        game.post.as_ptr().cast(),
        game.hp.as_ptr().cast(),
        game.load.as_ptr().cast(),
        game.diggers.as_ptr().cast(),
        game.stance.as_ptr().cast(),
        game.order.as_ptr().cast(),
        game.attacker.as_ptr().cast(),
        game.seen.as_ptr().cast(),
    ];
    let arguments = (tables.map(|it| LightUserData(it.cast_mut())), room.len(), game.pace.ticks(1));
    let think: Function = lua.load(include_str!("units.lua")).call(arguments).unwrap();
    Box::new(move |game, starts| {
        let _state = &lua;
        let count: usize =
            think.call((game.tick, LightUserData(room.as_mut_ptr().cast()))).unwrap();
        starts.extend_from_slice(&room[..count]);
    })
}
