//! Paces a run, and notices when its files are saved.
//!
//! It polls. That needs no thread, and works alike on network drives and with editors that save by
//! renaming.

use std::path::PathBuf;
use std::time::{Duration, Instant, SystemTime};

use crate::session::{Game, Setup};

/// Files are looked at this often, and count as saved once they have been left alone for as long.
const POLL: Duration = Duration::from_millis(100);

/// Each file, with its time and length.
type Stamps = Vec<(PathBuf, Option<SystemTime>, u64)>;

pub struct Watcher<'a> {
    setup: &'a Setup<'a>,
    pace: Duration,
    loaded: Stamps,
    seen: Stamps,
    last_poll: Instant,
    last_tick: Instant,
}

impl<'a> Watcher<'a> {
    pub fn new(setup: &'a Setup<'a>, pace: Duration) -> Self {
        let (loaded, now) = (stamps(setup), Instant::now());
        Watcher { setup, pace, seen: loaded.clone(), loaded, last_poll: now, last_tick: now }
    }

    /// Waits until the next tick is due. Returns true, and sooner, if a file has been saved.
    pub fn wait(&mut self) -> bool {
        loop {
            let is_saved = self.last_poll.elapsed() >= POLL && self.poll();
            let left = self.pace.saturating_sub(self.last_tick.elapsed());
            if is_saved || left.is_zero() {
                self.last_tick = Instant::now();
                return is_saved;
            }
            std::thread::sleep(left.min(POLL));
        }
    }

    fn poll(&mut self) -> bool {
        let now = stamps(self.setup);
        // A half-written file may well compile, to a world without most of its entities.
        let is_saved = now == self.seen && now != self.loaded;
        if is_saved {
            self.loaded.clone_from(&now);
        }
        (self.seen, self.last_poll) = (now, Instant::now());
        is_saved
    }
}

fn stamps(setup: &Setup<'_>) -> Stamps {
    let mut paths = setup.world.files();
    if let Game::Scenario(path) = setup.game {
        paths.push(path.to_owned());
    }
    let stamp = |path: PathBuf| {
        let file = path.metadata().ok().filter(|it| it.is_file())?;
        Some((path, file.modified().ok(), file.len()))
    };
    paths.into_iter().filter_map(stamp).collect()
}
