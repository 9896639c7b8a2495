//! A crowd of which a recorder follows ten, beside one without a recorder.

use sbvm::Recorder;

use crate::Result;
use crate::errands::Errands;
use crate::figure::Figure;
use crate::stage::Settings;
use crate::turns::take_turns;

const MARKET: &str = "
    template Trader { coins: 0..99, tired: 0.0..1.0, uses behaviors: Trade }
    behavior Trade { choose {
        if(tired > 0.9) { Rest }
        if(coins < 30) { then { Fetch, Sell(price: coins) } }
        then { Browse, Haggle, Buy(price: coins) }
    } }";

/// A turn is long enough to hold ticks in which the crowd is counted.
const TICKS_OF_A_TURN: usize = 74;

pub fn long_actions(settings: Settings) -> Result<Figure> {
    let what = "74 ticks of 100,000, whose actions last about 30 ticks: ten recorded, over none";
    Ok(Figure::of_times(what, race(settings, 60)?))
}

pub fn brief_actions(settings: Settings) -> Result<Figure> {
    Ok(Figure::of_times("the same, with actions of about 2 ticks", race(settings, 3)?))
}

fn race(settings: Settings, longest: usize) -> Result<[f64; 2]> {
    let market = |is_recorded: bool| -> Result<Errands> {
        let mut market = Errands::new(settings.world(MARKET)?, longest);
        let all = market.world.spawn_many("Trader", settings.scale(100_000), &[])?;
        if is_recorded {
            let followed = Vec::from_iter(all.iter().step_by(all.len() / 10).copied());
            market.recorder.insert(Recorder::new(600)).follow(&mut market.world, &followed)?;
        }
        Ok(market)
    };
    let mut sides = [market(true)?, market(false)?];
    let times = take_turns(&mut sides, 12, |it| (0..TICKS_OF_A_TURN).map(|_| it.step()).sum())?;
    let page =
        sides[0].recorder.as_ref().map(|it| it.report(&sides[0].world, "market")).transpose()?;
    assert!(page.is_some_and(|it| it.contains("Trader#")), "they must have been recorded");
    Ok(times)
}
