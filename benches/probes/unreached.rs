//! Costly conditions on a changing input, in a branch that nobody reaches.

use crate::Result;
use crate::crowd::{Crowd, OUTRANKED};
use crate::figure::Figure;
use crate::stage::Settings;
use crate::turns::take_turns;

/// Both trees have this branch, so that the baseline is not a tick in which all sleep.
const REACHED: &str = "then { if(level > 0.999) Stir }";

pub fn exists(settings: Settings) -> Result<Figure> {
    let times = with_and_without(settings, &format!("then {{ if({OUTRANKED}) React }}"))?;
    Ok(Figure::of_times("a tick with an `exists` that nobody reaches, over none", times))
}

pub fn comparisons(settings: Settings) -> Result<Figure> {
    let rung = |nth| format!("then {{ if(level < 0.{nth:02}5) React(rung: {nth}) }}\n");
    let ladder: String = (0..100).map(rung).collect();
    let times = with_and_without(settings, &format!("choose {{ {ladder} }}"))?;
    Ok(Figure::of_times("a tick with 100 comparisons that nobody reaches, over none", times))
}

fn with_and_without(settings: Settings, branch: &str) -> Result<[f64; 2]> {
    let both = format!("if(is_alert) {{ {branch} }} {REACHED}");
    let mut sides = [Crowd::new(settings, &both)?, Crowd::new(settings, REACHED)?];
    let times = take_turns(&mut sides, 20, Crowd::step)?;

    let [with, without] = &mut sides;
    assert_eq!(with.events, without.events);
    assert!(with.events.starts > 0, "the input must change what some do");
    assert_eq!(with.events.reactions, 0, "nobody may reach the branch");
    let is_alert = with.world.program().field("is_alert")?;
    with.world.set_column("Npc", is_alert, &vec![true; with.npcs.len()])?;
    with.step()?;
    assert!(with.events.reactions > with.npcs.len() / 2, "the branch must work once reached");
    Ok(times)
}
