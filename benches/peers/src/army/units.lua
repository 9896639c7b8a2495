-- The state machine of `army/hand.rs`, over the game's own tables.

local ffi = require("ffi")
local band = require("bit").band

-- Each way through the loop is a side trace. Raised limits leave room for all of them.
require("jit.opt").start("maxside=5000", "maxtrace=20000", "maxmcode=32768", "maxsnap=2000")

-- Numbers are signed, since a trace turns an unsigned one into a float and back.
ffi.cdef([[
    typedef struct { int32_t x, y; } Point;
    typedef struct { int32_t slot, life; } Id;
    typedef struct { uint8_t verb; Id mark; Point to; } Order;
    typedef struct { int32_t slot; uint8_t act; Id whom; Point to; } Start;
    typedef struct { int32_t state, slot, life, target_slot, target_life; } Mind;
]])

---@type lightuserdata[], integer, integer
local tables, count, beat = ...

local kind = ffi.cast("const uint8_t *", tables[1])
local life = ffi.cast("const int32_t *", tables[2])
local news = ffi.cast("const uint16_t *", tables[3])
local position = ffi.cast("const Point *", tables[4])
local post = ffi.cast("const Point *", tables[5])
local hp = ffi.cast("const int32_t *", tables[6])
local load = ffi.cast("const int32_t *", tables[7])
local diggers = ffi.cast("const int32_t *", tables[8])
local stance = ffi.cast("const uint8_t *", tables[9])
local order = ffi.cast("const Order *", tables[10])
local attacker = ffi.cast("const Id *", tables[11])
local seen = ffi.cast("const Id *", tables[12])

local WORKER, SPEAR, ARCHER, HEALER, DEER = 0, 1, 2, 3, 4
local HIT, ORDERED, DONE, BORN = 4, 32, 128, 256
local TO_WALK, TO_RAID, TO_ATTACK, TO_GATHER = 1, 2, 3, 4
local AGGRESSIVE, DEFENSIVE = 0, 1
local IDLE, WALK, CHASE, STRIKE, HEAL, FLEE = 1, 2, 3, 4, 5, 6
local APPROACH, GATHER, DELIVER, ROAM, NEXT_ORDER = 7, 8, 9, 10, 11
local FREE, IDLING, MARCHING, RETURNING, CHASING, REACHING, PANICKING, COWERING = 0, 1, 2, 3, 4, 5, 6, 7
local STARTLED, APPROACHING, GATHERING, DELIVERING, DUMPING, SHYING, ROAMING, GRAZING = 8, 9, 10, 11, 12, 13, 14, 15
local NO_LIFE = -1
local SLOTS_PER_FRONT, TEAM_SIZE, FIRST_DEPOT = 110, 46, 108

local max_hp = ffi.new("int32_t[7]", 40, 100, 60, 60, 30, 150, 1)
local reach_squared = ffi.new("int32_t[7]", 900, 2500, 48400, 10000, 0, 0, 0)
-- A state's `slot` and `life` are whom it is about; one that waits has its end in `life`.
local minds = ffi.new("Mind[?]", count)
-- What changes from call to call lives in C memory, where traces need not check its type.
---@class Run: ffi.cdata*
---@field starts any
---@field started integer
---@field tick integer
local run = ffi.new("struct { Start *starts; int32_t started, tick; }")

---@param me integer
---@param flags integer
---@return boolean
local function has(me, flags)
    return band(news[me], flags) ~= 0
end

---@param one {x: integer, y: integer}
---@param other {x: integer, y: integer}
---@return integer
local function gap_squared(one, other)
    local dx, dy = one.x - other.x, one.y - other.y
    return dx * dx + dy * dy
end

---@param me integer
---@param state integer
---@param act integer
---@param slot integer
---@param born integer
local function start(me, state, act, slot, born)
    local mind, it = minds[me], run.starts[run.started]
    mind.state, mind.slot, mind.life = state, slot, born
    it.slot, it.act, it.whom.slot, it.whom.life = me, act, slot, born
    if act == WALK then it.to.x, it.to.y = post[me].x, post[me].y else it.to.x, it.to.y = 0, 0 end
    run.started = run.started + 1
end

---Enters a state unless it is in it. After a finished act it rests for a tick.
---@param me integer
---@param state integer
---@param act integer
---@param slot integer
---@param born integer
local function keep(me, state, act, slot, born)
    local mind = minds[me]
    if mind.state ~= state or mind.slot ~= slot or mind.life ~= born then
        start(me, state, act, slot, born)
    elseif has(me, DONE) then
        mind.state = FREE
    end
end

---@param me integer
local function march(me)
    if minds[me].state == MARCHING and has(me, DONE) then return start(me, FREE, NEXT_ORDER, 0, NO_LIFE) end
    keep(me, MARCHING, WALK, 0, NO_LIFE)
end

---@param me integer
local function stand(me)
    local verb = order[me].verb
    if verb == TO_RAID then return march(me) end
    if verb == TO_ATTACK then return start(me, FREE, NEXT_ORDER, 0, NO_LIFE) end
    if gap_squared(position[me], post[me]) > 3600 then return keep(me, RETURNING, WALK, 0, NO_LIFE) end
    keep(me, IDLING, IDLE, 0, NO_LIFE)
end

---@param me integer
---@param act integer
---@param slot integer
local function close_in(me, act, slot)
    if gap_squared(position[me], position[slot]) <= reach_squared[kind[me]] then
        return keep(me, REACHING, act, slot, life[slot])
    end
    keep(me, CHASING, CHASE, slot, life[slot])
end

---@param me integer
---@return boolean is_busy
local function panics(me)
    local mind = minds[me]
    if mind.state == PANICKING then
        if has(me, DONE) then mind.state, mind.life = COWERING, run.tick + 5 * beat end
    elseif mind.state == COWERING then
        if run.tick >= mind.life then mind.state = has(me, HIT) and STARTLED or FREE end
    elseif mind.state == STARTLED or has(me, HIT) then
        start(me, PANICKING, FLEE, attacker[me].slot, attacker[me].life)
    else
        return false
    end
    return true
end

---Unrolled, since an inner loop would get a trace of its own. Traces inline `suits`.
---@param viewer integer
---@param me integer
---@param suits fun(me: integer, slot: integer): boolean
---@return integer slot or -1
local function first_seen(viewer, me, suits)
    local at = 4 * viewer
    if seen[at].life == NO_LIFE then return -1 end
    if life[seen[at].slot] == seen[at].life and suits(me, seen[at].slot) then return seen[at].slot end
    if life[seen[at + 1].slot] == seen[at + 1].life and suits(me, seen[at + 1].slot) then return seen[at + 1].slot end
    if life[seen[at + 2].slot] == seen[at + 2].life and suits(me, seen[at + 2].slot) then return seen[at + 2].slot end
    if life[seen[at + 3].slot] == seen[at + 3].life and suits(me, seen[at + 3].slot) then return seen[at + 3].slot end
    return -1
end

---@type fun(me: integer, slot: integer): boolean
local function is_fair(me, slot)
    if stance[me] == DEFENSIVE then return gap_squared(position[slot], post[me]) <= 160000 end
    return gap_squared(position[slot], position[me]) <= (stance[me] == AGGRESSIVE and 90000 or reach_squared[kind[me]])
end

---@type fun(me: integer, slot: integer): boolean
local function is_fair_soldier(me, slot)
    return (kind[slot] == SPEAR or kind[slot] == ARCHER) and is_fair(me, slot)
end

---@type fun(me: integer, slot: integer): boolean
local function is_hurt(_, slot)
    return hp[slot] < max_hp[kind[slot]]
end

---@type fun(me: integer, slot: integer): boolean
local function has_room(_, slot)
    return diggers[slot] < 6
end

---@type fun(me: integer, slot: integer): boolean
local function anyone(_, _)
    return true
end

---@param me integer
local function serve(me)
    local mind = minds[me]
    if order[me].verb == TO_ATTACK then
        local mark = order[me].mark
        if life[mark.slot] == mark.life then return close_in(me, STRIKE, mark.slot) end
        return stand(me)
    end
    local foe = mind.target_slot
    if life[foe] ~= mind.target_life or not is_fair(me, foe) then
        foe = attacker[me].slot
        if not (has(me, HIT) and life[foe] == attacker[me].life and is_fair(me, foe)) then
            foe = first_seen(me, me, is_fair_soldier)
            if foe < 0 then foe = first_seen(me, me, is_fair) end
            if foe < 0 then return stand(me) end
        end
        mind.target_slot, mind.target_life = foe, life[foe]
    end
    close_in(me, STRIKE, foe)
end

---@param me integer
local function tend(me)
    local patient = first_seen(me, me, is_hurt)
    if patient < 0 then return stand(me) end
    close_in(me, HEAL, patient)
end

---@param me integer
---@return integer slot
local function depot_of(me)
    local place = me % SLOTS_PER_FRONT
    return me - place + FIRST_DEPOT + (place < TEAM_SIZE and 0 or 1)
end

---@param me integer
local function work(me)
    local mind = minds[me]
    if order[me].verb == TO_GATHER then
        mind.target_slot, mind.target_life = order[me].mark.slot, order[me].mark.life
        return start(me, FREE, NEXT_ORDER, 0, NO_LIFE)
    end
    if load[me] >= 10 then
        local depot = depot_of(me)
        return keep(me, DELIVERING, DELIVER, depot, life[depot])
    end
    if life[mind.target_slot] ~= mind.target_life then
        local depot = depot_of(me)
        local supply = first_seen(depot, me, has_room)
        if supply < 0 then
            if load[me] > 0 then return keep(me, DUMPING, DELIVER, depot, life[depot]) end
            return keep(me, IDLING, IDLE, 0, NO_LIFE)
        end
        mind.target_slot, mind.target_life = supply, life[supply]
    end
    local is_on_it = mind.slot == mind.target_slot and mind.life == mind.target_life
    if is_on_it and mind.state == APPROACHING then
        if has(me, DONE) then start(me, GATHERING, GATHER, mind.slot, mind.life) end
    elseif not (is_on_it and mind.state == GATHERING) then
        start(me, APPROACHING, APPROACH, mind.target_slot, mind.target_life)
    end
end

---@param me integer
local function browse(me)
    local mind, person = minds[me], first_seen(me, me, anyone)
    if person >= 0 then
        keep(me, SHYING, FLEE, person, life[person])
    elseif mind.state == ROAMING then
        if has(me, DONE) then mind.state, mind.life = GRAZING, run.tick + beat * (5 + (me + life[me]) % 20) end
    elseif mind.state == GRAZING then
        if run.tick >= mind.life then mind.state = FREE end
    else
        start(me, ROAMING, ROAM, 0, NO_LIFE)
    end
end

---@param me integer
local function think(me)
    local mind, own = minds[me], kind[me]
    if has(me, BORN) then
        mind.state, mind.target_slot, mind.target_life = FREE, 0, NO_LIFE
    elseif has(me, ORDERED) and mind.state ~= STARTLED then
        mind.state = FREE
    end
    if own ~= DEER and order[me].verb == TO_WALK then
        march(me)
    elseif own == SPEAR or own == ARCHER then
        serve(me)
    elseif panics(me) then
        return
    elseif own == WORKER then
        work(me)
    elseif own == HEALER then
        tend(me)
    else
        browse(me)
    end
end

---@param tick integer
---@param starts lightuserdata room for a start by each slot
---@return integer started
return function(tick, starts)
    run.starts, run.started, run.tick = starts, 0, tick
    for me = 0, count - 1 do
        if life[me] ~= 0 and kind[me] <= DEER then think(me) end
    end
    return run.started
end
