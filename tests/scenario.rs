//! Scenarios as a library, as benchmarks use them.

use sbvm_scenario::Scenario;

#[test]
fn what_a_jitter_refers_to_is_scaled_with_the_crowd() {
    let source = "template Hut { burning: false }
        template Well { dry: false }
        template Hen { home: entity, uses behaviors: B }
        behavior B { Peck }";
    let text = "spawn = { Hen = 50, Hut = 10, Well = 3 }
        jitter = [{ template = 'Hen', field = 'home', share = 0.0, to = 'Hut' }]";
    let program = sbvm::compile_str(source).unwrap();
    let scenario = Scenario::parse("scenario.toml", text.as_bytes()).unwrap();
    for (npcs, expected) in
        [(None, [50, 10, 3]), (Some(1000), [1000, 200, 3]), (Some(2), [2, 1, 3])]
    {
        let mut world = scenario.world(&program).unwrap();
        scenario.populate(&mut world, npcs).unwrap();
        let counts = ["Hen", "Hut", "Well"].map(|name| world.entities_of(name).unwrap().count());
        assert_eq!(counts, expected, "{npcs:?}");
    }
}
