extends SceneTree
## `crowd`'s tree on sbvm, beside the same logic written by hand. Both get the same writes, and must
## start as many of each action. The argument divides the crowds, for a quick check.

const ByHand := preload("by_hand.gd")
const ByArrays := preload("by_arrays.gd")
const ByNodes := preload("by_nodes.gd")

const WARM_UP := 120
const TICKS := 300


func _initialize() -> void:
	await process_frame
	var arguments := OS.get_cmdline_user_args()
	var share := 1.0 / (arguments[0].to_int() if arguments else 1)
	print("| NPCs | as | sbvm | hand-written GDScript | speed |\n|---|---|---|---|---|")
	var agree := _race(ByArrays, "packed arrays", int(100000 * share))
	agree = _race(ByNodes, "nodes", int(2000 * share)) and agree
	quit(0 if agree else 1)


func _race(way: GDScript, title: String, count: int) -> bool:
	seed(1)
	var fields := {
		"health": PackedInt32Array(_draws(count, randi_range.bind(0, 100))),
		"enemy_distance": PackedFloat64Array(_draws(count, randf_range.bind(0, 100))),
		"hunger": PackedFloat64Array(_draws(count, randf)),
		"potions": PackedInt32Array(_draws(count, randi_range.bind(0, 1))),
		"allies": PackedInt32Array(_draws(count, randi_range.bind(0, 1))),
	}
	var world := SbvmWorld.new()
	world.project = SbvmProject.compile(
		{"w.sb": FileAccess.get_file_as_string("res://bench/crowd.txt")}
	)
	world.auto_tick = false
	root.add_child(world)
	var sides: Array = [way.new(world, fields), ByHand.new(fields.duplicate(true))]
	var times := [0, 0]
	for tick in WARM_UP + TICKS:
		var keys := PackedInt32Array(_draws(ceili(count / 100.0), randi_range.bind(0, count - 1)))
		var distances := PackedFloat64Array(_draws(keys.size(), randf_range.bind(0, 100)))
		for side in 2:
			var start := Time.get_ticks_usec()
			sides[side].step(tick, keys, distances)
			times[side] += Time.get_ticks_usec() - start if tick >= WARM_UP else 0
	var scale := 1000.0 / TICKS / count
	var row := [count, title, times[0] * scale, times[1] * scale, float(times[1]) / times[0]]
	print("| %d | %s | %.1f | %.1f | %.1fx |" % row)
	world.free()
	if sides[0].starts != sides[1].starts:
		printerr("they differ: ", sides[0].starts, " and ", sides[1].starts)
	return sides[0].starts == sides[1].starts


func _draws(count: int, draw: Callable) -> Array:
	return range(count).map(draw.unbind(1))
