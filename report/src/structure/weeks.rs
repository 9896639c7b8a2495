//! Each character's week, as its schedules resolve.

use std::collections::BTreeSet;
use std::time::Duration;

use sbvm_runtime::{Entity, Millis, Role, Value, World};
use serde_json::{Value as Json, json};

use crate::frame::Subject;
use crate::{Result, words};

const MOST_WEEKS: usize = 128;
const MOST_DAYS: usize = 14;
/// A schedule with more boundaries than this in a day is no week that anyone could read.
const MOST_BOUNDS: usize = 200;

/// The week from the day of `start`, for the subjects and then for other declared characters.
pub(super) fn of(world: &World, subjects: &[Subject], start: Duration) -> Result<Json> {
    let (calendar, program) = (world.calendar(), world.program());
    let first = calendar.date(start).day as u32;
    let midnight =
        |nth: usize| calendar.day_length().saturating_mul(first.saturating_add(nth as u32));
    let days = Vec::from_iter((0..calendar.weekdays().len().min(MOST_DAYS)).map(midnight));

    let declared = program.declarations().filter(|it| it.1 == Role::Character);
    let declared = declared.filter_map(|(name, _)| Some((name, name, world.find(name).ok()?)));
    let everyone = subjects.iter().map(|it| (&*it.name, &*it.owner, it.entity)).chain(declared);
    let (mut weeks, mut seen) = (Vec::new(), BTreeSet::new());
    for (name, owner, entity) in everyone.filter(|it| world.is_alive(it.2) && seen.insert(it.1)) {
        if weeks.len() == MOST_WEEKS {
            break;
        }
        weeks.extend(
            week(world, owner, entity, &days)?.map(|days| json!({ "name": name, "days": days })),
        );
    }
    let dates = Vec::from_iter(days.iter().map(|&it| words::day(&calendar.date(it))));
    Ok(
        json!({ "dayLength": calendar.day_length().as_millis() as u64, "dates": dates, "all": weeks }),
    )
}

/// For each day, each stretch with one block: its start and end, the block's name and behavior, and its times in words.
fn week(
    world: &World,
    owner: &str,
    entity: Entity,
    days: &[Duration],
) -> Result<Option<Vec<Vec<Json>>>> {
    let (outline, length) =
        (world.program().outline(owner)?, world.calendar().day_length().as_millis() as i64);
    let bounds =
        outline.blocks.iter().flat_map(|it| [it.start.0, it.end.0]).filter(|&it| it < length);
    let bounds = Vec::from_iter(BTreeSet::from_iter(bounds.chain([0, length])));
    if outline.blocks.is_empty() || bounds.len() > MOST_BOUNDS {
        return Ok(None);
    }
    let day = |&midnight: &Duration| {
        let mut stretches: Vec<(i64, i64, usize)> = Vec::new();
        for pair in bounds.windows(2) {
            let block = world.schedule_block_at(
                entity,
                midnight.saturating_add(Duration::from_millis(pair[0] as u64)),
            )?;
            match (stretches.last_mut(), block.map(|it| it.position)) {
                (Some(last), Some(block)) if (last.1, last.2) == (pair[0], block) => {
                    last.1 = pair[1]
                }
                (_, block) => stretches.extend(block.map(|it| (pair[0], pair[1], it))),
            }
        }
        let stretch = |(start, end, block): (i64, i64, usize)| {
            let tree = outline.trees.iter().find(|it| it.block == Some(block)).map(|it| it.name);
            let times = format!("{} - {}", Value::Time(Millis(start)), Value::Time(Millis(end)));
            json!([start, end, outline.blocks[block].name, tree, times])
        };
        Ok(stretches.into_iter().map(stretch).collect())
    };
    days.iter().map(day).collect::<Result<_>>().map(Some)
}
