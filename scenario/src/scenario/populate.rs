//! Spawns a scenario's crowd.

use sbvm_runtime::{Role, World};

use super::{Notes, Scenario};
use crate::error::Result;

fn acts(world: &World, name: &str) -> bool {
    world.program().acts(name).unwrap_or(false)
}

/// How many entities have anything to do on a tick.
pub fn count_npcs(world: &World) -> u64 {
    let acting = world.program().declarations().filter(|&(name, _)| acts(world, name));
    acting.map(|(name, _)| world.entities_of(name).map_or(0, Iterator::count) as u64).sum()
}

impl Scenario {
    /// Spawns `[spawn]` in file order, scaled so that `npcs` act in all if that is given. What
    /// jitters refer to is scaled with them. Without a crowd to scale,
    /// the world's own entities are cloned, or else its templates are spawned.
    pub fn populate(&self, world: &mut World, npcs: Option<u64>) -> Result {
        let program = world.program().clone();
        let mut entries: Vec<_> = self.file.spawn.iter().collect();
        entries.sort_by_key(|(name, _)| name.span().start);
        let mut notes = Notes::new(&self.source);
        for (name, _) in &entries {
            if let Err(error) = world.spawn_many(name.as_ref(), 0, &[]) {
                let is_setting = ["ticks", "seed", "start_day"].contains(&name.as_ref().as_str());
                let help = is_setting.then(|| "settings go above the first `[table]`".into());
                notes.error(name.span(), error, help);
            }
        }
        notes.finish()?;

        let mut counts: Vec<(&str, u64)> =
            entries.iter().map(|&(name, &count)| (&**name.as_ref(), count)).collect();
        if let Some(npcs) = npcs {
            let is_crowd = |counts: &[(&str, u64)]| {
                counts.iter().any(|&(name, count)| count > 0 && acts(world, name))
            };
            for wants_templates in [false, true] {
                if !is_crowd(&counts) {
                    let models = program.declarations().filter(|&(name, role)| {
                        acts(world, name) && (role == Role::Template) == wants_templates
                    });
                    counts.extend(models.map(|(name, _)| (name, 1)));
                }
            }
            let mut acting: Vec<_> = counts
                .iter_mut()
                .filter(|(name, _)| acts(world, name))
                .map(|it| &mut it.1)
                .collect();
            let written = acting.iter().map(|count| u128::from(**count)).sum();
            let wanted = npcs.saturating_sub(count_npcs(world));
            scale(&mut acting, wanted);
            // So that each keeps as many NPCs that refer to it.
            for (name, count) in &mut counts {
                if !acts(world, name) && self.is_referred_to(name) {
                    *count = in_proportion(*count, wanted, written);
                }
            }
        }
        for (name, count) in counts {
            world.spawn_many(name, usize::try_from(count).unwrap_or(usize::MAX), &[])?;
        }
        Ok(())
    }

    fn is_referred_to(&self, template: &str) -> bool {
        self.file.jitter.iter().flat_map(|jitter| &jitter.to).any(|to| to.as_ref() == template)
    }
}

/// `count * wanted / written`, rounded up so that some never become none.
fn in_proportion(count: u64, wanted: u64, written: u128) -> u64 {
    match written {
        0 => count,
        _ => (u128::from(count) * u128::from(wanted.max(1)))
            .div_ceil(written)
            .try_into()
            .unwrap_or(u64::MAX),
    }
}

/// Scales `counts` so that they add up to exactly `total`.
fn scale(counts: &mut [&mut u64], mut total: u64) {
    let mut weight: u128 = counts.iter().map(|count| u128::from(**count)).sum();
    for count in counts {
        let share =
            (u128::from(**count) * u128::from(total)).checked_div(weight).unwrap_or(0) as u64;
        weight -= u128::from(std::mem::replace(*count, share));
        total -= share;
    }
}
