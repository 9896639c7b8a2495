@tool
extends EditorPlugin
## Runs inside the editor, to which `.ci/godot` connects the demo. It prints what works.


func _ready() -> void:
	await _until(func() -> bool: return not EditorInterface.get_resource_filesystem().is_scanning())
	print("listening")
	var tab: Node = await _until(
		func() -> Node: return get_tree().root.find_child("sbvm", true, false)
	)
	var list: ItemList = tab.find_children("", "ItemList", true, false)[0]
	var panes := tab.find_children("", "RichTextLabel", true, false)
	await _until(_show_and_count.bind(tab, list))
	list.item_selected.emit(1)
	await _until(func() -> bool: return "Chase" in panes[0].get_parsed_text())
	await _until(func() -> bool: return "post = point(520.0, 330.0" in panes[1].get_parsed_text())
	print("ok   the debugger's tab")

	var path := "res://story/pasture.sbproj"
	FileAccess.open("res://story/more.sb", FileAccess.WRITE).store_string("\n\nbehavior {")
	await _until(
		func() -> bool:
			return (
				"more.sb" in ResourceLoader.load(path, "", ResourceLoader.CACHE_MODE_IGNORE).errors
			)
	)
	DirAccess.remove_absolute("res://story/more.sb")
	print("ok   an import on save")

	EditorInterface.get_script_editor().goto_help("class_name:SbvmWorld")
	await _until(_has_help.bind("Spawns count entities without nodes"))
	print("ok   the help")
	get_tree().quit()


func _show_and_count(tab: Node, list: ItemList) -> bool:
	var node := tab
	while node is Control:
		(node as Control).show()
		node = node.get_parent()
	return list.item_count == 3


func _has_help(text: String) -> bool:
	var pages := EditorInterface.get_script_editor().find_children("", "RichTextLabel", true, false)
	return pages.any(func(page: RichTextLabel) -> bool: return text in page.get_parsed_text())


func _until(condition: Callable) -> Variant:
	while not condition.call():
		await get_tree().create_timer(0.1).timeout
	return condition.call()
