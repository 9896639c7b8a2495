-- The raiders' tree, flattened by hand, over the host's columns.

local ffi = require("ffi")

-- Each way through the loop is a side trace. Raised limits leave room for all of them.
require("jit.opt").start("maxside=1000", "maxtrace=4000", "maxmcode=8192")

---@type lightuserdata[], integer, integer[]
local columns, count, lengths = ...

-- Indices are signed, since a trace turns an unsigned one into a float and back.
local health = ffi.cast("const uint8_t *", columns[1])
local hunger = ffi.cast("const double *", columns[2])
local distance = ffi.cast("const double *", columns[3])
local foe = ffi.cast("const int32_t *", columns[4])
local hut = ffi.cast("const int32_t *", columns[5])
local band = ffi.cast("const int32_t *", columns[6])
local burning = ffi.cast("const uint8_t *", columns[7])
local length = ffi.new("int32_t[10]", lengths)

local DOUSE, SHOUT, RUN, FINISH, HIT, RETURN, EAT, WALK, REST = 0, 1, 2, 3, 4, 5, 6, 7, 9
local IDLE = 255
local STARTED, HALTED = 1, 2
local running = ffi.new("uint8_t[?]", count, IDLE)
local due = ffi.new("int32_t[?]", count)

---`Checksum::note`. The product is exact in a float for a hundred million raiders.
---@param checksum ffi.cdata*
---@param event integer
---@param action integer
---@param npc integer
---@param target integer
local function note(checksum, event, action, npc, target)
  checksum[0] = checksum[0] + ((npc + 1) * 31 + target + 1) * (event * 1000003 + action * 7919 + 1)
end

---Unrolled, since an inner loop would get a trace of its own.
---@param npc integer
---@return boolean
local function has_help(npc)
  local at = 4 * npc
  return health[band[at]] > 80
    or health[band[at + 1]] > 80
    or health[band[at + 2]] > 80
    or health[band[at + 3]] > 80
end

---@param npc integer
---@return integer first, integer last the actions to carry out in turn
local function plan(npc)
  if burning[hut[npc]] ~= 0 then
    return DOUSE, DOUSE
  elseif health[npc] < 20 then
    if has_help(npc) then return SHOUT, SHOUT end
    return RUN, RUN
  elseif distance[npc] < 10.0 and health[foe[npc]] > 0 then
    if health[foe[npc]] < 30 then return FINISH, FINISH end
    return HIT, HIT
  elseif hunger[npc] > 0.8 then
    return RETURN, EAT
  end
  return WALK, REST
end

---@param npc integer
---@param action integer
---@return integer number the spawn number of the action's target, or 0
local function target_of(npc, action)
  if action == DOUSE or action == RETURN then return count + hut[npc] + 1 end
  if action == FINISH or action == HIT then return foe[npc] + 1 end
  return 0
end

---@param tick integer
---@param address lightuserdata
return function(tick, address)
  local checksum = ffi.cast("int64_t *", address)
  for npc = 0, count - 1 do
    local first, last = plan(npc)
    local action = running[npc]
    local is_on_plan = action >= first and action <= last
    if not is_on_plan or due[npc] <= tick then
      if action ~= IDLE and due[npc] > tick then
        note(checksum, HALTED, action, npc, 0)
      end
      action = is_on_plan and action + 1 or first
      if action > last then
        running[npc] = IDLE
      else
        note(checksum, STARTED, action, npc, target_of(npc, action))
        running[npc] = action
        due[npc] = tick + length[action]
      end
    end
  end
end
