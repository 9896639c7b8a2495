//! Saving, restoring and reloading.

use sbvm_base::Limit;

use crate::error::Result;
use crate::snapshot::{self, Restored};
use crate::tick::Ticker;
use crate::{Change, Program, World};

impl World {
    /// A snapshot of all state: fields, trees, timers, random state, handles, keys and tickets. The
    /// program, the calendar and the engine are not in it.
    pub fn save(&self) -> Result<Vec<u8>> {
        self.ticker.check_whole()?;
        self.program().limits().check(Limit::FileBytes, self.user_data.len() as u64)?;
        Ok(snapshot::save(&self.ticker, &self.user_data))
    }

    /// Replaces all state with a snapshot's, which may be of an earlier version of the program.
    ///
    /// Fields and arc states carry over by name. A behavior keeps its progress if no more than its
    /// actions' arguments changed; else it is halted and restarts. Newly declared entities are
    /// spawned. All that is reset or dropped is returned.
    ///
    /// Handles and tickets mean what they meant when the snapshot was made. Forget any from after
    /// that, since the world will give them out again.
    pub fn restore(&mut self, snapshot: &[u8]) -> Result<Vec<Change>> {
        let mut ticker = self.successor(self.program())?;
        let Restored { user_data, changes, ignored_edits } =
            snapshot::restore(&mut ticker, snapshot)?;
        (self.ticker, self.user_data, self.ignored_edits) = (ticker, user_data, ignored_edits);
        Ok(changes)
    }

    /// Goes on with another version of the program, carrying state over as [`World::restore`] does.
    pub fn reload(&mut self, program: &Program) -> Result<Vec<Change>> {
        self.ticker.check_whole()?;
        let mut ticker = self.successor(program)?;
        let Restored { changes, ignored_edits, .. } =
            snapshot::reload(&mut self.ticker, &mut ticker)?;
        (self.ticker, self.ignored_edits) = (ticker, ignored_edits);
        Ok(changes)
    }

    /// The fields whose first value was edited, as of the last restore or reload. Entities that were
    /// there already keep their values, so to them such an edit does nothing.
    pub fn ignored_edits(&self) -> &[Change] {
        &self.ignored_edits
    }

    /// Sets bytes of the game's own, which snapshots carry along: its tickets, say.
    pub fn set_user_data(&mut self, data: Vec<u8>) {
        self.user_data = data;
    }

    /// The bytes that [`World::set_user_data`] set here, or in the world that was restored.
    pub fn user_data(&self) -> &[u8] {
        &self.user_data
    }

    /// An empty world with the same settings.
    fn successor(&self, program: &Program) -> Result<Ticker> {
        let old = &self.ticker;
        let mut new = Ticker::new(program, old.calendar.clone(), old.tier.engine)?;
        (new.recorded, new.store.is_profiled) = (old.recorded.clone(), old.store.is_profiled);
        new.allow_catching_up();
        new.store.threads.are_many = old.store.threads.are_many;
        Ok(new)
    }
}
