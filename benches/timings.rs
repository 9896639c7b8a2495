//! Times compiling, loading, spawning and ticking.

#[path = "cast/generate.rs"]
mod cast;
mod hosts;

use std::sync::Arc;
use std::time::Duration;

use criterion::{Criterion, Throughput};
use hosts::{Always, FRAME, decide, guards};
use sbvm::{Compiler, Engine, Program, Sources, Status};

const GUARDS: usize = 1_000_000;

fn compile_and_load(criterion: &mut Criterion) {
    for (name, characters) in [("cast", cast::CHARACTERS), ("cast_x10", 10 * cast::CHARACTERS)] {
        let (compiler, mut sources) = (Compiler::new(), Sources::new());
        sources.add("cast.sb", cast::source(characters));
        let sbir = compiler.compile_to_sbir(&sources).unwrap().output;
        let image: Arc<[u8]> = compiler.compile_sbir(&sbir).unwrap().as_bytes().into();

        let mut group = criterion.benchmark_group(name);
        group.throughput(Throughput::Bytes(image.len() as u64));
        group.bench_function("source_to_sbir", |it| {
            it.iter(|| compiler.compile_to_sbir(&sources).unwrap())
        });
        group.bench_function("sbir_to_image", |it| {
            it.iter(|| compiler.compile_sbir(&sbir).unwrap())
        });
        group.bench_function("load", |it| it.iter(|| Program::load(image.clone()).unwrap()));
    }
}

fn spawn_and_tick(criterion: &mut Criterion) {
    let program = decide();
    let mut group = criterion.benchmark_group("guards");
    group.throughput(Throughput::Elements(GUARDS as u64));
    group.bench_function("spawn", |it| {
        it.iter_with_large_drop(|| guards(&program, GUARDS, Engine::Interpreter))
    });
    for (name, engine, status) in [
        ("decide_interp", Engine::Interpreter, Status::Success),
        ("decide_jit", Engine::Jit, Status::Success),
        ("all_waiting", Engine::Jit, Status::Pending),
    ] {
        let mut world = guards(&program, GUARDS, engine);
        world.tick(FRAME, &mut Always(status)).unwrap();
        group
            .bench_function(name, |it| it.iter(|| world.tick(FRAME, &mut Always(status)).unwrap()));
    }
}

fn main() {
    let criterion = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(300));
    let mut criterion = criterion.measurement_time(Duration::from_secs(1)).configure_from_args();
    compile_and_load(&mut criterion);
    spawn_and_tick(&mut criterion);
    criterion.final_summary();
}
