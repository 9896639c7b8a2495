//! A crowd that arrived little by little, after a restore or a reload has rebuilt it all at once.

use std::time::Duration;

use sbvm::World;

use crate::Result;
use crate::common::stopwatch::median;
use crate::figure::Figure;
use crate::neighbourhood::{Neighbourhood, Shape, compare};
use crate::stage::Settings;
use crate::turns::ROUNDS;

/// Enough to leave the cost of any first ticks behind.
const SETTLING_TICKS: usize = 200;

#[derive(Clone, Copy)]
enum Break {
    Restore,
    Reload,
}

impl Break {
    fn name(self) -> &'static str {
        match self {
            Break::Restore => "restore",
            Break::Reload => "reload",
        }
    }

    fn apply(self, crowd: &mut Neighbourhood, settings: Settings) -> Result {
        let changes = match self {
            Break::Restore => {
                let snapshot = crowd.world.save()?;
                // Into an empty world, so that later steps show whether it worked.
                let builder = World::builder(crowd.world.program());
                crowd.world = builder.engine(settings.engine).build()?;
                crowd.world.restore(&snapshot)?
            }
            Break::Reload => crowd.edit()?,
        };
        assert_eq!(changes, [], "everything must carry over");
        Ok(())
    }
}

pub fn settled_after_restore(settings: Settings) -> Result<Figure> {
    settled(settings, Break::Restore)
}

pub fn settled_after_reload(settings: Settings) -> Result<Figure> {
    settled(settings, Break::Reload)
}

pub fn first_after_restore(settings: Settings) -> Result<Figure> {
    first(settings, Break::Restore)
}

pub fn first_after_reload(settings: Settings) -> Result<Figure> {
    first(settings, Break::Reload)
}

/// A twin that plays the same ticks without the break stands for the time before.
fn settled(settings: Settings, event: Break) -> Result<Figure> {
    let mut sides = [arrived(settings, 20_000)?, arrived(settings, 20_000)?];
    sides.iter_mut().try_for_each(|side| settle(side).map(drop))?;
    event.apply(&mut sides[0], settings)?;
    sides.iter_mut().try_for_each(|side| settle(side).map(drop))?;
    let what = format!("a settled tick of 20,000 after a {}, over before", event.name());
    Ok(Figure::of_times(what, compare(&mut sides, 50)?))
}

fn first(settings: Settings, event: Break) -> Result<Figure> {
    let mut crowd = arrived(settings, 200_000)?;
    let before = settle(&mut crowd)?;
    let after = median_seconds(ROUNDS, || {
        event.apply(&mut crowd, settings)?;
        crowd.step()
    })?;
    crowd.check()?;
    let what = format!("the first tick of 200,000 after a {}, over one before", event.name());
    Ok(Figure::of_times(what, [after, before]))
}

fn arrived(settings: Settings, npcs: usize) -> Result<Neighbourhood> {
    let plain = Shape::plain(settings.scale(npcs));
    Neighbourhood::new(settings, Shape { arrivals: 100, items: 20, ..plain })
}

/// Returns the seconds of the median tick.
fn settle(crowd: &mut Neighbourhood) -> Result<f64> {
    median_seconds(SETTLING_TICKS, || crowd.step())
}

fn median_seconds(count: usize, mut step: impl FnMut() -> Result<Duration>) -> Result<f64> {
    let seconds = (0..count).map(|_| Ok(step()?.as_secs_f64()));
    Ok(median(&mut seconds.collect::<Result<Vec<_>>>()?))
}
