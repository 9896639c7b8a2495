extends "suite.gd"
## No slip of a script may crash the engine.

const STORY := "template Imp { n: 0, kit: list, uses behaviors: B } behavior B { Act(n: n) }"


class Imp:
	extends Node2D
	var deed: Callable
	var last: SbvmAction

	func act(action: SbvmAction) -> SbvmAction:
		last = action
		if deed:
			deed.call()
		return action


class Misnamed:
	extends Node

	func act(_m: int) -> void:
		pass


class Mistyped:
	extends Node

	func act(_n: Vector2) -> void:
		pass


func test_wrong_names_and_types_are_told() -> void:
	var world := world_of(STORY)
	var imp := world.spawn("Imp")
	var gone := Node.new()
	gone.free()
	var endless := []
	endless.append(endless)
	for case: Array in [
		["spawn", ["Imb"], "did you mean `Imp`?"],
		["get_field", [imp, "m"], "`m`"],
		["set_field", [imp, "n", "three"], "has the type int"],
		["set_field", [imp, "n", Color.RED], "Color"],
		["set_field", [imp, "kit", endless], "nests more than"],
		["set_field", [0, "n", 1], "0 is not an entity"],
		["set_field", [self, "n", 1], "is not an entity"],
		["set_field", [1.5, "n", 1], "expected an entity"],
		["send", [imp, "Bell"], "`Bell`"],
		["set_many", [PackedInt64Array([imp]), "n", PackedInt32Array([1, 2])], "2"],
		["set_many", [[imp], "n", PackedInt32Array([1])], "PackedInt64Array"],
		["set_many", [PackedInt32Array([4]), "n", PackedInt32Array([1])], "the key 4"],
		["set_by_key", ["n", PackedFloat32Array([1])], "int"],
		["spawn_many", ["Imp", -1], "cannot spawn -1"],
		["spawn_many", ["Imp", 1 << 50], "limit"],
		["spawn_many", ["Imp", 2, 1 << 40], "too large for a key"],
		["on_action", ["Akt", same], "did you mean `Act`?"],
		["on_action", ["Act", Callable()], "must be a method"],
		["restore", [PackedByteArray([1, 2, 3])], "snapshot"],
		["tick", [NAN], "a tick cannot be NaN"],
	]:
		world.callv(case[0], case[1])
		logged(case[2])
	endless.clear()
	world.find(gone)
	logged("is not an entity")


func test_a_method_that_does_not_fit_is_told() -> void:
	var world := world_of(STORY)
	cast(Misnamed.new(), "Imp")
	tick(world)
	logged("`act` has a parameter `m`, but the story gives it (n)")
	cast(Mistyped.new(), "Imp")
	tick(world)
	logged("`act` does not take what the story gives it")


func test_what_is_missing_is_told() -> void:
	var npc := cast(Node.new(), "Imp")
	logged("needs an SbvmWorld")
	npc.set_field("n", 1)
	logged("is in no world")
	var world := world_of("behavior B {\n then {")
	logged("world.sb:2")
	tick(world)
	logged("has not compiled")
	world.project = null
	tick(world)
	logged("has no `project`")


func test_a_handler_may_use_the_world() -> void:
	var world := world_of(STORY)
	var imp := Imp.new()
	var npc := cast(imp, "Imp")
	var save := world.save()
	imp.deed = func() -> void:
		npc.set_field("n", 7)
		world.tick(1)
	tick(world)
	logged("a handler cannot tick the world")
	same(npc.get_field("n"), 7)
	world.restore(save)
	imp.deed = func() -> void: world.restore(save)
	tick(world)
	same(imp.last.is_running(), false)


func test_a_handler_may_free_another_npc() -> void:
	var world := world_of(STORY)
	var first := Imp.new()
	var second := Imp.new()
	cast(first, "Imp")
	var entity := cast(second, "Imp").get_entity()
	first.deed = func() -> void: second.free()
	tick(world, 2)
	same(world.is_alive(entity), false)


func test_a_handler_may_free_the_world_in_its_step() -> void:
	var world := world_of(STORY)
	var holder := Node.new()
	add_child(holder)
	world.reparent(holder)
	var imp := Imp.new()
	cast(imp, "Imp")
	cast(Imp.new(), "Imp")
	imp.deed = func() -> void: holder.free()
	world.auto_tick = true
	await get_tree().physics_frame
	await get_tree().physics_frame
	same([is_instance_valid(world), imp.last.is_running()], [false, false])
	imp.last.succeed()


func test_a_handler_whose_object_is_freed_is_dropped() -> void:
	var world := world_of(STORY)
	var owner_of_it := Node.new()
	world.on_action("Act", owner_of_it.has_meta)
	owner_of_it.free()
	world.spawn("Imp")
	tick(world)
	logged("takes `Act`")


func test_another_thread_is_refused() -> void:
	var world := world_of(STORY)
	var thread := Thread.new()
	thread.start(world.spawn.bind("Imp"))
	same(thread.wait_to_finish(), 0)
	logged("main thread")
