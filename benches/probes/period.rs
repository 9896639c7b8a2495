//! A crowd whose inputs all change on every tick, and whose NPCs take turns.

use crate::Result;
use crate::crowd::{Crowd, OUTRANKED};
use crate::figure::Figure;
use crate::stage::Settings;
use crate::turns::take_turns;

const PERIOD: u32 = 10;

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
