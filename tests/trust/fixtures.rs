//! Files of each version of each format. Every later release must open them, to the same results.

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use sbvm::{Batch, Compiler, Engine, Host, Outcome, Program, Status, Ticket, Value, World};

use crate::craft::{fixture, harbour};
use crate::fair;

const HALF_HOUR: Duration = Duration::from_secs(30 * 60);
/// The tick that `run.snapshot` was saved before.
const SAVED_TICK: u64 = 9;

/// The events of a trace from `first` on, by tick and entity.
fn events(trace: &[u8], first: u64) -> Vec<serde_json::Value> {
    let events = serde_json::Deserializer::from_slice(trace).into_iter::<serde_json::Value>();
    let mut events: Vec<_> = events.map(Result::unwrap).collect();
    events.retain(|event| event["tick"].as_u64().unwrap() >= first);
    events.sort_by_key(|event| (event["tick"].as_u64(), event["entity"].to_string()));
    events
}

fn run(world: &str, engine: &str, resume: Option<&Path>) -> Vec<u8> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_sbvm"));
    command.arg("run").arg(fixture(world)).arg("--scenario").arg(fixture("scenario.toml"));
    command.args(["--engine", engine, "--trace", "-"]);
    command.args(resume.into_iter().flat_map(|path| [Path::new("--resume"), path]));
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

#[test]
fn each_form_of_the_world_plays_the_scenario_and_resumes_it() {
    let expected = std::fs::read(fixture("trace.jsonl")).unwrap();
    assert!(events(&expected, SAVED_TICK).len() > 100);
    for world in ["harbour", "harbour.sbir", "../v2/harbour.sbir", "harbour.sbc"] {
        for engine in ["interp", "jit"] {
            assert_eq!(events(&run(world, engine, None), 0), events(&expected, 0), "{world}");
            let resumed = run(world, engine, Some(&fixture("run.snapshot")));
            assert_eq!(events(&resumed, 0), events(&expected, SAVED_TICK), "{world}");
        }
    }
}

/// Leaves `Cast` pending, polls `Doze` for ever, and notes what it hears.
#[derive(Default)]
struct Game {
    tickets: Vec<Ticket>,
    heard: Vec<String>,
}

impl Host for Game {
    fn act(&mut self, batch: &mut Batch<'_>) {
        let name = batch.name();
        batch.each(|actor| {
            let arguments: Vec<_> = actor.arguments().map(|(_, it)| it.to_string()).collect();
            self.heard.push(format!("{} {name} {arguments:?}", actor.entity().number()));
            self.tickets.extend((name == "Cast").then(|| actor.defer()));
            if name == "Doze" { Status::Running } else { Status::Success }
        });
    }

    fn halt(&mut self, halted: sbvm::Halted) {
        self.heard.push(format!("{} halts", halted.entity.number()));
    }
}

/// The world that `api.snapshot` holds: a little of all that only the API can put in one.
fn saved_world() -> World {
    let mut world = World::builder(&harbour()).seed(7).start(12 * HALF_HOUR).build().unwrap();
    let [wren, tam] = ["Wren", "Tam"].map(|name| world.find(name).unwrap());
    let charm = Value::Object([("maker".to_owned(), tam.into())].into());
    let fields =
        [("motto", "Ahoi ⚓".into()), ("charms", vec![charm].into()), ("stamina", 70.into())];
    let hands = world.spawn_many("Sailor", 5, &fields).unwrap();
    world.add_relationship("Crew", &[(hands[0], ""), (hands[1], "cook")]).unwrap();
    world.add_relationship("Debt", &[(wren, "lender"), (hands[2], "")]).unwrap();
    let mut game = Game::default();
    world.tick(HALF_HOUR, &mut game).unwrap();
    game.tickets.sort();
    world.complete(game.tickets[1], Outcome::Success);
    world.complete(game.tickets[2], Outcome::Failure);
    world.tick(HALF_HOUR, &mut game).unwrap();
    world.set_paused(hands[2], true).unwrap();
    world.set_tick_period(hands[3], 3).unwrap();
    world.despawn(hands[4]);
    world.set_user_data(game.tickets[0].to_bits().to_le_bytes().into());
    world
}

/// All that a world's next twenty ticks bring, and every field after them.
fn sequel(mut world: World) -> Vec<String> {
    let mut game = Game::default();
    let ticket = u64::from_le_bytes(world.user_data().try_into().unwrap());
    assert!(world.complete(Ticket::from_bits(ticket).unwrap(), Outcome::Success));
    for _ in 0..20 {
        let start = game.heard.len();
        world.tick(HALF_HOUR, &mut game).unwrap();
        game.heard[start..].sort();
        game.tickets.drain(..).for_each(|it| _ = world.complete(it, Outcome::Success));
    }
    for entity in world.entities() {
        for field in world.program().fields(world.name_of(entity).unwrap()).unwrap() {
            let value = world.get::<Value>(entity, world.program().field(field.name).unwrap());
            game.heard.push(format!("{entity:?} {} {}", field.name, value.unwrap()));
        }
        for it in world.relationships(entity).unwrap() {
            game.heard.push(format!(
                "{:?} {:?}",
                world.relationship_name(it),
                world.participants(it)
            ));
        }
    }
    game.heard
}

#[test]
fn the_snapshot_goes_on_as_the_world_that_it_was_saved_from() {
    if let Some(path) = std::env::var_os("SBVM_WRITE_SNAPSHOT") {
        std::fs::write(path, saved_world().save().unwrap()).unwrap();
    }
    let read = |name| std::fs::read(fixture(name)).unwrap();
    let from_sbir = Compiler::new().compile_sbir(&read("harbour.sbir")).unwrap();
    for program in [harbour(), from_sbir, Program::open(fixture("harbour.sbc")).unwrap()] {
        for engine in [Engine::Interpreter, Engine::Jit] {
            let mut world = World::builder(&program).engine(engine).build().unwrap();
            assert_eq!(world.restore(&read("api.snapshot")).unwrap(), []);
            assert_eq!((world.ticks(), world.now()), (2, 14 * HALF_HOUR));
            let hands: Vec<_> = world.entities_of("Sailor").unwrap().collect();
            assert_eq!(hands.len(), 4);
            assert_eq!(
                world.get(hands[3], program.field("motto").unwrap()),
                Ok("Ahoi ⚓".to_owned())
            );
            assert_eq!(world.bond(hands[0], hands[1]), Ok(Some(0.2)));
            assert_eq!(sequel(world), sequel(saved_world()));
        }
    }
}

#[test]
fn handles_and_tickets_beside_a_snapshot_of_any_version_work_under_an_image_of_any() {
    let compiled = sbvm::compile_str(include_str!("../fixtures/v1/fair.sb")).unwrap();
    if let Some(folder) = std::env::var_os("SBVM_WRITE_FAIR") {
        let path = Path::new(&folder).join("fair");
        std::fs::write(path.with_extension("sbc"), compiled.as_bytes()).unwrap();
        std::fs::write(
            path.with_extension("snapshot"),
            fair::saved_world(&compiled).save().unwrap(),
        )
        .unwrap();
    }
    let snapshots =
        ["fair.snapshot", "../v2/fair.snapshot"].map(|it| std::fs::read(fixture(it)).unwrap());
    assert_eq!(snapshots.each_ref().map(|it| it[8]), [1, 2]);
    let images = ["fair.sbc", "../v2/fair.sbc"].map(|it| Program::open(fixture(it)).unwrap());
    for program in images.iter().chain([&compiled]) {
        for (snapshot, engine) in
            snapshots.iter().flat_map(|it| [(it, Engine::Interpreter), (it, Engine::Jit)])
        {
            let mut world = World::builder(program).engine(engine).build().unwrap();
            assert_eq!(world.restore(snapshot).unwrap(), []);
            assert_eq!(fair::sequel(world), include_str!("../fixtures/v1/fair.sequel"));
        }
    }
}
