//! Paces a run, and notices when its files are saved.
//!
//! It polls. That needs no thread, and works alike on network drives and with editors that save by
//! renaming.

use std::path::PathBuf;
use std::time::{Duration, Instant, SystemTime};

use sbvm::Sources;

use crate::session::{Game, Setup};

/// Files are looked at this often, and count as saved once they have been left alone for as long.
const POLL: Duration = Duration::from_millis(100);

/// Each file, with its time and length.
type Stamps = Vec<(PathBuf, Option<SystemTime>, u64)>;

pub struct Watcher {
    roots: Vec<PathBuf>,
    pace: Duration,
    loaded: Stamps,
    seen: Stamps,
    last_poll: Instant,
    last_tick: Instant,
}

impl Watcher {
    pub fn new(setup: &Setup<'_>, pace: Duration) -> Self {
        let world = &setup.world.path;
        let mut roots = vec![world.clone()];
        roots.extend(world.is_file().then(|| world.with_file_name("sbvm.toml")));
        if let Game::Scenario(path) = setup.game {
            roots.push(path.to_owned());
        }
        let (loaded, now) = (stamps(&roots), Instant::now());
        Watcher { roots, pace, seen: loaded.clone(), loaded, last_poll: now, last_tick: now }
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
        let now = stamps(&self.roots);
        // A half-written file may well compile, to a world without most of its entities.
        let is_saved = now == self.seen && now != self.loaded;
        if is_saved {
            self.loaded.clone_from(&now);
        }
        (self.seen, self.last_poll) = (now, Instant::now());
        is_saved
    }
}

fn stamps(roots: &[PathBuf]) -> Stamps {
    let paths = roots.iter().flat_map(|root| match root.is_dir() {
        true => Sources::paths_in(root).unwrap_or_default(),
        false => vec![root.clone()],
    });
    let stamp = |path: PathBuf| {
        let file = path.metadata().ok().filter(|it| it.is_file())?;
        Some((path, file.modified().ok(), file.len()))
    };
    paths.filter_map(stamp).collect()
}
