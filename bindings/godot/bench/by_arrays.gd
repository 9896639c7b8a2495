extends RefCounted

const ByHand := preload("by_hand.gd")

var starts := PackedInt32Array([0, 0, 0, 0, 0, 0, 0, 0, 0, 0])

var _world: SbvmWorld
var _due: Array[PackedInt64Array] = []
var _tick := 0


func _init(world: SbvmWorld, fields: Dictionary) -> void:
	_world = world
	_due.resize(64)
	world.spawn_many("Guard", fields.health.size(), 0)
	for field: String in fields:
		world.set_by_key(field, fields[field])
	for deed: String in ByHand.Deed:
		world.on_action(deed.to_pascal_case(), _start.bind(ByHand.Deed[deed]))


func step(tick: int, keys: PackedInt32Array, distances: PackedFloat64Array) -> void:
	_tick = tick
	_world.complete(_due[tick % 64])
	_due[tick % 64].clear()
	_world.set_many(keys, "enemy_distance", distances)
	_world.tick(0.016)


func _start(batch: SbvmBatch, deed: int) -> void:
	starts[deed] += batch.size()
	_due[(_tick + ByHand.LENGTHS[deed]) % 64].append_array(batch.tickets)
