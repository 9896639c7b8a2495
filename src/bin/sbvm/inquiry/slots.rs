//! What keeps a block from being current, and a tree from being walked.

use sbvm::{Explanation, Millis, SlotReport, Value, Verdict};

use super::{Nearness, Obstacle, Scene, evidence, trees};

/// A walk, and its time of day.
type Walk<'e, 'a> = (&'e Explanation<'a>, Millis);

/// Such as "the block `work` (05:00 - 14:00)".
pub fn block_title(scene: Scene<'_>, at: usize) -> String {
    let block = &scene.outline.blocks[at];
    let name = block.name.map(|name| format!("`{name}` ")).unwrap_or_default();
    format!("the block {name}({} - {})", Value::Time(block.start), Value::Time(block.end))
}

fn block_place(scene: Scene<'_>, at: usize) -> String {
    scene.places.block(scene.outline, at).map(|it| format!("[{it}]")).unwrap_or_default()
}

/// The slot in which a tree was walked.
pub(super) fn to_tree<'e, 'a>(
    scene: Scene<'_>,
    tree: usize,
    walk: Walk<'e, 'a>,
) -> Result<&'e SlotReport<'a>, Obstacle> {
    let wanted = &scene.outline.trees[tree];
    wanted.block.and_then(|block| to_block(scene, block, walk)).map_or(Ok(()), Err)?;
    let slot = walk.0.slots.iter().find(|it| it.position == Some(tree));
    match slot.map(|it| (it, it.verdict, &it.guard)) {
        Some((_, _, Some(guard))) if !guard.holds => Err(Obstacle::new(
            Nearness::GuardFalse,
            format!("`when: {}` of the link to `{}` was false", guard.text, wanted.name),
            evidence(guard),
        )),
        Some((slot, Verdict::Won | Verdict::Failed, _)) => Ok(slot),
        _ => Err(winner(scene, walk.0)),
    }
}

pub(super) fn to_block(
    scene: Scene<'_>,
    at: usize,
    (explanation, time): Walk<'_, '_>,
) -> Option<Obstacle> {
    let (block, title) = (&scene.outline.blocks[at], block_title(scene, at));
    let is_in_hours = if block.start < block.end {
        block.start <= time && time < block.end
    } else {
        block.start <= time || time < block.end
    };
    let (nearness, cause, place) = match explanation.block.as_ref().map(|it| it.position) {
        Some(current) if current == at => {
            let slot = explanation.slots.iter().find(|it| it.priority == "schedule");
            return slot
                .filter(|it| it.verdict == Verdict::NotReached)
                .map(|_| winner(scene, explanation));
        }
        Some(current) if explanation.outranked.iter().any(|it| it.position == at) => (
            Nearness::Outranked,
            format!("{} won over {title}", block_title(scene, current)),
            current,
        ),
        _ if is_in_hours => (Nearness::OtherDay, format!("{title} does not hold on that day"), at),
        _ => (Nearness::OutsideHours, format!("it was outside the hours of {title}"), at),
    };
    Some(Obstacle::new(nearness, cause, block_place(scene, place)))
}

/// The earlier slot that ended the walk.
fn winner(scene: Scene<'_>, explanation: &Explanation<'_>) -> Obstacle {
    let Some(slot) = explanation.slots.iter().find(|it| it.verdict == Verdict::Won) else {
        return Obstacle::new(
            Nearness::Preempted,
            "its brain was not walked".into(),
            String::new(),
        );
    };
    let block = slot.position.and_then(|tree| scene.outline.trees[tree].block);
    let (cause, evidence) = match (block, &slot.guard) {
        (Some(block), _) => (
            format!("{} came first, with `{}`", block_title(scene, block), slot.tree),
            block_place(scene, block),
        ),
        (_, Some(guard)) => (
            format!(
                "the {} link to `{}` came first, since `{}`",
                slot.priority, slot.tree, guard.text
            ),
            evidence(guard),
        ),
        _ => {
            let (since, evidence) = trees::grounds(scene, slot, 0);
            (format!("the {} link to `{}` came first{since}", slot.priority, slot.tree), evidence)
        }
    };
    Obstacle::new(Nearness::Preempted, cause, evidence)
}
