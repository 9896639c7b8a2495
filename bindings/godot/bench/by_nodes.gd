extends RefCounted

const ByHand := preload("by_hand.gd")


class Guard:
	extends Node2D
	var start: Callable

	func drink_potion(action: SbvmAction) -> SbvmAction:
		return start.call(action, ByHand.Deed.DRINK_POTION)

	func flee(action: SbvmAction) -> SbvmAction:
		return start.call(action, ByHand.Deed.FLEE)

	func strike(action: SbvmAction) -> SbvmAction:
		return start.call(action, ByHand.Deed.STRIKE)

	func approach(action: SbvmAction) -> SbvmAction:
		return start.call(action, ByHand.Deed.APPROACH)

	func find_food(action: SbvmAction) -> SbvmAction:
		return start.call(action, ByHand.Deed.FIND_FOOD)

	func eat(action: SbvmAction) -> SbvmAction:
		return start.call(action, ByHand.Deed.EAT)

	func move_a(action: SbvmAction) -> SbvmAction:
		return start.call(action, ByHand.Deed.MOVE_A)

	func scan_a(action: SbvmAction) -> SbvmAction:
		return start.call(action, ByHand.Deed.SCAN_A)

	func move_b(action: SbvmAction) -> SbvmAction:
		return start.call(action, ByHand.Deed.MOVE_B)

	func scan_b(action: SbvmAction) -> SbvmAction:
		return start.call(action, ByHand.Deed.SCAN_B)


var starts := PackedInt32Array([0, 0, 0, 0, 0, 0, 0, 0, 0, 0])

var _world: SbvmWorld
var _npcs: Array[SbvmNpc] = []
var _due: Array[Array] = []
var _tick := 0


func _init(world: SbvmWorld, fields: Dictionary) -> void:
	_world = world
	_due.resize(64)
	for key: int in fields.health.size():
		var guard := Guard.new()
		var npc := SbvmNpc.new()
		guard.start = _start
		npc.template = "Guard"
		for field: String in fields:
			npc.fields[field] = fields[field][key]
		guard.add_child(npc)
		world.add_child(guard)
		_npcs.append(npc)


func step(tick: int, keys: PackedInt32Array, distances: PackedFloat64Array) -> void:
	_tick = tick
	for action: SbvmAction in _due[tick % 64]:
		action.succeed()
	_due[tick % 64].clear()
	for i in keys.size():
		_npcs[keys[i]].set_field(&"enemy_distance", distances[i])
	_world.tick(0.016)


func _start(action: SbvmAction, deed: int) -> SbvmAction:
	starts[deed] += 1
	_due[(_tick + ByHand.LENGTHS[deed]) % 64].append(action)
	return action
