//! Notices when an entity goes round in a loop, so that the loop is told once.

use std::cmp::Reverse;

use sbvm_report::beat::{Beat, Verb};

/// The longest loop that is noticed.
const MEMORY: usize = 24;

struct Step {
    beat: Beat,
    is_told_twice: bool,
    /// How often it has come since it was last told or summed up.
    folded: u64,
}

/// The beats of the loop that an entity is in, or that may become one, oldest first.
#[derive(Default)]
pub struct Routine {
    steps: Vec<Step>,
    is_looping: bool,
}

impl Routine {
    /// Takes the next beat in, and says whether it is a repeat that need not be told.
    pub fn folds(&mut self, beat: &Beat) -> bool {
        let Some(at) = self.steps.iter().position(|step| step.beat.is_like(beat)) else {
            self.is_looping = false;
            self.steps.push(Step { beat: beat.clone(), is_told_twice: false, folded: 0 });
            self.forget(self.steps.len().saturating_sub(MEMORY));
            return false;
        };
        // Coming back to work after a meal is news. Only the third time is it a habit.
        let has_turn = self.steps[at..].iter().any(|step| step.beat.is_turn());
        if has_turn && !std::mem::replace(&mut self.steps[at].is_told_twice, true) {
            self.is_looping = false;
            return false;
        }
        self.steps[at].folded += 1;
        if !std::mem::replace(&mut self.is_looping, true) {
            self.forget(at);
        }
        true
    }

    /// What was folded since the last call and how often, the most frequent first.
    pub fn take_folded(&mut self) -> Vec<(String, u64)> {
        let mut folded: Vec<(String, u64)> = Vec::new();
        for Step { beat, folded: count, .. } in self.steps.iter_mut().filter(|it| it.folded > 0) {
            let what = match beat.verb {
                Verb::Starts | Verb::Does => beat.subject.clone(),
                Verb::Waits => "wait".to_owned(),
                verb => format!("{} {}", verb.words(), beat.subject),
            };
            match folded.iter_mut().find(|(known, _)| *known == what) {
                Some((_, sum)) => *sum += std::mem::take(count),
                None => folded.push((what, std::mem::take(count))),
            }
        }
        folded.sort_by_key(|&(_, count)| Reverse(count));
        folded
    }

    /// Drops the oldest steps, but for those that are yet to be summed up.
    fn forget(&mut self, count: usize) {
        self.steps.extract_if(..count, |step| step.folded == 0).for_each(drop);
    }
}
