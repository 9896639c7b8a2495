//! Typed fields, one at a time and in bulk.

use sbvm::{Entity, ErrorKind, Field, Millis, Value};

use crate::game::*;

const THINGS: &str = r#"
    enum Mood { calm, cross }
    location Inn { open: true, count: 0.5 }
    template Thing {
        flag: true, count: 3, level: 0.5, wakes: 6:30, nap: 2m, name: "Tam", mood: calm
        home: Inn, haunts: [Inn], kit: { rope: 2 }
        many: count > 5
        welcome: exists place in haunts: place.open
        housed: home.open
    }"#;

#[test]
fn every_type_is_read_and_written() {
    let mut world = world(THINGS);
    let (it, inn) = (world.spawn("Thing").unwrap(), world.find("Inn").unwrap());
    macro_rules! goes {
        ($($name:literal: $ty:ty = $first:expr => $then:expr;)*) => {$(
            assert_eq!(world.read::<$ty>(it, $name), $first);
            world.write::<$ty>(it, $name, $then);
            assert_eq!(world.read::<$ty>(it, $name), $then);
        )*};
    }
    let kit = |name: &str, value: Value| Value::Object([(name.to_owned(), value)].into());
    goes! {
        "flag": bool = true => false;
        "count": i64 = 3 => i64::MIN;
        "level": f64 = 0.5 => -1e300;
        "wakes": Millis = Millis(23_400_000) => Millis(1);
        "nap": Millis = Millis(120_000) => Millis(5);
        "name": String = "Tam" => "Zo\u{eb}\0\n".to_owned();
        "mood": String = "calm" => "cross".to_owned();
        "home": Option<Entity> = Some(inn) => None::<Entity>;
        "haunts": Vec<Entity> = [inn] => vec![it, inn];
        "haunts": Vec<Value> = [it.into(), inn.into()] => vec![Value::Int(1), "two".into()];
        "kit": Value = kit("rope", 2.into()) => kit("oars", vec![true.into()].into());
    }
}

#[test]
fn derived_fields_follow_writes_lists_and_despawns() {
    let mut world = world(THINGS);
    let (it, inn) = (world.spawn("Thing").unwrap(), world.find("Inn").unwrap());
    let derived =
        |world: &sbvm::World| ["many", "welcome", "housed"].map(|f| world.read::<bool>(it, f));
    assert_eq!(derived(&world), [false, true, true]);
    world.write(it, "count", 6_i64);
    world.write(it, "haunts", Vec::<Entity>::new());
    assert_eq!(derived(&world), [true, false, true]);
    world.despawn(inn);
    assert_eq!(derived(&world), [true, false, false]);
}

#[test]
fn bad_writes_are_refused_and_change_nothing() {
    let mut world = world(THINGS);
    let (it, inn) = (world.spawn("Thing").unwrap(), world.find("Inn").unwrap());
    let (program, before) = (world.program().clone(), world.save().unwrap());
    assert_eq!(refusal(program.field::<i64>("level")), ErrorKind::WrongType);
    assert!(program.field::<f64>("levle").unwrap_err().to_string().contains("`level`"));
    let count = program.field::<i64>("count").unwrap();
    assert_eq!(refusal(world.get(inn, count)), ErrorKind::WrongType);
    assert_eq!(refusal(world.set(inn, count, &1)), ErrorKind::WrongType);
    assert_eq!(refusal(world.get(it, Field::<i64>::from_bits(1))), ErrorKind::UnknownName);
    let deep = (0..100).fold(Value::Int(0), |inner, _| vec![inner].into());
    for (name, value, why) in [
        ("open", true.into(), ErrorKind::UnknownName),
        ("many", true.into(), ErrorKind::ReadOnly),
        ("level", 1.into(), ErrorKind::WrongType),
        ("nap", Value::Time(Millis(1)), ErrorKind::WrongType),
        ("level", f64::NAN.into(), ErrorKind::InvalidValue),
        ("haunts", vec![f64::INFINITY.into()].into(), ErrorKind::InvalidValue),
        ("mood", "merry".into(), ErrorKind::InvalidValue),
        ("haunts", deep, ErrorKind::Limit(sbvm::Limit::ValueDepth)),
    ] {
        let field = program.field::<Value>(name).unwrap();
        assert_eq!(refusal(world.set(it, field, &value)), why, "{name}");
    }
    assert_eq!(world.save().unwrap(), before);
}

#[test]
fn bulk_writes_are_all_or_nothing() {
    let mut world = world(THINGS);
    let mut all = world.spawn_many("Thing", 3, &[]).unwrap();
    let level = world.program().field::<f64>("level").unwrap();
    let mood = world.program().field::<String>("mood").unwrap();
    world.set_many(&all, level, &[1.0, 2.0, 3.0]).unwrap();
    for bad in [&[9.0, 9.0][..], &[9.0, 9.0, f64::NAN]] {
        assert_eq!(refusal(world.set_many(&all, level, bad)), ErrorKind::InvalidValue);
        assert_eq!(refusal(world.set_column("Thing", level, bad)), ErrorKind::InvalidValue);
    }
    let moods = ["cross", "cross", "merry"].map(String::from);
    assert_eq!(refusal(world.set_column("Thing", mood, &moods)), ErrorKind::InvalidValue);
    assert_eq!(world.get_many(&all, mood).unwrap(), ["calm"; 3]);
    world.despawn(all[2]);
    assert_eq!(refusal(world.set_many(&all, level, &[9.0; 3])), ErrorKind::StaleEntity);
    all.pop();
    assert_eq!(world.get_many(&all, level).unwrap(), [1.0, 2.0]);
}

#[test]
fn a_long_column_is_refused_wherever_its_one_bad_value_is() {
    const COUNT: usize = 999;
    let mut world = world(THINGS);
    let all = world.spawn_many("Thing", COUNT, &[]).unwrap();
    let level = world.program().field::<f64>("level").unwrap();
    for at in 0..COUNT {
        let mut levels = [9.0; COUNT];
        levels[at] = f64::INFINITY;
        assert_eq!(refusal(world.set_column("Thing", level, &levels)), ErrorKind::InvalidValue);
    }
    assert_eq!(world.get_many(&all, level).unwrap(), [0.5; COUNT]);
}

#[test]
fn a_column_skips_gaps_and_wakes_those_it_changes() {
    let mut world = world(GUARDS);
    let spawned = world.spawn_many("Guard", 5000, &[]).unwrap();
    spawned.iter().step_by(7).for_each(|&guard| assert!(world.despawn(guard)));
    world.spawn_many("Guard", 10, &[]).unwrap();
    world.step();
    let guards: Vec<_> = world.entities_of("Guard").unwrap().collect();
    let values: Vec<_> = (0..guards.len() as i64).map(|at| at % 100).collect();
    let health = world.program().field("health").unwrap();
    world.set_column("Guard", health, &values).unwrap();
    assert_eq!(world.get_many(&guards, health).unwrap(), values);
    world.step();
    for (&guard, health) in guards.iter().zip(values) {
        assert_eq!(world.doing(guard), Some(if health < 20 { "Flee" } else { "Walk" }));
    }
}

#[test]
fn garbage_is_collected_and_values_are_kept() {
    let mut world = world(
        r#"location Gate { word: "shut", log: [1] }
           character Wren { word: "", kit: [1], uses behaviors: Listen }
           behavior Listen { choose { if(word == Gate.word) { Enter } Wait } }"#,
    );
    let (wren, gate) = (world.find("Wren").unwrap(), world.find("Gate").unwrap());
    let kit = vec![Value::from("rope"), vec!["knot".into(), gate.into()].into()];
    world.write(gate, "log", vec![Value::from("first garbage")]);
    world.write(wren, "kit", kit.clone());
    world.write(wren, "word", "sesame".to_owned());
    world.write(gate, "word", "sesame".to_owned());
    assert_eq!(world.step(), ["+Enter"]);
    for round in 0..2000 {
        world.write(gate, "log", vec![Value::Text(format!("{round:5000}"))]);
        assert_eq!(world.step(), QUIET);
    }
    assert!(world.memory_bytes() < 1_000_000, "10 MB were written: {}", world.memory_bytes());
    assert_eq!(world.read::<Vec<Value>>(wren, "kit"), kit);
    world.write(gate, "word", "barley".to_owned());
    assert_eq!(world.step(), ["-Enter", "+Wait"]);
}
