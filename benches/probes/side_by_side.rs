//! A crowd that walks and talks, beside one that only walks.

use crate::Result;
use crate::errands::Errands;
use crate::figure::Figure;
use crate::stage::Settings;
use crate::turns::take_turns;

const WALK: &str = "repeat { choose { if(tired) { Rest } Walk(paces: paces) } }";
const TALK: &str = "repeat { choose { if(cross) { Grumble } Talk(words: paces) } }";

pub fn long_actions(settings: Settings) -> Result<Figure> {
    let what =
        "completions and a tick of 100,000, whose actions last about 30 ticks: two each, over one";
    Ok(Figure::of_times(what, race(settings, 100_000, 60)?))
}

pub fn brief_actions(settings: Settings) -> Result<Figure> {
    Ok(Figure::of_times("the same, with actions of about 2 ticks", race(settings, 100_000, 3)?))
}

pub fn small_crowd(settings: Settings) -> Result<Figure> {
    Ok(Figure::of_times("the same, of 2,000 and about 30 ticks", race(settings, 2000, 60)?))
}

fn race(settings: Settings, count: usize, longest: usize) -> Result<[f64; 2]> {
    let road = |tree: &str| -> Result<Errands> {
        let mut world = settings.world(&format!(
            "template Pilgrim {{ tired: false, cross: false, paces: 1..9, uses behaviors: Go }}
             behavior Go {{ {tree} }}"
        ))?;
        world.spawn_many("Pilgrim", settings.scale(count), &[])?;
        Ok(Errands::new(world, longest))
    };
    let mut sides = [road(&format!("together {{ {WALK} {TALK} }}"))?, road(WALK)?];
    let times = take_turns(&mut sides, 60, Errands::step)?;
    assert!(10 * sides[0].starts > 19 * sides[1].starts, "each must run two actions");
    Ok(times)
}
