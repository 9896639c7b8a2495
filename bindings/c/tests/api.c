// Calls every function of the C library, rightly and wrongly. `.ci/bindings` runs it under valgrind.

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "sbvm.h"

#define EXPECT(holds) ((holds) ? (void)0 : fail(__LINE__, #holds))
#define GIVES(status, call) EXPECT((call) == SBVM_STATUS_##status)
#define OK(call) GIVES(OK, call)
#define SAME(text, expected) EXPECT(strcmp(text, expected) == 0)

static void fail(int line, const char *what) {
    fprintf(stderr, "api.c:%d: %s\nthe last error: %s\n", line, what, sbvm_last_error());
    exit(1);
}

static const char STORY[] =
    "enum Mood { calm, cross }\n"
    "location Inn { }\n"
    "template Guard {\n"
    "  health: 100, pace: 1.5, armed: false, mood: calm, post: Inn, kit: [1], hurt: health < 20\n"
    "  uses behaviors: [{ tree: Duty, priority: high }] uses schedule: Day\n"
    "  ---past\n  A deserter.\n  ---\n"
    "}\n"
    "schedule Day { block watch { 00:00 - 06:00, place: \"wall\" } }\n"
    "life_arc Career { state green { on enter { Guard.armed: false } on fame > 3 -> known }\n"
    "  state known { } }\n"
    "behavior Duty { choose duty {\n"
    "  if(hurt) { Flee } then { Sees(within: health) Shout } then { Walk(to: post), %s } } }\n";

static SbvmProgram compile(const char *last_action, const SbvmLimit *limit) {
    char story[sizeof STORY + 32];
    const char config[] = "checks = [\"Sees\"]";
    size_t size = (size_t)snprintf(story, sizeof story, STORY, last_action);
    SbvmSource sources[] = {{"guards.sb", (const uint8_t *)story, size},
                            {"sbvm.toml", (const uint8_t *)config, strlen(config)}};
    SbvmProgram compiled;
    SbvmText warnings;
    OK(sbvm_program_compile(sources, 2, limit, limit != NULL, &compiled, &warnings));
    EXPECT(strstr(warnings, "fame"));
    OK(sbvm_free(warnings));
    return compiled;
}

// What each test starts with: a world of two guards.
static SbvmProgram program;
static SbvmWorld world;
static SbvmEntity guards[2];
static const SbvmEvent *events;
static size_t count;

static SbvmField field(const char *name) {
    SbvmField found;
    OK(sbvm_program_field(program, name, &found));
    return found;
}

static SbvmAction action(const char *name) {
    SbvmAction found;
    OK(sbvm_program_action(program, name, &found));
    return found;
}

static size_t tick(void) {
    OK(sbvm_world_tick(world, 1000000000, &events, &count));
    return count;
}

static bool is(size_t at, SbvmEventKind kind, SbvmEntity entity, const char *name) {
    return events[at].kind == kind && events[at].entity == entity && events[at].action == action(name);
}

static void listings(void) {
    const SbvmActionInfo *actions;
    OK(sbvm_program_actions(program, &actions, &count));
    EXPECT(count == 5 && actions[2].is_check && actions[4].action == action("Walk"));
    EXPECT(actions[4].argument_count == 1 && actions[4].arguments[0].type == SBVM_TYPE_ENTITY);
    OK(sbvm_free(actions));

    const SbvmFieldInfo *fields;
    OK(sbvm_program_fields(program, NULL, &fields, &count));
    EXPECT(count == 1 && fields->origin == SBVM_ORIGIN_INPUT && fields->type == SBVM_TYPE_INT);
    OK(sbvm_free(fields));
    OK(sbvm_program_fields(program, "Guard", &fields, &count));
    EXPECT(count == 8 && fields[5].variant_count == 2);
    SAME(fields[5].variants[1], "cross");
    OK(sbvm_free(fields));

    const SbvmDeclaration *declarations;
    OK(sbvm_program_declarations(program, &declarations, &count));
    EXPECT(count == 2 && declarations[0].role == SBVM_ROLE_LOCATION);
    SAME(declarations[1].name, "Guard");
    OK(sbvm_free(declarations));
    EXPECT(strchr(sbvm_version(), '.'));
}

static void images_and_limits(void) {
    const uint8_t *image;
    SbvmProgram loaded;
    SbvmWorld cramped;
    SbvmLimit limit = {"entities", 2}, unknown = {"entitys", 2};
    OK(sbvm_program_image(program, &image, &count));
    GIVES(INVALID_FILE, sbvm_program_load(image, count - 1, NULL, 0, &loaded));
    GIVES(UNKNOWN_NAME, sbvm_program_load(image, count, &unknown, 1, &loaded));
    OK(sbvm_program_load(image, count, &limit, 1, &loaded));
    OK(sbvm_free(image));
    OK(sbvm_world_new(loaded, 0, 0, NULL, &cramped));
    OK(sbvm_program_free(loaded));
    GIVES(LIMIT, sbvm_spawn(cramped, "Guard", NULL, 0, guards, 2));
    OK(sbvm_spawn(cramped, "Guard", NULL, 0, guards, 1));
    OK(sbvm_world_free(cramped));

    const SbvmLimit *untrusted;
    static uint8_t spaces[1 << 20];
    SbvmSource large = {"a.sb", memset(spaces, ' ', sizeof spaces), sizeof spaces};
    OK(sbvm_limits_untrusted(&untrusted, &count));
    GIVES(INVALID_SOURCE, sbvm_program_compile(&large, 1, untrusted, count, &loaded, NULL));
    EXPECT(strstr(sbvm_last_error(), "source-bytes"));
    OK(sbvm_free(untrusted));

    SbvmSource broken = {"a.sb", (const uint8_t *)"location {", 10};
    GIVES(INVALID_SOURCE, sbvm_program_compile(&broken, 1, NULL, 0, &loaded, NULL));
    EXPECT(strstr(sbvm_last_error(), "a.sb:1:"));
    GIVES(IO, sbvm_program_compile_path("no/such/project", NULL, 0, &loaded, NULL));
}

static void typed_fields(void) {
    bool truth, truths[2];
    int64_t integer, integers[2];
    double number, numbers[2];
    SbvmEntity posts[2];
    OK(sbvm_set_bool(world, guards[0], field("armed"), true));
    OK(sbvm_set_int(world, guards[0], field("health"), -7));
    OK(sbvm_set_float(world, guards[0], field("pace"), 2.5));
    OK(sbvm_get_bool(world, guards[0], field("armed"), &truth));
    OK(sbvm_get_int(world, guards[0], field("health"), &integer));
    OK(sbvm_get_float(world, guards[0], field("pace"), &number));
    EXPECT(truth && integer == -7 && number == 2.5);

    SbvmEntity reversed[] = {guards[1], guards[0]};
    OK(sbvm_set_bools(world, reversed, field("armed"), (bool[]){true, false}, 2));
    OK(sbvm_set_ints(world, reversed, field("health"), (int64_t[]){1, 2}, 2));
    OK(sbvm_set_floats(world, reversed, field("pace"), (double[]){1, 2}, 2));
    OK(sbvm_set_references(world, reversed, field("post"), (SbvmEntity[]){0, guards[1]}, 2));
    for (int round = 0; round < 2; round++) {
        OK(sbvm_get_bools(world, guards, field("armed"), truths, 2));
        OK(sbvm_get_ints(world, guards, field("health"), integers, 2));
        OK(sbvm_get_floats(world, guards, field("pace"), numbers, 2));
        EXPECT(truths[0] == round && integers[0] == 2 + round && numbers[1] == 1 + round);
        OK(sbvm_set_bool_column(world, "Guard", field("armed"), (bool[]){true, false}, 2));
        OK(sbvm_set_int_column(world, "Guard", field("health"), (int64_t[]){3, 0}, 2));
        OK(sbvm_set_float_column(world, "Guard", field("pace"), (double[]){0, 2}, 2));
    }
    OK(sbvm_get_references(world, guards, field("post"), posts, 2));
    EXPECT(posts[0] == guards[1] && posts[1] == 0);

    GIVES(WRONG_TYPE, sbvm_get_float(world, guards[0], field("health"), &number));
    GIVES(READ_ONLY, sbvm_set_bool(world, guards[0], field("hurt"), true));
    GIVES(INVALID_VALUE, sbvm_set_float(world, guards[0], field("pace"), NAN));
    GIVES(INVALID_VALUE, sbvm_set_int_column(world, "Guard", field("health"), integers, 1));
    GIVES(UNKNOWN_NAME, sbvm_get_int(world, guards[0], 0, &integer));
}

static void values(void) {
    SbvmValue member = {.name = "nap", .type = SBVM_TYPE_DURATION, .integer = 5000};
    SbvmValue items[] = {{.type = SBVM_TYPE_ENTITY, .entity = guards[1]},
                         {.type = SBVM_TYPE_TEXT, .text = "Zo\xc3\xab"},
                         {.type = SBVM_TYPE_OBJECT, .items = &member, .count = 1}};
    SbvmValue kit = {.name = "kit", .type = SBVM_TYPE_LIST, .items = items, .count = 3};
    const SbvmValue *read;
    SbvmEntity laden;
    OK(sbvm_spawn(world, "Guard", &kit, 1, &laden, 1));
    OK(sbvm_get(world, laden, field("kit"), &read));
    EXPECT(read->count == 3 && read->items[0].entity == guards[1]);
    SAME(read->items[1].text, items[1].text);
    SAME(read->items[2].items->name, "nap");
    EXPECT(read->items[2].items->type == SBVM_TYPE_DURATION && read->items[2].items->integer == 5000);
    OK(sbvm_set(world, guards[0], field("kit"), read));
    OK(sbvm_free(read));

    kit.items = &kit, kit.count = 1;
    GIVES(LIMIT, sbvm_set(world, laden, field("kit"), &kit));
    GIVES(INVALID_ARGUMENT, sbvm_set(world, laden, field("kit"), &(SbvmValue){.type = 99}));
    SbvmValue mood = {.type = SBVM_TYPE_SYMBOL, .text = "merry"};
    GIVES(INVALID_VALUE, sbvm_set(world, laden, field("mood"), &mood));
}

static void actions_and_tickets(void) {
    SbvmEntity inn;
    OK(sbvm_find(world, "Inn", &inn));
    EXPECT(tick() == 4 && events[0].kind == SBVM_EVENT_KIND_ENTERED);
    SAME(events[0].state, "green");
    EXPECT(is(2, SBVM_EVENT_KIND_STARTED, guards[0], "Walk") && events[2].arguments->entity == inn);
    SbvmTicket tickets[] = {events[2].ticket, events[3].ticket, 0};
    OK(sbvm_set_int(world, guards[1], field("health"), 1));
    EXPECT(tick() == 2 && is(0, SBVM_EVENT_KIND_HALTED, guards[1], "Walk"));

    bool accepted[3];
    OK(sbvm_complete(world, tickets, 3, true, accepted));
    EXPECT(accepted[0] && !accepted[1] && !accepted[2]);
    OK(sbvm_set_paused(world, guards, 1, true));
    EXPECT(tick() == 0 && events == NULL);
    OK(sbvm_set_paused(world, guards, 1, false));
    OK(sbvm_set_tick_period(world, guards, 2, 2));
    OK(sbvm_reissue(world, &guards[1], 1));
    EXPECT(tick() == 1 && tick() == 1);
    GIVES(INVALID_VALUE, sbvm_set_tick_period(world, guards, 2, 0));
}

static void sees(void *user, SbvmAction check, const SbvmEntity *entities, size_t entity_count,
                 const SbvmValue *arguments, size_t argument_count, bool *answers) {
    EXPECT(check == action("Sees") && argument_count == 1);
    GIVES(REENTERED, sbvm_despawn(world, entities, 1));
    for (size_t i = 0; i < entity_count; i++) answers[i] = arguments[i].integer == *(int *)user;
}

static void checks_and_threads(void) {
    int wanted = 50;
    OK(sbvm_world_set_threads(world, 2));
    OK(sbvm_world_set_engine(world, SBVM_ENGINE_JIT));
    OK(sbvm_world_set_check(world, action("Sees"), sees, &wanted));
    OK(sbvm_set_int(world, guards[1], field("health"), wanted));
    EXPECT(tick() == 4 && is(2, SBVM_EVENT_KIND_STARTED, guards[0], "Walk"));
    EXPECT(is(3, SBVM_EVENT_KIND_STARTED, guards[1], "Shout"));

    OK(sbvm_world_set_threads(world, 1));
    OK(sbvm_world_set_check_field(world, action("Sees"), field("armed")));
    OK(sbvm_set_bool(world, guards[0], field("armed"), true));
    EXPECT(tick() == 4 && is(1, SBVM_EVENT_KIND_STARTED, guards[0], "Shout"));
    GIVES(UNKNOWN_NAME, sbvm_world_set_check(world, action("Walk"), sees, NULL));
    GIVES(INVALID_ARGUMENT, sbvm_world_set_threads(world, 0));
    GIVES(INVALID_ARGUMENT, sbvm_world_set_engine(world, 9));
}

static void queries(void) {
    const SbvmRunningAction *running;
    OK(sbvm_running_action(world, guards[0], &running));
    EXPECT(running == NULL);
    OK(sbvm_watch(world, guards[0], true));
    tick();
    OK(sbvm_running_action(world, guards[0], &running));
    EXPECT(running->ticket == events[2].ticket && running->path_count == 2);
    SAME(running->path[1], "duty");

    const SbvmArc *arcs;
    const SbvmScheduleBlock *block;
    SbvmText name, past, declared, missing, why;
    OK(sbvm_arcs(world, guards[0], &arcs, &count));
    OK(sbvm_schedule_block(world, guards[0], &block));
    OK(sbvm_name(world, guards[0], &name));
    OK(sbvm_prose(world, guards[0], "past", &past));
    OK(sbvm_prose(world, guards[0], "future", &missing));
    OK(sbvm_program_prose(program, "Guard", "past", &declared));
    OK(sbvm_explain(world, guards[0], &why));
    EXPECT(count == 1 && block->end_millis == 6 * 3600000 && !missing && strstr(why, "hurt"));
    SAME(arcs->state, "green");
    SAME(block->fields->text, "wall");
    SAME(name, "Guard");
    SAME(past, "A deserter.");
    SAME(declared, past);
    const void *results[] = {running, arcs, block, name, past, declared, missing, why};
    for (size_t i = 0; i < sizeof results / sizeof *results; i++) OK(sbvm_free(results[i]));
}

static void relationships(void) {
    SbvmParticipant pair[] = {{guards[0], "elder", 0}, {guards[1], NULL, 0}};
    SbvmEntity feud;
    const SbvmEntity *found;
    const SbvmParticipant *participants;
    GIVES(INVALID_VALUE, sbvm_add_relationship(world, "Feud", pair, 1, &feud));
    OK(sbvm_add_relationship(world, "Feud", pair, 2, &feud));
    OK(sbvm_set_float(world, feud, field("bond"), 0.25));
    OK(sbvm_relationships(world, guards[1], guards[0], &found, &count));
    EXPECT(count == 1 && found[0] == feud);
    OK(sbvm_free(found));
    OK(sbvm_participants(world, feud, &participants, &count));
    EXPECT(count == 2 && participants[1].entity == guards[1] && participants[1].side != 0);
    SAME(participants[0].role, "elder");
    OK(sbvm_free(participants));
    OK(sbvm_despawn(world, &feud, 1));
    OK(sbvm_relationships(world, guards[0], 0, &found, &count));
    EXPECT(count == 0 && found == NULL);
}

static void calendars(void) {
    SbvmText weekdays[] = {"Starday", "Moonday"};
    SbvmMonth month = {"Rime", "Frost", 5};
    SbvmCalendar calendar = {36000000, weekdays, 2, &month, 1};
    SbvmWorld other;
    const SbvmDate *date;
    uint64_t millis, ticks;
    OK(sbvm_world_new(program, 0, 36000007, &calendar, &other));
    OK(sbvm_world_date(other, &date));
    OK(sbvm_world_clock(other, &millis, &ticks));
    EXPECT(date->day_of_month == 2 && date->millis_since_midnight == 7);
    EXPECT(millis == 36000007 && ticks == 0);
    SAME(date->weekday, "moonday");
    OK(sbvm_free(date));
    OK(sbvm_world_free(other));
    calendar.month_count = 0;
    GIVES(CALENDAR, sbvm_world_new(program, 0, 0, &calendar, &other));
}

static void snapshots(void) {
    const uint8_t *snapshot;
    const SbvmChange *changes;
    size_t size;
    tick();
    SbvmTicket ticket = events[2].ticket;
    OK(sbvm_world_save(world, &snapshot, &size));
    OK(sbvm_despawn(world, guards, 2));
    GIVES(INVALID_FILE, sbvm_world_restore(world, snapshot, size - 1, &changes, &count));
    OK(sbvm_world_restore(world, snapshot, size, &changes, &count));
    EXPECT(count == 0);
    OK(sbvm_free(snapshot));
    OK(sbvm_complete(world, &ticket, 1, true, NULL));
    EXPECT(tick() == 1 && is(0, SBVM_EVENT_KIND_STARTED, guards[0], "Look"));

    SbvmProgram patched = compile("Listen", NULL);
    GIVES(INVALID_ARGUMENT, sbvm_world_reload(world, patched, NULL, &count));
    OK(sbvm_world_reload(world, patched, &changes, &count));
    EXPECT(count == 1 && changes->kind == SBVM_CHANGE_KIND_TREE_RESTARTED);
    EXPECT(changes->entity_count == 2 && strstr(changes->message, "`Duty`"));
    OK(sbvm_free(changes));
    OK(sbvm_program_free(patched));
    EXPECT(tick() == 4 && is(0, SBVM_EVENT_KIND_HALTED, guards[0], "Look"));
}

static void null_and_stale_arguments(void) {
    const SbvmEntity *all;
    SbvmEntity entity;
    bool is_alive;
    GIVES(INVALID_ARGUMENT, sbvm_find(world, NULL, &entity));
    GIVES(INVALID_ARGUMENT, sbvm_find(world, "\xff", &entity));
    GIVES(INVALID_ARGUMENT, sbvm_find(world, "Inn", NULL));
    GIVES(INVALID_ARGUMENT, sbvm_spawn(world, "Guard", NULL, 0, NULL, 1));
    GIVES(INVALID_ARGUMENT, sbvm_despawn(world, guards, SIZE_MAX));
    GIVES(INVALID_ARGUMENT, sbvm_world_tick(world, 0, NULL, &count));
    SAME(sbvm_last_error(), "`events` is null");

    OK(sbvm_despawn(world, (SbvmEntity[]){guards[0], guards[0]}, 2));
    OK(sbvm_is_alive(world, guards[0], &is_alive));
    OK(sbvm_entities(world, "Guard", &all, &count));
    EXPECT(!is_alive && count == 1 && all[0] == guards[1]);
    OK(sbvm_free(all));
    GIVES(INVALID_ARGUMENT, sbvm_free(all));
    GIVES(STALE_ENTITY, sbvm_set_int(world, guards[0], field("health"), 1));
    GIVES(STALE_ENTITY, sbvm_set_int(world, 0, field("health"), 1));
    GIVES(STALE_ENTITY, sbvm_set_paused(world, (SbvmEntity[]){guards[1], guards[0]}, 2, true));
    EXPECT(tick() == 2);

    SbvmWorld freed = world;
    OK(sbvm_world_free(freed));
    OK(sbvm_world_new(program, 0, 0, NULL, &world));
    GIVES(STALE_HANDLE, sbvm_find(freed, "Inn", &entity));
    GIVES(STALE_HANDLE, sbvm_world_free(freed));
    GIVES(STALE_HANDLE, sbvm_find(program, "Inn", &entity));
    GIVES(STALE_HANDLE, sbvm_program_free(world));
    GIVES(STALE_HANDLE, sbvm_find(0, "Inn", &entity));
}

static void groups_and_lists(void) {
    SbvmGroup group;
    SbvmEntity reversed[] = {guards[1], guards[0]}, posts[2];
    int64_t integers[2];
    double numbers[2];
    GIVES(INVALID_VALUE, sbvm_group_new((SbvmEntity[]){guards[0], guards[0]}, 2, &group));
    OK(sbvm_group_new(reversed, 1, &group));
    OK(sbvm_group_push(group, guards[0]));
    OK(sbvm_set_group_int32s(world, group, field("health"), (int32_t[]){-1, 2}, 2));
    OK(sbvm_set_group_float32s(world, group, field("pace"), (float[]){0.5f, 4}, 2));
    OK(sbvm_set_group_references(world, group, field("post"), (SbvmEntity[]){guards[0], 0}, 2));
    OK(sbvm_get_ints(world, guards, field("health"), integers, 2));
    OK(sbvm_get_floats(world, guards, field("pace"), numbers, 2));
    OK(sbvm_get_references(world, guards, field("post"), posts, 2));
    EXPECT(integers[0] == 2 && integers[1] == -1 && numbers[0] == 4 && numbers[1] == 0.5);
    EXPECT(posts[0] == 0 && posts[1] == guards[0]);

    const SbvmValue *kit;
    GIVES(INVALID_VALUE, sbvm_set_lists(world, guards, field("kit"), reversed, 2, (uint32_t[]){0, 3}, 2));
    OK(sbvm_set_lists(world, guards, field("kit"), reversed, 2, (uint32_t[]){0, 2}, 2));
    OK(sbvm_get(world, guards[1], field("kit"), &kit));
    EXPECT(kit->count == 2 && kit->items[1].entity == guards[0]);
    OK(sbvm_free(kit));

    GIVES(INVALID_VALUE, sbvm_set_group_floats(world, group, field("pace"), (double[]){1, NAN}, 2));
    GIVES(INVALID_ARGUMENT, sbvm_group_swap_remove(group, 2));
    OK(sbvm_group_swap_remove(group, 0));
    GIVES(INVALID_VALUE, sbvm_set_group_ints(world, group, field("health"), integers, 2));
    OK(sbvm_set_group_ints(world, group, field("health"), (int64_t[]){9}, 1));
    OK(sbvm_get_ints(world, guards, field("health"), integers, 2));
    EXPECT(integers[0] == 9 && integers[1] == -1);
    OK(sbvm_group_free(group));
    GIVES(STALE_HANDLE, sbvm_set_group_ints(world, group, field("health"), integers, 1));
}

static void any_byte_but_zero_is_true(void) {
    static const uint8_t bytes[2] = {0xFF, 2};
    const bool *odd = (const bool *)bytes;
    SbvmGroup group;
    OK(sbvm_group_new(guards, 2, &group));
    for (int way = 0; way < 3; way++) {
        uint8_t truths[2];
        OK(sbvm_set_bools(world, guards, field("armed"), (bool[]){false, false}, 2));
        OK(way == 0   ? sbvm_set_bools(world, guards, field("armed"), odd, 2)
           : way == 1 ? sbvm_set_bool_column(world, "Guard", field("armed"), odd, 2)
                      : sbvm_set_group_bools(world, group, field("armed"), odd, 2));
        OK(sbvm_get_bools(world, guards, field("armed"), (bool *)truths, 2));
        EXPECT(truths[0] == 1 && truths[1] == 1);
    }
    OK(sbvm_group_free(group));
}

static void batches_on_threads(void) {
    enum { CROWD = 9000 };
    static SbvmEntity crowd[CROWD];
    static int64_t healths[CROWD];
    const SbvmBatch *batches;
    SbvmEntity inn, last = 0;
    size_t started = 0;
    OK(sbvm_find(world, "Inn", &inn));
    OK(sbvm_spawn(world, "Guard", NULL, 0, crowd, CROWD));
    OK(sbvm_world_set_threads(world, 2));
    for (size_t i = 0; i < CROWD; i++) healths[i] = i == 7 ? 1 : 50;
    OK(sbvm_set_ints(world, crowd, field("health"), healths, CROWD));
    GIVES(UNKNOWN_NAME, sbvm_world_set_batched(world, action("Sees"), true));
    OK(sbvm_world_set_batched(world, action("Walk"), true));
    EXPECT(tick() == CROWD + 3 && is(CROWD + 2, SBVM_EVENT_KIND_STARTED, crowd[7], "Flee"));
    OK(sbvm_world_batches(world, &batches, &count));
    for (const SbvmBatch *batch = batches; batch < batches + count; batch++) {
        EXPECT(batch->action == action("Walk") && batch->argument_count == 1 && batch->entities[0] > last);
        SAME(batch->arguments->name, "to");
        EXPECT(batch->arguments->entities[batch->count - 1] == inn && !batch->arguments->integers);
        OK(sbvm_complete(world, batch->tickets, batch->count, true, NULL));
        started += batch->count;
        last = batch->entities[0];
    }
    EXPECT(started == CROWD + 1 && tick() == CROWD + 1 && is(0, SBVM_EVENT_KIND_STARTED, guards[0], "Look"));
}

static void sends_and_signatures(void) {
    const char story[] =
        "event Hit action Flinch(hard: bool) template Hand { uses behaviors: Live }\n"
        "relationship Pals { Hand as a, Hand as b } behavior Live { on(Hit) { Flinch(true) } }";
    SbvmSource source = {"a.sb", (const uint8_t *)story, strlen(story)};
    SbvmProgram other;
    SbvmWorld elsewhere;
    SbvmEntity hands[3];
    SbvmEventId hit;
    const SbvmText *names;
    const SbvmActionInfo *actions;
    const SbvmDeclaration *declarations;
    OK(sbvm_program_compile(&source, 1, NULL, 0, &other, NULL));
    OK(sbvm_program_events(other, &names, &count));
    EXPECT(count == 1);
    OK(sbvm_program_event(other, names[0], &hit));
    GIVES(UNKNOWN_NAME, sbvm_program_event(other, "Miss", &hit));
    OK(sbvm_program_actions(other, &actions, &count));
    EXPECT(count == 1 && actions->is_declared && actions->arguments->type == SBVM_TYPE_BOOL);
    OK(sbvm_program_declarations(other, &declarations, &count));
    EXPECT(count == 2 && declarations[1].role == SBVM_ROLE_RELATIONSHIP_TEMPLATE);

    OK(sbvm_world_new(other, 0, 0, NULL, &elsewhere));
    OK(sbvm_spawn(elsewhere, "Hand", NULL, 0, hands, 3));
    OK(sbvm_send(elsewhere, hands + 1, 2, hit));
    GIVES(UNKNOWN_NAME, sbvm_send(world, guards, 1, hit));
    OK(sbvm_world_tick(elsewhere, 1, &events, &count));
    EXPECT(count == 2 && events[0].entity == hands[1] && events[1].action == actions->action);
    OK(sbvm_free(names));
    OK(sbvm_free(actions));
    OK(sbvm_free(declarations));
    OK(sbvm_world_free(elsewhere));
    OK(sbvm_program_free(other));
}

static SbvmProgram compile_text(const char *story) {
    SbvmSource source = {"a.sb", (const uint8_t *)story, strlen(story)};
    SbvmProgram compiled;
    OK(sbvm_program_compile(&source, 1, NULL, 0, &compiled, NULL));
    return compiled;
}

// Replaces the guards' world with one of `story`, and two of its template `Hand`.
static void start_over(const char *story) {
    SbvmProgram other = compile_text(story);
    OK(sbvm_world_free(world));
    OK(sbvm_world_new(other, 0, 0, NULL, &world));
    OK(sbvm_program_free(other));
    OK(sbvm_spawn(world, "Hand", NULL, 0, guards, 2));
}

typedef struct {
    SbvmField health;
    SbvmEventId hit;
    SbvmTicket ticket;
    const SbvmActing *kept;
    int polls, halts;
} Walks;

// The first hand's walk takes two calls, and the second's waits.
static void walk(void *user, const SbvmActing *acting) {
    Walks *walks = user;
    SbvmValue health;
    walks->kept = acting;
    EXPECT(acting->thread == 0 && !acting->batch.tickets && acting->batch.argument_count == 2);
    SAME(acting->batch.arguments[1].values->text, "north");
    GIVES(REENTERED, sbvm_despawn(world, guards, 1));
    GIVES(INVALID_ARGUMENT, sbvm_acting_get(acting, acting->batch.count, walks->health, &health));
    OK(sbvm_acting_get(acting, 0, walks->health, &health));
    EXPECT(health.integer * 2 == acting->batch.arguments[0].integers[0]);
    health.integer--;
    OK(sbvm_acting_set(acting, 0, walks->health, &health));
    if (acting->is_poll) {
        health.name = "health";
        walks->polls++;
        OK(sbvm_acting_spawn(acting, 0, "Hand", &health, 1));
        OK(sbvm_acting_send(acting, 0, guards[1], walks->hit));
    } else if (acting->batch.count == 2) {
        acting->progress[0] = SBVM_PROGRESS_RUNNING;
        GIVES(INVALID_ARGUMENT, sbvm_acting_defer_all(acting, &walks->ticket, 1));
        OK(sbvm_acting_defer(acting, 1, &walks->ticket));
    } else {
        acting->progress[0] = 0xFF;
        OK(sbvm_acting_despawn(acting, 0, acting->batch.entities[0]));
    }
}

static void halted(void *user, uint32_t thread, SbvmEntity entity, SbvmAction which, SbvmTicket ticket) {
    Walks *walks = user;
    EXPECT(thread == 0 && entity == guards[1] && which == action("Walk") && ticket == walks->ticket);
    walks->halts++;
}

static void actions_within_the_tick(void) {
    const char story[] = "event Hit template Hand { health: 9, uses behaviors: Live } behavior Live {\n"
                         "choose { on(Hit) { Flee } then { Walk(paces: health * 2, to: north) Look } } }";
    Walks walks = {.health = field("health")};
    SbvmProgram other = compile_text(story);
    const SbvmSpawned *spawned;
    int64_t health;
    bool is_alive;
    OK(sbvm_program_event(other, "Hit", &walks.hit));
    OK(sbvm_program_free(other));
    start_over(story);
    GIVES(UNKNOWN_NAME, sbvm_world_set_action(world, action("Shout"), walk, &walks));
    OK(sbvm_world_set_action(world, action("Walk"), walk, &walks));
    OK(sbvm_world_set_halt(world, halted, &walks));
    EXPECT(tick() == 0 && walks.ticket);
    GIVES(STALE_HANDLE, sbvm_acting_defer(walks.kept, 0, &walks.ticket));
    EXPECT(tick() == 1 && is(0, SBVM_EVENT_KIND_STARTED, guards[0], "Look") && walks.polls == 1);

    OK(sbvm_world_spawned(world, &spawned, &count));
    EXPECT(count == 1 && spawned->asker == guards[0] && sbvm_entity_number(spawned->entity) == 3);
    OK(sbvm_get_int(world, spawned->entity, walks.health, &health));
    EXPECT(health == 7);
    EXPECT(tick() == 1 && is(0, SBVM_EVENT_KIND_STARTED, guards[1], "Flee") && walks.halts == 1);
    OK(sbvm_is_alive(world, spawned->entity, &is_alive));
    EXPECT(!is_alive);
    OK(sbvm_free(spawned));

    OK(sbvm_world_set_action(world, action("Walk"), NULL, NULL));
    OK(sbvm_spawn(world, "Hand", NULL, 0, guards, 1));
    EXPECT(tick() == 1 && is(0, SBVM_EVENT_KIND_STARTED, guards[0], "Walk"));
}

static void count_release(void *user) {
    ++*(int *)user;
}

static void an_image_in_place(void) {
    const uint8_t *image;
    size_t size;
    int releases = 0;
    SbvmProgram loaded;
    SbvmWorld other;
    OK(sbvm_program_image(program, &image, &size));
    GIVES(INVALID_FILE, sbvm_program_load_in_place(image, size - 1, NULL, 0, count_release, &releases, &loaded));
    OK(sbvm_program_load_in_place(image, size, NULL, 0, count_release, &releases, &loaded));
    OK(sbvm_world_new(loaded, 0, 0, NULL, &other));
    OK(sbvm_program_free(loaded));
    OK(sbvm_world_set_engine(other, SBVM_ENGINE_JIT));
    OK(sbvm_spawn(other, "Guard", NULL, 0, guards, 1));
    OK(sbvm_world_tick(other, 1, &events, &count));
    EXPECT(count == 2 && releases == 0);
    OK(sbvm_world_free(other));
    EXPECT(releases == 1);
    OK(sbvm_free(image));
}

static void a_compilers_options(void) {
    const char story[] = "template Hand { }\nbehavior Live { then { Sees if(tired) wait(1s) } }\n"
                         "life_arc Age { state young { } }";
    SbvmSource source = {"a.sb", (const uint8_t *)story, strlen(story)};
    SbvmCompiler compiler;
    SbvmProgram other;
    SbvmText code;
    const SbvmDiagnostic *diagnostics;
    const SbvmActionInfo *actions;
    const uint8_t *sbir;
    OK(sbvm_compiler_new(NULL, 0, &compiler));
    OK(sbvm_compiler_check(compiler, "Sees"));
    OK(sbvm_compiler_link(compiler, "Hand", "Live"));
    OK(sbvm_compiler_attach(compiler, "Age", "Hand"));
    GIVES(INVALID_ARGUMENT, sbvm_compiler_set(compiler, 99, true));
    OK(sbvm_compiler_set(compiler, SBVM_OPTION_STRICT, true));
    OK(sbvm_compiler_set(compiler, SBVM_OPTION_PORTABLE, true));
    GIVES(INVALID_SOURCE, sbvm_compiler_compile(compiler, &source, 1, &other));
    OK(sbvm_compiler_diagnostics(compiler, &diagnostics, &count));
    EXPECT(count >= 1 && diagnostics[count - 1].is_error && diagnostics[count - 1].line == 2);
    EXPECT(diagnostics[count - 1].column == 39 && strstr(diagnostics[count - 1].message, "wait"));
    OK(sbvm_free(diagnostics));

    OK(sbvm_compiler_set(compiler, SBVM_OPTION_STRICT, false));
    OK(sbvm_compiler_set(compiler, SBVM_OPTION_OPTIMIZE, false));
    GIVES(IO, sbvm_compiler_compile_path(compiler, "no/such/project", &other));
    OK(sbvm_compiler_write_sbir(compiler, &source, 1, &sbir, &count));
    OK(sbvm_compiler_compile_sbir(compiler, sbir, count, &other));
    OK(sbvm_program_actions(other, &actions, &count));
    OK(sbvm_program_disassembly(other, &code));
    EXPECT(count == 1 && actions->is_check && strstr(code, "young"));
    OK(sbvm_free(code));
    OK(sbvm_free(actions));
    OK(sbvm_free(sbir));
    OK(sbvm_program_free(other));
    OK(sbvm_compiler_free(compiler));
    GIVES(STALE_HANDLE, sbvm_compiler_check(compiler, "Sees"));
}

static void costs(void) {
    const SbvmTiming *timings;
    const SbvmWakeups *wakeups;
    const SbvmJitReport *report;
    size_t bytes;
    OK(sbvm_world_set_engine(world, SBVM_ENGINE_JIT));
    tick();
    OK(sbvm_world_set_profiling(world, true));
    OK(sbvm_set_int(world, guards[0], field("health"), 1));
    tick();
    OK(sbvm_world_profile(world, &timings, &count));
    EXPECT(count >= 1 && timings->nanos > 0);
    OK(sbvm_world_wakeups(world, &wakeups, &count));
    // Who has asked a check is awake already.
    EXPECT(count == 1 && wakeups->tested == 1 && wakeups->woken == 0);
    SAME(wakeups->field, "health");
    OK(sbvm_program_jit_report(program, &report));
    OK(sbvm_world_memory_bytes(world, &bytes));
    EXPECT(report->compiled >= 2 && !report->refusal && bytes > 0);
    OK(sbvm_free(timings));
    OK(sbvm_free(wakeups));
    OK(sbvm_free(report));
}

static void waits_edits_and_user_data(void) {
    const SbvmWaiting *waiting;
    const SbvmChange *changes;
    const uint8_t *bytes;
    SbvmEntity posts[2];
    SbvmGroup group;
    bool is_paused;
    OK(sbvm_set_reference_column(world, "Guard", field("post"), (SbvmEntity[]){guards[1], 0}, 2));
    OK(sbvm_get_references(world, guards, field("post"), posts, 2));
    OK(sbvm_group_new(guards + 1, 1, &group));
    OK(sbvm_group_position(group, posts[0], &count));
    EXPECT(count == 0 && posts[1] == 0);
    OK(sbvm_group_position(group, guards[0], &count));
    EXPECT(count == SIZE_MAX);
    OK(sbvm_group_free(group));

    start_over("template Hand { pay: 1, uses behaviors: Nap } behavior Nap { wait(5s) }");
    OK(sbvm_set_paused(world, guards + 1, 1, true));
    OK(sbvm_is_paused(world, guards[1], &is_paused));
    tick();
    OK(sbvm_waiting(world, guards[0], &waiting));
    EXPECT(is_paused && waiting->until_millis == 5000);
    OK(sbvm_free(waiting));

    OK(sbvm_world_set_user_data(world, (const uint8_t *)"ours", 5));
    OK(sbvm_world_save(world, &bytes, &count));
    size_t size = count;
    start_over("template Hand { pay: 2, uses behaviors: Nap } behavior Nap { wait(5s) }");
    OK(sbvm_world_restore(world, bytes, size, &changes, &count));
    OK(sbvm_free(bytes));
    OK(sbvm_world_user_data(world, &bytes, &count));
    SAME((const char *)bytes, "ours");
    OK(sbvm_world_ignored_edits(world, &changes, &count));
    EXPECT(count == 1 && changes->kind == SBVM_CHANGE_KIND_FIRST_VALUE_IGNORED);
    OK(sbvm_free(changes));
    OK(sbvm_free(bytes));
}

static void look(void *user, const SbvmActing *acting) {
    SbvmField seen = *(SbvmField *)user;
    SbvmEntity items[] = {SBVM_BY_KEY | 3, SBVM_BY_KEY | 1};
    uint32_t ends[] = {1, 2};
    SbvmValue lists[] = {{.type = SBVM_TYPE_LIST}, {.type = SBVM_TYPE_LIST}};
    EXPECT(acting->batch.count == 2 && acting->batch.keys[0] == 1 && acting->batch.keys[1] == 3);
    OK(sbvm_acting_set_all(acting, seen, lists, 2));
    GIVES(INVALID_VALUE, sbvm_acting_set_lists(acting, seen, items, 1, ends, 1));
    OK(sbvm_acting_set_lists(acting, seen, items, 2, ends, 2));
}

static void note_key(void *user, uint32_t thread, SbvmEntity entity, SbvmAction what, SbvmTicket ticket) {
    (void)thread, (void)entity, (void)what, (void)ticket;
    *(SbvmKey *)user = sbvm_halted_key();
}

static void keys_and_points(void) {
    SbvmProgram usual = program;
    program = compile_text(
        "enum Mood { calm, cross } action Look instant action Chase(whom: entity, to: point)\n"
        "template Wolf { position: point, mood: calm, seen: [entity], uses behaviors: Hunt }\n"
        "behavior Hunt { then { every(1h) { Look }\n"
        "  find(one in seen: distance(self, one) < 6.0) { Chase(whom: one, to: one.position) } } }");
    OK(sbvm_world_free(world));
    OK(sbvm_world_new(program, 0, 0, NULL, &world));
    SbvmTemplate wolf;
    SbvmVariant cross;
    SbvmEntity wolves[2], found;
    SbvmKey key;
    GIVES(UNKNOWN_NAME, sbvm_program_template(program, "Fox", &wolf));
    OK(sbvm_program_template(program, "Wolf", &wolf));
    OK(sbvm_program_variant(program, "cross", &cross));
    OK(sbvm_spawn_keyed(world, wolf, 1, &wolves[0]));
    GIVES(INVALID_VALUE, sbvm_spawn_keyed(world, wolf, 1, &wolves[1]));
    OK(sbvm_spawn_keyed(world, wolf, SBVM_NO_KEY, &wolves[1]));
    OK(sbvm_set_key(world, wolves[1], 3));
    OK(sbvm_key(world, wolves[1], &key));
    OK(sbvm_find_key(world, 1, &found));
    EXPECT(key == 3 && found == wolves[0]);
    OK(sbvm_set_variant(world, SBVM_BY_KEY | 3, field("mood"), cross));
    GIVES(STALE_ENTITY, sbvm_set_variant(world, SBVM_BY_KEY | 2, field("mood"), cross));

    SbvmField position = field("position"), seen = field("seen");
    SbvmGroup group;
    SbvmPoint points[] = {{1, 2, 3}, {4, 5, 6}};
    float places[][2] = {{NAN, NAN}, {0, 0}, {NAN, NAN}, {3, 4}};
    OK(sbvm_set_points(world, wolves, position, points, 2));
    OK(sbvm_group_new(wolves, 2, &group));
    GIVES(INVALID_ARGUMENT, sbvm_set_group_points(world, group, position, places[1], 1, 2));
    OK(sbvm_set_group_points(world, group, position, &points[0].x, 3, 2));
    OK(sbvm_group_free(group));
    GIVES(INVALID_VALUE, sbvm_set_by_key(world, position, SBVM_ELEMENT_POINT2, places, 3));
    OK(sbvm_set_by_key(world, position, SBVM_ELEMENT_POINT2, places, 4));
    OK(sbvm_get_points(world, wolves, position, points, 2));
    EXPECT(points[1].x == 3 && points[1].y == 4 && points[1].z == 0);

    const SbvmBatch *batches;
    OK(sbvm_world_set_action(world, action("Look"), look, &seen));
    OK(sbvm_world_set_batched(world, action("Chase"), true));
    OK(sbvm_world_set_halt(world, note_key, &key));
    EXPECT(tick() == 0);
    OK(sbvm_world_batches(world, &batches, &count));
    EXPECT(count == 1 && batches->arguments[0].keys[0] == 3 && batches->arguments[1].points[0].y == 4);
    OK(sbvm_complete_keys(world, &(SbvmKey){3}, 1, SBVM_ANY_CHANNEL, true));
    OK(sbvm_despawn(world, &(SbvmEntity){SBVM_BY_KEY | 1}, 1));
    tick();
    EXPECT(key == 1);
    OK(sbvm_program_free(program));
    program = usual;
}

static void note_channel(void *user, uint32_t thread, SbvmEntity entity, SbvmAction what, SbvmTicket ticket) {
    (void)thread, (void)entity, (void)what, (void)ticket;
    *(int *)user = 10 * *(int *)user + sbvm_halted_channel() + 1;
}

static void actions_side_by_side(void) {
    SbvmProgram usual = program;
    program = compile_text(
        "template Scout { miles: 1, uses behaviors: Go }\n"
        "behavior Go { then { race { Walk(miles: miles), Talk, wait(until: miles > 1) }, Rest } }");
    OK(sbvm_world_free(world));
    OK(sbvm_world_new(program, 0, 0, NULL, &world));
    SbvmEntity scouts[3];
    const SbvmBatch *batches;
    const SbvmRunningAction *running;
    int halted = 0;
    OK(sbvm_spawn(world, "Scout", NULL, 0, scouts, 3));
    OK(sbvm_set_key(world, scouts[2], 7));
    OK(sbvm_set_int(world, scouts[1], field("miles"), 2));
    OK(sbvm_set_int(world, scouts[2], field("miles"), -5));
    OK(sbvm_world_set_batched(world, action("Walk"), true));

    // The second scout's race ends as it starts.
    EXPECT(tick() == 5 && is(0, SBVM_EVENT_KIND_STARTED, scouts[0], "Talk") && events[0].channel == 1);
    EXPECT(is(2, SBVM_EVENT_KIND_HALTED, scouts[1], "Talk") && events[2].channel == 1);
    OK(sbvm_world_batches(world, &batches, &count));
    EXPECT(count == 1 && batches->count == 2 && batches->channel == 0 && batches->entities[1] == scouts[2]);
    EXPECT(batches->keys[1] == 7 && batches->arguments[0].integers[1] == -5);
    OK(sbvm_running_actions(world, scouts[2], &running, &count));
    EXPECT(count == 2 && running[0].ticket == batches->tickets[1] && running[1].channel == 1);
    OK(sbvm_free(running));

    OK(sbvm_complete_keys(world, &(SbvmKey){7}, 1, SBVM_ANY_CHANNEL, true));
    EXPECT(tick() == 0);
    OK(sbvm_complete_keys(world, &(SbvmKey){7}, 1, 1, true));
    EXPECT(tick() == 2 && is(0, SBVM_EVENT_KIND_HALTED, scouts[2], "Walk"));

    // The game may be carrying out an action that was reissued, so it hears of that halt.
    OK(sbvm_world_set_halt(world, note_channel, &halted));
    OK(sbvm_reissue(world, scouts, 1));
    OK(sbvm_set_int(world, scouts[0], field("miles"), 2));
    tick();
    OK(sbvm_world_batches(world, &batches, &count));
    EXPECT(count == 0 && halted == 12);
    OK(sbvm_program_free(program));
    program = usual;
}

static void recordings(void) {
    SbvmText page;
    GIVES(INVALID_ARGUMENT, sbvm_world_report(world, "Keep", &page));
    for (uint32_t threads = 1; threads <= 2; threads++) {
        OK(sbvm_world_set_threads(world, threads));
        OK(sbvm_world_record(world, 50, guards, 1));
        OK(sbvm_set_int(world, guards[0], field("health"), threads == 1 ? 5 : 90));
        EXPECT(tick() > 0);
        GIVES(STALE_ENTITY, sbvm_world_record(world, 50, &(SbvmEntity){0}, 1));
        OK(sbvm_world_report(world, "Keep", &page));
        EXPECT(strstr(page, "Guard#") && strstr(page, threads == 1 ? "health = 5" : "health = 90"));
        OK(sbvm_free(page));
    }
    OK(sbvm_world_record(world, 0, NULL, 0));
    GIVES(INVALID_ARGUMENT, sbvm_world_report(world, "Keep", &page));
}

int main(void) {
    void (*const tests[])(void) = {
        listings, images_and_limits, typed_fields, values,    actions_and_tickets,      checks_and_threads,
        queries,  relationships,     calendars,    snapshots, null_and_stale_arguments,
        groups_and_lists, any_byte_but_zero_is_true, batches_on_threads, sends_and_signatures,
        actions_within_the_tick, an_image_in_place, a_compilers_options, costs, waits_edits_and_user_data,
        keys_and_points, actions_side_by_side, recordings,
    };
    program = compile("Look", &(SbvmLimit){"tree-depth", 16});
    for (size_t i = 0; i < sizeof tests / sizeof *tests; i++) {
        OK(sbvm_world_new(program, 0, 0, NULL, &world));
        OK(sbvm_spawn(world, "Guard", NULL, 0, guards, 2));
        tests[i]();
        OK(sbvm_world_free(world));
    }
    OK(sbvm_program_free(program));
    GIVES(STALE_HANDLE, sbvm_world_new(program, 0, 0, NULL, &world));
    return 0;
}
