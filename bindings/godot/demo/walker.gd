extends Node2D
## A character. Its SbvmNpc child calls the method that is named after each action.

@export var colour := Color(0.15, 0.35, 0.8)

var _line := ""


func walk(to: Vector2, speed: float, action: SbvmAction) -> void:
	while action.is_running() and position != to:
		await _step_towards(to, speed)


func chase(whom: Node2D, speed: float, action: SbvmAction) -> void:
	while action.is_running() and is_instance_valid(whom):
		await _step_towards(whom.position, speed)


func say(line: String) -> void:
	_show(line)
	await get_tree().create_timer(2.0).timeout
	_show("")


func _step_towards(goal: Vector2, speed: float) -> void:
	position = position.move_toward(goal, speed * get_physics_process_delta_time())
	await get_tree().physics_frame


func _show(line: String) -> void:
	_line = line
	queue_redraw()


func _draw() -> void:
	var label := '%s: "%s"' % [name, _line] if _line else String(name)
	draw_circle(Vector2.ZERO, 12, Color.BLACK)
	draw_circle(Vector2.ZERO, 10, colour)
	draw_string_outline(ThemeDB.fallback_font, Vector2(16, 6), label, 0, -1, 20, 10, Color.BLACK)
	draw_string(ThemeDB.fallback_font, Vector2(16, 6), label, 0, -1, 20)
