extends "suite.gd"
## The demo, as it is played from its sources or from an exported pack.


func test_it_plays_and_outlasts_a_change_of_scene() -> void:
	for visit in 2:
		get_tree().change_scene_to_file("res://pasture.tscn")
		await get_tree().scene_changed
		var pasture := get_tree().current_scene
		var world: SbvmWorld = pasture.get_node("World")
		var sheep := PackedInt32Array(range(30000))
		var before: PackedVector2Array = world.get_many(sheep, "position")
		for frame in 240:
			await get_tree().physics_frame
		same(world.get_many(sheep, "position") != before, true)
		same((pasture.get_node("Wolf") as Node2D).position.x > 400, true)
		same((pasture.get_node("Tansy") as Node2D).position.x < 500, true)
		await get_tree().process_frame
	get_tree().unload_current_scene()


func test_it_loads_on_another_thread() -> void:
	ResourceLoader.load_threaded_request("res://pasture.tscn")
	same(ResourceLoader.load_threaded_get("res://pasture.tscn") is PackedScene, true)
