extends SceneTree
## Runs each `test_` method of the suites that are named after `--`, and exits with 1 if one fails.


func _initialize() -> void:
	var failures := 0
	var count := 0
	await process_frame
	for path in OS.get_cmdline_user_args():
		var script: GDScript = load("res://tests/%s.gd" % path)
		for method in script.get_script_method_list():
			if method.name.begins_with("test_"):
				var suite: Node = script.new()
				root.add_child(suite)
				await suite.call(method.name)
				var problems: Array = suite.call("problems")
				print("FAIL " if problems else "ok   ", method.name, " ", "\n".join(problems))
				failures += problems.size()
				count += 1
				suite.free()
	quit(0 if count > 0 and failures == 0 else 1)
