//! A system that refuses executable memory, as consoles and hardened services do.

use seccompiler::{BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp};
use seccompiler::{SeccompCondition, SeccompFilter, SeccompRule};

use crate::harness::{Desk, VILLAGE, assert_has};

/// Runs `test` on a thread whose child processes cannot make memory executable.
fn without_executable_memory(test: fn(&Desk)) {
    let exec = libc::PROT_EXEC as u64;
    let asks =
        SeccompCondition::new(2, SeccompCmpArgLen::Dword, SeccompCmpOp::MaskedEq(exec), exec);
    let rules = [(libc::SYS_mprotect, vec![SeccompRule::new(vec![asks.unwrap()]).unwrap()])];
    let (refuse, arch) = (SeccompAction::Errno(libc::EACCES as u32), std::env::consts::ARCH);
    let filter =
        SeccompFilter::new(rules.into(), SeccompAction::Allow, refuse, arch.try_into().unwrap());
    let filter: BpfProgram = filter.unwrap().try_into().unwrap();
    let confined = std::thread::spawn(move || {
        seccompiler::apply_filter(&filter).unwrap();
        test(&Desk::village());
    });
    confined.join().unwrap();
}

#[test]
fn jit_fails_with_the_cause() {
    without_executable_memory(|desk| {
        assert_has(&desk.refused("run examples/village --engine jit"), "executable memory");
    });
}

#[test]
fn auto_says_so_once_and_goes_on() {
    without_executable_memory(|desk| {
        let mut run = desk.start(&format!("run {VILLAGE} --watch --pace 0s"));
        assert_has(&run.until("going on with the interpreter"), "executable memory");
        let later = run.until("December 31") + &run.kill();
        assert!(!later.contains("interpreter"));
    });
}

#[test]
fn bench_times_the_interpreter_alone() {
    without_executable_memory(|desk| {
        let ran = desk.run("bench examples/village --npcs 10 --json");
        assert_eq!(ran.code, Some(0));
        assert_has(&ran.err, "the JIT is not timed");
        assert!(ran.out.contains("\"interp\"") && !ran.out.contains("\"jit\""));
    });
}
