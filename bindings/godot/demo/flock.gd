extends MultiMeshInstance2D
## A crowd without nodes. A script runs for a sheep only when it sets off: the shader moves it.

const FIELD := Vector2(1200, 700)
const LONGEST_TRIP := 128

@export var world: SbvmWorld
@export var count := 30000

## By key: where each is heading, where from, and the frames at which it left and arrives.
var _goals := PackedVector2Array()
var _origins := PackedVector2Array()
var _trips := PackedVector2Array()
## The tickets that are due in each of the next frames, as a ring.
var _due: Array[PackedInt64Array] = []
var _frame := 0


func _ready() -> void:
	multimesh = MultiMesh.new()
	multimesh.use_custom_data = true
	multimesh.use_colors = true
	multimesh.mesh = QuadMesh.new()
	multimesh.instance_count = count
	_due.resize(LONGEST_TRIP)
	_trips.resize(count)
	_trips.fill(Vector2(-1, 0))
	for key in count:
		_goals.append(Vector2(randf(), randf()) * FIELD)
		_origins.append(_goals[key])
		_draw_trip(key, Color.WHITE)

	world.spawn_many("Sheep", count, 0)
	world.set_by_key("position", _goals)
	world.on_action("Amble", _amble)
	world.on_action("Bolt", _bolt)


func _physics_process(_delta: float) -> void:
	_frame += 1
	(material as ShaderMaterial).set_shader_parameter("frame", _frame)
	world.complete(_due[_frame % LONGEST_TRIP])
	_due[_frame % LONGEST_TRIP].clear()


func _amble(batch: SbvmBatch) -> void:
	var ways := PackedVector2Array()
	for key in batch.keys:
		ways.append(Vector2.from_angle(randf() * TAU) * 25)
	_set_off(batch, ways, 90, Color.WHITE)


func _bolt(batch: SbvmBatch) -> void:
	var keys := batch.keys
	var threats: PackedVector2Array = batch.arguments.threat
	var ways := PackedVector2Array()
	for i in keys.size():
		ways.append(threats[i].direction_to(_goals[keys[i]]) * randf_range(30, 110))
	_set_off(batch, ways, 40, Color.GOLD)


func _set_off(batch: SbvmBatch, ways: PackedVector2Array, frames: int, colour: Color) -> void:
	var keys := batch.keys
	var goals := PackedVector2Array()
	for i in keys.size():
		var key := keys[i]
		var progress := minf(inverse_lerp(_trips[key].x, _trips[key].y, _frame), 1)
		_origins[key] = _origins[key].lerp(_goals[key], progress)
		_goals[key] = (_origins[key] + ways[i]).clamp(Vector2.ZERO, FIELD)
		_trips[key] = Vector2(_frame, _frame + frames)
		goals.append(_goals[key])
		_draw_trip(key, colour)
	world.set_many(keys, "position", goals)
	_due[(_frame + frames) % LONGEST_TRIP].append_array(batch.tickets)


func _draw_trip(key: int, colour: Color) -> void:
	# Custom data may have only 16 bits, so the shader counts frames modulo 2048.
	var way := _goals[key] - _origins[key]
	multimesh.set_instance_transform_2d(key, Transform2D(0, _origins[key]))
	multimesh.set_instance_color(key, colour)
	multimesh.set_instance_custom_data(
		key, Color(way.x, way.y, fposmod(_trips[key].x, 2048), _trips[key].y - _trips[key].x)
	)
