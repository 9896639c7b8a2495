extends "suite.gd"

const SOURCE := "res://story/pasture.sb"


func _save(text: String) -> void:
	FileAccess.open(SOURCE, FileAccess.WRITE).store_string(text)


func _play(seconds: float) -> void:
	var end := Time.get_ticks_msec() + seconds * 1000
	while Time.get_ticks_msec() < end:
		await get_tree().physics_frame


func test_a_running_game_takes_up_an_edit_and_outlasts_a_typo() -> void:
	var source := FileAccess.get_file_as_string(SOURCE)
	var pasture: Node = (load("res://pasture.tscn") as PackedScene).instantiate()
	add_child(pasture)
	var world: SbvmWorld = pasture.get_node("World")
	await _play(0.1)

	_save(source.replace("Fright: 90.0", "Fright 90.0"))
	await _play(1)
	logged("res://story/pasture.sb:2 ")
	var time := world.get_time()

	_save(
		source.replace("each(haunt in haunts) {", "if(true) {").replace(
			"to: haunt", "to: point(5.0, 5.0)"
		)
	)
	var changes: PackedStringArray = await world.reloaded
	_save(source)
	same([changes.size(), "Prowl" in changes[0], world.get_time() > time], [1, true, true])
	same("each" in world.explain("Wolf"), false)
