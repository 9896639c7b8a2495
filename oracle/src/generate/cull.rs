//! Thins a crowd out in mid-game, and has it grow again.

use arbitrary::Unstructured;

use super::bytes_from_seed;
use super::dice::Dice;
use crate::{Case, Spawn, Step, Tick};

impl Case {
    /// The same case with a few waves of deaths, after which the first crowd is spawned once more.
    pub fn culled(mut self, seed: u64) -> Case {
        let bytes = bytes_from_seed(!seed);
        let mut bytes = Unstructured::new(&bytes);
        let (mut dice, ticks) = (Dice::new(&mut bytes), &mut self.script.ticks);
        let is_spawn = |step: &&Step| matches!(step, Step::Spawn { .. });
        let crowds: Vec<_> = ticks[0].steps.iter().filter(is_spawn).cloned().collect();
        let size =
            |step: &Step| if let Step::Spawn { count, .. } = step { u64::from(*count) } else { 0 };
        let everyone: u64 = crowds.iter().map(size).sum();
        // Named entities come first, and are what others read.
        let mut living = Vec::from_iter(everyone.min(24) + 1..=everyone);
        let mut waves = [(); 3].map(|()| dice.below(ticks.len()));
        waves.sort_unstable();
        for at in waves {
            let spacing = dice.pick(&[2, 3, 5, 9, 30]);
            let (spared, dying): (Vec<_>, Vec<_>) =
                (0..living.len()).partition(|it| it % spacing == spacing - 1);
            ticks[at].steps.extend(dying.iter().map(|&it| Step::Despawn(Spawn(living[it]))));
            living = spared.iter().map(|&it| living[it]).collect();
        }
        let millis = ticks[ticks.len() - 1].millis;
        ticks.extend([crowds, Vec::new(), Vec::new()].map(|steps| Tick { steps, millis }));
        self
    }
}
