//! Warns of a schedule's blocks that lose their time to others.

use rustc_hash::FxHashSet;

use super::Project;
use super::schedules::Block;
use crate::context::Span;
use crate::syntax::ast;
use crate::text::DAY;

/// How many blocks before one are looked at.
const MOST_LOOKS: usize = 64;

/// A stretch that an earlier block takes, from the midnight before the block at hand starts.
#[derive(Clone, Copy)]
struct Cover<'b, 'a> {
    start: i64,
    end: i64,
    by: &'b Block<'a>,
}

fn hours(block: &Block<'_>) -> (i64, i64) {
    (i64::from(block.start), i64::from(block.end) + if block.end < block.start { DAY } else { 0 })
}

/// What `earlier` blocks take of `block` whenever that holds, in the order of time.
fn covers<'b, 'a>(block: &Block<'a>, earlier: &'b [Block<'a>]) -> Vec<Cover<'b, 'a>> {
    let (mut covers, (from, until)) = (Vec::new(), hours(block));
    for by in earlier.iter().rev().take(MOST_LOOKS) {
        let days: &[i64] = match &by.constraints[..] {
            [] => &[-1, 0, 1],
            all if all == block.constraints
                || all.len() == 1
                    && block
                        .constraints
                        .iter()
                        .take_while(|&&it| it != sbvm_sbir::Constraint::Alternatives)
                        .any(|&it| it == all[0]) =>
            {
                &[0]
            }
            _ => &[],
        };
        let (start, end) = hours(by);
        let shifted =
            days.iter().map(|day| Cover { start: start + day * DAY, end: end + day * DAY, by });
        covers.extend(shifted.filter(|it| it.start < until && from < it.end));
    }
    covers.sort_unstable_by_key(|it| (it.start, it.end, it.by.span));
    covers
}

fn clock(time: i64) -> String {
    let minutes = time.rem_euclid(DAY) / 60_000;
    format!("{:02}:{:02}", minutes / 60, minutes % 60)
}

impl<'a> Project<'a> {
    /// `blocks` are in order of precedence. Inherited ones may be hidden on purpose.
    pub(super) fn warn_of_hidden_blocks(&self, blocks: &[Block<'a>], schedule: &ast::Schedule<'a>) {
        let written =
            schedule.blocks.iter().chain(schedule.recurrences.iter().flat_map(|it| it.blocks));
        let own: FxHashSet<Span> = written.map(|block| block.span).collect();
        for (at, block) in blocks.iter().enumerate().filter(|(_, block)| own.contains(&block.span))
        {
            let (covers, (start, end)) = (covers(block, &blocks[..at]), hours(block));
            let covered = covers.iter().fold(start, |so_far, it| {
                if it.start <= so_far { so_far.max(it.end) } else { so_far }
            });
            // A short one within the block, such as a lunch, is a break in it.
            let is_break = |it: &Cover<'_, '_>| {
                start <= it.start && it.end <= end && 2 * (it.end - it.start) < end - start
            };
            let is_theft = |it: &&Cover<'_, '_>| !own.contains(&it.by.span) && !is_break(it);
            if covered >= end {
                (self.cx.warning(
                    block.span,
                    "this block is never current, since others that come first cover all its time",
                ))
                .help(self.way_to_win(covers[0].by, &own));
            } else if let Some(theft) = covers.iter().find(is_theft) {
                let [from, until] = [theft.start.max(start), theft.end.min(end)].map(clock);
                (self.cx.warning(
                    block.span,
                    format_args!(
                        "an inherited block comes first, and takes {from} - {until} from this one"
                    ),
                ))
                .help(self.way_to_win(theft.by, &own));
            }
        }
    }

    fn way_to_win(&self, winner: &Block<'a>, own: &FxHashSet<Span>) -> String {
        let place = self.cx.place(winner.span);
        match winner.name {
            _ if own.contains(&winner.span) => {
                format!("the first match wins; put it before the block at {place}, or shorten that")
            }
            Some(name) => format!(
                "shorten this block, or replace the one at {place} with a block named `{name}`"
            ),
            None => format!(
                "shorten this block, or name the one at {place}, and replace it with a block of that name"
            ),
        }
    }
}
