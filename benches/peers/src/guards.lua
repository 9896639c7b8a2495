-- The guards' tree, flattened by hand, over the host's columns.

local ffi = require("ffi")

---@type lightuserdata[], integer, integer[]
local columns, count, lengths = ...

local health = ffi.cast("const uint8_t *", columns[1])
local potions = ffi.cast("const uint8_t *", columns[2])
local allies = ffi.cast("const uint8_t *", columns[3])
local enemy_distance = ffi.cast("const double *", columns[4])
local hunger = ffi.cast("const double *", columns[5])
local length = ffi.new("int32_t[10]", lengths)

local IDLE = 255
local STARTED, SUCCEEDED, HALTED = 0, 10, 20
local running = ffi.new("uint8_t[?]", count, IDLE)
local due = ffi.new("int32_t[?]", count)

---@param tally ffi.cdata*
---@param event integer
---@param npc integer
local function note(tally, event, npc)
  tally[event] = tally[event] + (npc + 1) * (npc + 1)
end

---@param npc integer
---@return integer first, integer last the actions to carry out in turn
local function plan(npc)
  if health[npc] < 20 then
    if potions[npc] > 0 then return 0, 0 end
    return 1, 1
  elseif enemy_distance[npc] < 30.0 and allies[npc] > 0 then
    if enemy_distance[npc] < 5.0 then return 2, 2 end
    return 3, 3
  elseif hunger[npc] > 0.8 then
    return 4, 5
  end
  return 6, 9
end

---@param _ integer
---@param address lightuserdata
local function decide(_, address)
  local tally = ffi.cast("int64_t *", address)
  for npc = 0, count - 1 do
    local first = plan(npc)
    note(tally, first, npc)
    if first == 4 then
      note(tally, 5, npc)
    elseif first == 6 then
      note(tally, 7, npc)
      note(tally, 8, npc)
      note(tally, 9, npc)
    end
  end
end

---@param tick integer
---@param address lightuserdata
local function crowd(tick, address)
  local tally = ffi.cast("int64_t *", address)
  for npc = 0, count - 1 do
    local first, last = plan(npc)
    local action = running[npc]
    local is_on_plan = action >= first and action <= last
    if not is_on_plan or due[npc] <= tick then
      if action ~= IDLE then
        note(tally, (due[npc] > tick and HALTED or SUCCEEDED) + action, npc)
      end
      action = is_on_plan and action + 1 or first
      if action > last then
        running[npc] = IDLE
      else
        note(tally, STARTED + action, npc)
        running[npc] = action
        due[npc] = tick + length[action]
      end
    end
  end
end

return { decide = decide, crowd = crowd }
