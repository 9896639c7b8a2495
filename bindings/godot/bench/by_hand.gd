extends RefCounted
## The tree flattened by hand, over packed arrays, in one loop without calls.

enum Deed { DRINK_POTION, FLEE, STRIKE, APPROACH, FIND_FOOD, EAT, MOVE_A, SCAN_A, MOVE_B, SCAN_B }

## In ticks, for each deed.
const LENGTHS: PackedInt32Array = [19, 43, 17, 31, 37, 29, 41, 23, 47, 13]

var starts := PackedInt32Array([0, 0, 0, 0, 0, 0, 0, 0, 0, 0])

var _fields: Dictionary
## For each NPC: the first deed of its branch, its deed, and the tick at which that ends.
var _branches := PackedInt32Array()
var _deeds := PackedInt32Array()
var _ends := PackedInt32Array()


func _init(fields: Dictionary) -> void:
	_fields = fields
	_branches.resize(fields.health.size())
	_branches.fill(-1)
	_deeds = _branches.duplicate()
	_ends = _branches.duplicate()


func step(tick: int, keys: PackedInt32Array, written: PackedFloat64Array) -> void:
	var health: PackedInt32Array = _fields.health
	var distances: PackedFloat64Array = _fields.enemy_distance
	var hunger: PackedFloat64Array = _fields.hunger
	var potions: PackedInt32Array = _fields.potions
	var allies: PackedInt32Array = _fields.allies
	var branches := _branches
	var ends := _ends
	for i in keys.size():
		distances[keys[i]] = written[i]
	for npc in health.size():
		var branch: int
		if health[npc] < 20:
			branch = Deed.DRINK_POTION if potions[npc] > 0 else Deed.FLEE
		elif distances[npc] < 30.0 and allies[npc] > 0:
			branch = Deed.STRIKE if distances[npc] < 5.0 else Deed.APPROACH
		else:
			branch = Deed.FIND_FOOD if hunger[npc] > 0.8 else Deed.MOVE_A
		var deed := branch
		if branch == branches[npc]:
			if ends[npc] > tick:
				continue
			deed = _deeds[npc] + 1
			# A tree that has finished starts over on the next tick.
			if deed <= Deed.FIND_FOOD or deed == Deed.MOVE_A or deed > Deed.SCAN_B:
				branches[npc] = -1
				continue
		branches[npc] = branch
		_deeds[npc] = deed
		ends[npc] = tick + LENGTHS[deed]
		starts[deed] += 1
