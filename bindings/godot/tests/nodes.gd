extends "suite.gd"

const STORY := """
event Bell
location Inn { position: point }
template Monk { position: point, afraid: false, mood: calm, friend: entity, uses behaviors: Live }
character Abbot from Monk { }
enum Mood { calm, cross }
behavior Live {
	choose {
		if(afraid) { Flee }
		then { GoTo(speed: 2.5, place: Inn), Knock, Pray, Doze }
	}
}
life_arc Vow { state novice { on enter { Monk.mood: calm } on Bell -> sworn } state sworn { } }
"""


class Monk:
	extends Node2D
	signal arrived
	var deeds := []
	var going: SbvmAction
	var is_answered := true

	func go_to(place: Node2D, speed: float, action: SbvmAction) -> void:
		deeds.append("go %s %s" % [place.name if place else &"nowhere", speed])
		going = action
		action.halted.connect(func() -> void: deeds.append("halted"))
		await arrived

	func knock() -> bool:
		deeds.append("knock")
		return is_answered

	func pray(action: SbvmAction) -> SbvmAction:
		deeds.append("pray")
		going = action
		return action

	func flee(action: SbvmAction, pace := 3) -> SbvmAction:
		deeds.append("flee %d" % pace)
		return action


func test_methods_get_arguments_by_name_and_may_await() -> void:
	var world := world_of(STORY)
	var monk := Monk.new()
	var inn := Node2D.new()
	inn.name = "Door"
	cast(inn, "Inn")
	cast(monk, "Abbot")
	tick(world, 3)
	same(monk.deeds, ["go Door 2.5"])
	monk.arrived.emit()
	tick(world, 4)
	same(monk.deeds, ["go Door 2.5", "knock", "pray"])
	monk.going.succeed()
	same(monk.going.is_running(), false)
	tick(world)
	logged("takes `Doze`, so it succeeds at once")


func test_false_fails_an_action() -> void:
	var world := world_of(STORY)
	var monk := Monk.new()
	monk.is_answered = false
	cast(monk, "Abbot")
	tick(world)
	monk.arrived.emit()
	tick(world, 3)
	same(monk.deeds, ["go nowhere 2.5", "knock", "go nowhere 2.5"])


func test_a_halt_reaches_a_method_before_the_next_start() -> void:
	var world := world_of(STORY)
	var monk := Monk.new()
	var npc := cast(monk, "Abbot")
	tick(world)
	npc.set_field("afraid", true)
	tick(world)
	monk.arrived.emit()
	tick(world)
	same(monk.deeds, ["go nowhere 2.5", "halted", "flee 3"])
	same(monk.going.is_running(), false)


func test_the_position_is_fed_in_2d_and_3d() -> void:
	var world := world_of("template Post { position: point }")
	var flat := Node2D.new()
	var solid := Node3D.new()
	cast(flat, "Post")
	cast(solid, "Post")
	flat.position = Vector2(1, 2)
	solid.position = Vector3(3, 4, 5)
	tick(world)
	same(world.get_field(flat, "position"), Vector3(1, 2, 0))
	same(world.get_field(solid, "position"), Vector3(3, 4, 5))


func test_events_arcs_and_references() -> void:
	var world := world_of(STORY)
	var monk := Monk.new()
	var npc := cast(monk, "Abbot")
	var states := []
	npc.state_entered.connect(func(_arc: StringName, state: String) -> void: states.append(state))
	tick(world)
	npc.send("Bell")
	tick(world)
	same(states, ["novice", "sworn"])
	npc.set_field("mood", "cross")
	npc.set_field("friend", monk)
	same(npc.get_field("mood"), &"cross")
	same(world.node_of(npc.get_field("friend")), monk)


func test_a_node_outside_the_tree_pauses_and_keeps_its_state() -> void:
	var world := world_of(STORY)
	var monk := Monk.new()
	cast(monk, "Abbot")
	tick(world)
	remove_child(monk)
	monk.arrived.emit()
	tick(world, 2)
	same(monk.deeds.size(), 1)
	add_child(monk)
	tick(world)
	same(monk.deeds.back(), "knock")


func test_a_declared_character_goes_on_in_the_next_node() -> void:
	var world := world_of(STORY)
	var first := Monk.new()
	cast(first, "Abbot")
	tick(world)
	first.arrived.emit()
	tick(world, 2)
	first.free()
	var second := Monk.new()
	cast(second, "Abbot")
	tick(world)
	same(second.deeds, ["pray"])


func test_a_save_finds_its_nodes_again() -> void:
	var source := STORY.replace("character Abbot from Monk { }", "")
	var world := world_of(source)
	var monk := Monk.new()
	cast(monk, "Monk").set_field("afraid", true)
	monk.name = "Cuthbert"
	tick(world)
	var saves := [world.save(), FileAccess.get_file_as_bytes("res://tests/monk.save")]
	if OS.has_environment("SBVM_WRITE_SAVE"):
		FileAccess.open(OS.get_environment("SBVM_WRITE_SAVE"), FileAccess.WRITE).store_buffer(
			saves[0]
		)
	for save: PackedByteArray in saves:
		monk.free()
		world.free()
		world = world_of(source)
		same(world.restore(save), true)
		tick(world)
		monk = Monk.new()
		monk.name = "Cuthbert"
		cast(monk, "Monk")
		tick(world)
		world.restore(save)
		tick(world)
		same(monk.deeds, ["flee 3", "flee 3"])


class Lookout:
	extends Node
	var world: SbvmWorld
	var has_shouted := false

	func sees(within: int) -> bool:
		if world:
			world.spawn("Lookout")
		return within > 3

	func shout() -> void:
		has_shouted = true


func test_a_check_is_answered_within_the_tick() -> void:
	var world := world_of(
		"""template Lookout { reach: 2, uses behaviors: B }
		behavior B { then { Sees(within: reach), Shout } }""",
		"checks = ['Sees']"
	)
	var lookout := Lookout.new()
	var npc := cast(lookout, "Lookout")
	tick(world)
	same(lookout.has_shouted, false)
	npc.set_field("reach", 4)
	lookout.world = world
	tick(world)
	same(lookout.has_shouted, true)
	logged("a check cannot use the world")


func test_a_conformance_case_by_signals() -> void:
	var folder := "res://tests/a-start-halts-all-but-its-neighbours/"
	var world := world_of(FileAccess.get_file_as_string(folder + "world.sb"))
	var npc := cast(Node.new(), "Ada")
	var events := []
	var note := func(action: SbvmAction, event: String) -> void:
		events.append([world.get_time() - 1, event, String(action.name)])
	npc.action_started.connect(note.bind("start"))
	npc.action_halted.connect(note.bind("halt"))
	var writes := {1: ["bored", true], 3: ["fire", true], 4: ["fire", false]}
	for number in 7:
		if number in writes:
			npc.set_field(writes[number][0], writes[number][1])
		if number == 6:
			world.despawn(npc)
		tick(world)
	var expected := []
	for line in FileAccess.get_file_as_string(folder + "expected.jsonl").split("\n", false):
		var event: Dictionary = JSON.parse_string(line)
		expected.append([event.tick, event.event, event.action])
	same(expected.size(), 12)
	same(events, expected)
