//! The generator takes any bytes, and covers the language.

use std::collections::BTreeSet;

use arbitrary::Unstructured;
use sbvm_oracle::{Case, Step, bytes_from_seed};

const SEEDS: u64 = 300;

#[test]
fn a_seed_fixes_its_case() {
    assert_eq!(Case::from_seed(1), Case::from_seed(1));
    assert_ne!(Case::from_seed(1).source, Case::from_seed(2).source);
}

#[test]
fn a_seed_has_bytes_to_spare() {
    for seed in 0..SEEDS {
        let bytes = bytes_from_seed(seed);
        let mut rest = Unstructured::new(&bytes);
        Case::from_unstructured(&mut rest);
        assert!(!rest.is_empty(), "seed {seed}");
    }
}

#[test]
fn monotonous_and_short_inputs_give_bounded_cases() {
    for (byte, length) in (0..=u8::MAX).flat_map(|byte| [(byte, usize::from(byte)), (byte, 20_000)])
    {
        let case = Case::from_unstructured(&mut Unstructured::new(&vec![byte; length]));
        assert!(case.source.len() < 1 << 20 && !case.script.ticks.is_empty(), "{length} of {byte}");
    }
}

#[test]
fn the_language_is_covered() {
    let sources: String = (0..SEEDS).map(|seed| Case::from_seed(seed).source).collect();
    let forms = "choose,then,invert,succeed_always,fail_always,repeat {,repeat(0),repeat(1..,retry(,\
        timeout(,cooldown(,include Tree,when:,priority: critical,extends,recurs,on dates,on season,\
        on month last_,24:00,uses schedules,on enter,other.respect,Character.,forall,exists,\
        friend.rival.,friend.wealth,Guild.,threat.health,(season is,: self),IsSo(,9223372036854775807";
    for form in forms.split(',') {
        assert!(sources.contains(form), "no world has `{form}`");
    }
}

#[test]
fn crowds_come_in_every_size() {
    let crowd = |seed| match Case::from_seed(seed).script.ticks[0].steps[0] {
        Step::Spawn { count, .. } => Some([64, 256, 512, 1024].partition_point(|&it| it < count)),
        _ => None,
    };
    assert_eq!((0..SEEDS).filter_map(crowd).collect::<BTreeSet<_>>().len(), 5);
}

#[test]
fn neighbours_take_any_bytes() {
    for (byte, length) in (0..=u8::MAX).flat_map(|byte| [(byte, usize::from(byte)), (byte, 20_000)])
    {
        let case =
            Case::neighbours_from_unstructured(1, &mut Unstructured::new(&vec![byte; length]));
        assert!(case.source.len() < 1 << 20 && !case.script.ticks.is_empty(), "{length} of {byte}");
    }
}

#[test]
fn every_generator_pauses_and_gives_periods() {
    for generate in [Case::from_seed, Case::drill, Case::neighbours] {
        let ticks = (1..12).flat_map(|seed| generate(seed).script.ticks);
        let steps: Vec<_> = ticks.flat_map(|tick| tick.steps).collect();
        assert!(steps.iter().any(|it| matches!(it, Step::SetPaused { paused: true, .. })));
        assert!(steps.iter().any(|it| matches!(it, Step::SetTickPeriod { period: 2.., .. })));
    }
}
