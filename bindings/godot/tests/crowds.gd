extends "suite.gd"

const STORY := """
enum Mood { calm, cross }
event Horn
template Ox {
	position: point, load: 0, pace: 1.0, tired: false, mood: calm, mate: entity, herd: [entity]
	uses behaviors: Live
}
behavior Live { choose { on(Horn) { Stop } then { Pull(weight: load, to: position), Stop } } }
"""


func test_batches_start_halt_and_complete() -> void:
	var world := world_of(STORY)
	var oxen := world.spawn_many("Ox", 3, 10)
	var batches: Array[SbvmBatch] = []
	var note := func(batch: SbvmBatch) -> void: batches.append(batch)
	world.on_action("Pull", note)
	world.on_action("Stop", note)
	world.actions_halted.connect(note)
	world.set_many(oxen, "load", PackedInt32Array([5, 6, 7]))
	tick(world, 2)
	var pull: SbvmBatch = batches.pop_back()
	same([batches, pull.entities, pull.keys], [[], oxen, PackedInt32Array([10, 11, 12])])
	same(pull.arguments.weight, PackedInt64Array([5, 6, 7]))
	same(pull.arguments.to, PackedVector3Array([Vector3.ZERO, Vector3.ZERO, Vector3.ZERO]))

	world.send_many(PackedInt32Array([12]), "Horn")
	tick(world)
	same([batches[0].name, batches[0].keys], [&"Pull", PackedInt32Array([12])])
	same([batches[1].name, batches.size()], [&"Stop", 2])
	world.complete(pull.tickets)
	tick(world)
	same([batches[2].name, batches[2].keys], [&"Stop", PackedInt32Array([10, 11])])


func test_each_packed_array_is_written_and_read() -> void:
	var world := world_of(STORY)
	var oxen := world.spawn_many("Ox", 2, 0)
	var swapped := PackedInt64Array([oxen[1], oxen[0]])
	var places := PackedVector3Array([Vector3(1, 2, 0), Vector3(3, 4, 0)])
	for case: Array in [
		["position", PackedVector2Array([Vector2(1, 2), Vector2(3, 4)]), places],
		["position", places, places],
		["load", PackedByteArray([1, 2]), PackedInt64Array([1, 2])],
		["pace", PackedFloat32Array([0.5, 2]), PackedFloat64Array([0.5, 2])],
		["tired", PackedByteArray([0, 9]), PackedByteArray([0, 1])],
		["mood", PackedStringArray(["cross", "calm"]), PackedStringArray(["cross", "calm"])],
		["mate", PackedInt32Array([1, -1]), PackedInt64Array([oxen[1], 0])],
		["mate", swapped, swapped],
	]:
		same(world.set_by_key(case[0], case[1]), true)
		same(world.get_many(oxen, case[0]), case[2])
	world.set_lists(oxen, "herd", PackedInt32Array([1, 0]), PackedInt32Array([2, 2]))
	same(world.get_field(oxen[0], "herd"), swapped)


func test_a_start_that_a_race_ends_at_once_is_left_out() -> void:
	var world := world_of(
		"template Ox { n: 0, uses behaviors: B } behavior B { race { Pull(n: n), wait(until: n == 1) } }"
	)
	world.spawn_many("Ox", 3, 0)
	world.set_by_key("n", PackedInt32Array([0, 1, 2]))
	var seen := []
	world.on_action("Pull", func(batch: SbvmBatch) -> void: seen.append(batch.arguments.n))
	tick(world)
	same(seen, [PackedInt64Array([0, 2])])


func test_a_handler_answers_checks() -> void:
	var world := world_of(
		"template Ox { uses behaviors: B } behavior B { then { IsFed, Pull } }",
		"checks = ['IsFed']"
	)
	world.spawn_many("Ox", 3, 0)
	var seen := []
	world.on_action("IsFed", func(_batch: SbvmBatch) -> Array: return [true, false, true])
	world.on_action("Pull", func(batch: SbvmBatch) -> void: seen.append(batch.keys))
	tick(world)
	same(seen, [PackedInt32Array([0, 2])])
