//! Plays a generated world and game on the reference walker, and on the real engines in one way.
//!
//! The first byte picks a broad case, a sparse crowd, one with extensions, neighbours or a drill, and the
//! last one the way. A few first bytes pick the properties of mishaps and of edits instead. Many short runs find more than a few long ones, so dear ways are rare and a
//! crowd's game is cut short.

#![no_main]

#[path = "../../tests/differential/edits.rs"]
mod edits;
#[path = "../../tests/differential/mishaps.rs"]
mod mishaps;
#[path = "../../tests/differential/subject.rs"]
mod subject;

use libfuzzer_sys::arbitrary::Unstructured;
use libfuzzer_sys::fuzz_target;
use sbvm::Engine::{Interpreter, Jit};
use sbvm_oracle::{Case, Disturbance, Script, Step};
use subject::{Mode, compare};

/// A game ends once its spawned entities have had this many ticks in all.
const MOST_ENTITY_TICKS: u32 = 1000;
/// Wake-ups show only from the second tick on.
const FEWEST_TICKS: usize = 4;

fn shorten(script: &mut Script) {
    // Declared entities count as a few.
    let (mut entities, mut spent) = (10, 0);
    let affordable = script.ticks.iter().take_while(|tick| {
        for step in &tick.steps {
            entities += if let Step::Spawn { count, .. } = step { *count } else { 0 };
        }
        spent += entities;
        spent <= MOST_ENTITY_TICKS
    });
    let ticks = affordable.count().max(FEWEST_TICKS);
    script.ticks.truncate(ticks);
}

fuzz_target!(|bytes: &[u8]| {
    if let [10..=11, ref rest @ ..] = *bytes {
        let mut rest = Unstructured::new(rest);
        let mut dice = |sides| rest.choose_index(sides).unwrap_or(0);
        edits::edit_and_compare(&mut dice, Interpreter);
        return;
    }
    let (steps, bytes) = match *bytes {
        [12..=13, power, ref rest @ ..] => (Some(1 << (power % 13)), rest),
        _ => (None, bytes),
    };
    let mut case = match *bytes {
        [seed @ 128..=255, ref rest @ ..] => {
            Case::drill_from_unstructured(seed.into(), &mut Unstructured::new(rest))
        }
        [seed @ 64..=127, ref rest @ ..] => {
            Case::neighbours_from_unstructured(seed.into(), &mut Unstructured::new(rest))
        }
        [seed @ 14..=15, ref rest @ ..] => {
            Case::sparse_from_unstructured(seed.into(), &mut Unstructured::new(rest))
        }
        [16..=63, ref rest @ ..] => Case::extended_from_unstructured(&mut Unstructured::new(rest)),
        _ => Case::from_unstructured(&mut Unstructured::new(bytes)),
    };
    let (way, calm) = (
        bytes.last().copied().unwrap_or(0),
        Mode { engine: Interpreter, threads: 1, is_disturbed: false },
    );
    let run = match way {
        // Only machine code has routes.
        _ if matches!(bytes, [14..=15, ..]) => (true, Mode { engine: Jit, ..calm }),
        0..176 => (true, calm),
        176..216 => (false, calm),
        216..248 => (true, Mode { is_disturbed: true, ..calm }),
        248.. => (true, Mode { engine: Jit, is_disturbed: way == u8::MAX, ..calm }),
    };
    if run.1.engine == Interpreter {
        for tick in &mut case.script.ticks {
            tick.steps.retain(|step| *step != Step::Disturb(Disturbance::SwitchEngine));
        }
    }
    if way % 4 == 3 {
        case = case.culled(bytes.len() as u64);
    }
    shorten(&mut case.script);
    if let Some(steps) = steps {
        mishaps::survive(&case, Mode { threads: 1 + usize::from(way % 2), ..run.1 }, steps);
    } else if let Err(difference) = compare(&case, &[run]) {
        panic!("{}\n{}\n{difference}", case.source, case.manifest);
    }
});
