extends Node
## What all tests share. An error or a warning that a test does not expect fails it.


class Log:
	extends Logger
	var lines: Array[String] = []

	func _log_error(
		_function: String,
		file: String,
		line: int,
		code: String,
		rationale: String,
		_notify: bool,
		_type: int,
		_traces: Array[ScriptBacktrace]
	) -> void:
		lines.append("%s:%d %s%s" % [file, line, code, rationale])


var _log := Log.new()
var _failures: Array[String] = []


func _init() -> void:
	OS.add_logger(_log)


func problems() -> Array[String]:
	OS.remove_logger(_log)
	return _failures + _log.lines


func same(actual: Variant, expected: Variant) -> void:
	if typeof(actual) != typeof(expected) or actual != expected:
		_failures.append("expected %s, got %s" % [var_to_str(expected), var_to_str(actual)])


## Since the last call, something was logged, and the last of it has this text.
func logged(text: String) -> void:
	if _log.lines.is_empty() or text not in _log.lines.back():
		_failures.append("expected an error with '%s', got %s" % [text, _log.lines])
	_log.lines.clear()


func world_of(source: String, settings := "") -> SbvmWorld:
	var world := SbvmWorld.new()
	world.project = SbvmProject.compile({"world.sb": source, "sbvm.toml": settings})
	world.auto_tick = false
	add_child(world)
	return world


## Gives `actor` an SbvmNpc, and puts it into the tree.
func cast(actor: Node, template: String) -> SbvmNpc:
	var npc := SbvmNpc.new()
	npc.name = "Npc"
	npc.template = template
	actor.add_child(npc)
	add_child(actor)
	return npc


func tick(world: SbvmWorld, count := 1) -> void:
	for i in count:
		world.tick(1)
