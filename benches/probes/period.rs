//! Crowds whose NPCs take turns.

use crate::Result;
use crate::crowd::{Crowd, OUTRANKED};
use crate::figure::Figure;
use crate::neighbourhood::{Neighbourhood, Shape, compare};
use crate::stage::Settings;
use crate::turns::take_turns;

const PERIOD: u32 = 10;
const DISTINCT_PERIODS: u32 = 512;

/// Actions start often.
pub fn exists(settings: Settings) -> Result<Figure> {
    let times = slow_and_fast(settings, &format!("then {{ if({OUTRANKED}) React }}"))?;
    Ok(Figure::of_times("a tick of `exists` and many starts: at a period of 10, over 1", times))
}

/// Actions start seldom, so there is little to save but the comparisons.
pub fn comparisons(settings: Settings) -> Result<Figure> {
    let branches = "
        then { if(level > 0.995) React }
        then { if(level < 0.005 and strength > 0.5) Stir }
        then { if(level + strength > 1.95) Boast }";
    let times = slow_and_fast(settings, branches)?;
    Ok(Figure::of_times("a tick of cheap comparisons: at a period of 10, over 1", times))
}

/// Little changes, so that the cost is that of finding whose turn it is.
pub fn distinct(settings: Settings) -> Result<Figure> {
    // The harmonic mean, at which as many NPCs have a turn in each tick.
    let turns: f64 = (1..=DISTINCT_PERIODS).map(|period| f64::from(period).recip()).sum();
    let mean = (f64::from(DISTINCT_PERIODS) / turns).round() as u32;
    let world = |periods| {
        Neighbourhood::new(settings, Shape { periods, ..Shape::plain(settings.scale(20_000)) })
    };
    let mut sides = [world(1..=DISTINCT_PERIODS)?, world(mean..=mean)?];
    let times = compare(&mut sides, 2 * mean)?;

    // A wound lasts one tick, so only those see it whose turn that is.
    let [many, one] = sides.map(|side| side.starts as f64);
    assert!((0.25..4.0).contains(&(many / one)), "{many} starts are not about {one}");
    Ok(Figure::of_times("a tick with 512 tick periods, over one period with as many turns", times))
}

/// Everyone's input changes on every tick.
fn slow_and_fast(settings: Settings, branches: &str) -> Result<[f64; 2]> {
    let mut slow = Crowd::new(settings, branches)?;
    for &npc in &slow.npcs {
        slow.world.set_tick_period(npc, PERIOD)?;
    }
    let mut sides = [slow, Crowd::new(settings, branches)?];
    let times = take_turns(&mut sides, 2 * PERIOD, Crowd::step)?;

    // Levels are independent from tick to tick, so each turn is as likely to start an action.
    let [slow, fast] = sides.map(|crowd| crowd.events.starts as f64);
    let share = slow * f64::from(PERIOD) / fast;
    assert!((0.8..1.25).contains(&share), "{slow} starts are not a tenth of {fast}");
    Ok(times)
}
