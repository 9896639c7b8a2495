// What vm.rs does, as a game in C would.

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "sbvm.h"

enum { ACTIONS = 10, WHEEL = 64, BAND = 4, STARTED = 1, HALTED = 2 };

typedef struct {
    const char *name;
    uint32_t ticks;
} ActionKind;

typedef struct {
    const uint32_t *indices;
    const void *values;
    size_t count;
} Sparse;

typedef struct {
    const double *hunger, *distance;
    Sparse health, foe, band, burning;
} Writes;

typedef struct {
    SbvmTicket *tickets;
    size_t count, capacity;
} Due;

typedef struct {
    SbvmWorld world;
    SbvmField hunger, distance, health, foe, band, burning;
    SbvmAction actions[ACTIONS];
    uint32_t ticks[ACTIONS], tick;
    size_t count;
    SbvmEntity *raiders, *huts, *written, *items;
    uint32_t *band_ends;
    Due wheel[WHEEL];
    uint64_t checksum;
} Game;

static void must(SbvmStatus status) {
    if (status != SBVM_STATUS_OK) {
        fprintf(stderr, "%s\n", sbvm_last_error());
        abort();
    }
}

static void *resize(void *items, size_t count, size_t size) {
    void *resized = realloc(items, count * size);
    if (!resized) abort();
    return resized;
}

static size_t index_of(const Game *game, SbvmAction action) {
    size_t at = 0;
    while (game->actions[at] != action) at++;
    return at;
}

static void note(Game *game, uint64_t event, size_t action, SbvmEntity npc, uint64_t target) {
    game->checksum += (sbvm_entity_number(npc) * 31 + target + 1) * (event * 1000003 + action * 7919 + 1);
}

static void act(void *user, const SbvmActing *acting) {
    Game *game = user;
    const SbvmBatch *batch = &acting->batch;
    size_t action = index_of(game, batch->action);
    for (size_t i = 0; i < batch->count; i++) {
        uint64_t target = batch->argument_count ? sbvm_entity_number(batch->arguments->entities[i]) : 0;
        note(game, STARTED, action, batch->entities[i], target);
    }
    Due *due = &game->wheel[(game->tick + game->ticks[action]) % WHEEL];
    if (due->count + batch->count > due->capacity) {
        due->capacity = 2 * (due->count + batch->count);
        due->tickets = resize(due->tickets, due->capacity, sizeof *due->tickets);
    }
    must(sbvm_acting_defer_all(acting, due->tickets + due->count, batch->count));
    due->count += batch->count;
}

static void halt(void *user, uint32_t thread, SbvmEntity entity, SbvmAction action, SbvmTicket ticket) {
    (void)thread, (void)ticket;
    note(user, HALTED, index_of(user, action), entity, 0);
}

static const SbvmEntity *look_up(SbvmEntity *buffer, const SbvmEntity *handles, const uint32_t *indices, size_t count) {
    for (size_t i = 0; i < count; i++) buffer[i] = handles[indices[i]];
    return buffer;
}

Game *game_new(const char *story, const ActionKind *kinds, size_t count, size_t raiders_per_hut) {
    Game *game = memset(resize(NULL, 1, sizeof *game), 0, sizeof *game);
    SbvmSource source = {"world.sb", (const uint8_t *)story, strlen(story)};
    SbvmProgram program;
    SbvmField hut;
    must(sbvm_program_compile(&source, 1, NULL, 0, &program, NULL));
    must(sbvm_world_new(program, 0, 0, NULL, &game->world));
    must(sbvm_program_field(program, "hut", &hut));
    must(sbvm_program_field(program, "hunger", &game->hunger));
    must(sbvm_program_field(program, "distance", &game->distance));
    must(sbvm_program_field(program, "health", &game->health));
    must(sbvm_program_field(program, "foe", &game->foe));
    must(sbvm_program_field(program, "band", &game->band));
    must(sbvm_program_field(program, "burning", &game->burning));
    for (size_t i = 0; i < ACTIONS; i++) {
        game->ticks[i] = kinds[i].ticks;
        must(sbvm_program_action(program, kinds[i].name, &game->actions[i]));
        must(sbvm_world_set_action(game->world, game->actions[i], act, game));
    }
    must(sbvm_world_set_halt(game->world, halt, game));
    must(sbvm_program_free(program));

    size_t huts = (count + raiders_per_hut - 1) / raiders_per_hut;
    game->count = count;
    game->raiders = resize(NULL, count, sizeof(SbvmEntity));
    game->huts = resize(NULL, huts, sizeof(SbvmEntity));
    game->written = resize(NULL, count, sizeof(SbvmEntity));
    game->items = resize(NULL, count * BAND, sizeof(SbvmEntity));
    game->band_ends = resize(NULL, count, sizeof(uint32_t));
    must(sbvm_spawn(game->world, "Raider", NULL, 0, game->raiders, count));
    must(sbvm_spawn(game->world, "Hut", NULL, 0, game->huts, huts));
    for (size_t i = 0; i < count; i++) {
        game->items[i] = game->huts[i / raiders_per_hut];
        game->band_ends[i] = (uint32_t)(i + 1) * BAND;
    }
    must(sbvm_set_reference_column(game->world, "Raider", hut, game->items, count));
    must(sbvm_world_set_engine(game->world, SBVM_ENGINE_JIT));
    return game;
}

static void feed(Game *game, const Writes *writes) {
    const Sparse *health = &writes->health, *foe = &writes->foe, *band = &writes->band, *burning = &writes->burning;
    SbvmWorld world = game->world;
    must(sbvm_set_float_column(world, "Raider", game->hunger, writes->hunger, game->count));
    must(sbvm_set_float_column(world, "Raider", game->distance, writes->distance, game->count));
    const SbvmEntity *who = look_up(game->written, game->raiders, health->indices, health->count);
    must(sbvm_set_ints(world, who, game->health, health->values, health->count));

    who = look_up(game->written, game->raiders, foe->indices, foe->count);
    const SbvmEntity *items = look_up(game->items, game->raiders, foe->values, foe->count);
    must(sbvm_set_references(world, who, game->foe, items, foe->count));

    who = look_up(game->written, game->raiders, band->indices, band->count);
    items = look_up(game->items, game->raiders, band->values, band->count * BAND);
    must(sbvm_set_lists(world, who, game->band, items, band->count * BAND, game->band_ends, band->count));

    who = look_up(game->written, game->huts, burning->indices, burning->count);
    must(sbvm_set_bools(world, who, game->burning, burning->values, burning->count));
}

uint64_t game_tick(Game *game, uint32_t tick, const Writes *writes) {
    Due *due = &game->wheel[tick % WHEEL];
    const SbvmEvent *events;
    size_t count;
    feed(game, writes);
    must(sbvm_complete(game->world, due->tickets, due->count, true, NULL));
    due->count = 0;
    game->tick = tick;
    game->checksum = 0;
    must(sbvm_world_tick(game->world, 16000000, &events, &count));
    return game->checksum;
}

void game_free(Game *game) {
    must(sbvm_world_free(game->world));
    for (size_t i = 0; i < WHEEL; i++) free(game->wheel[i].tickets);
    void *owned[] = {game->raiders, game->huts, game->written, game->items, game->band_ends, game};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) free(owned[i]);
}
