// An evening in a tavern. Run it with the path of examples/tavern.

#include <stdio.h>
#include <stdlib.h>

#include "sbvm.h"

enum { PATRONS = 3, MINUTES = 8 };

static const uint64_t MINUTE_NANOS = 60000000000;

static void must(SbvmStatus status) {
    if (status != SBVM_STATUS_OK) {
        fprintf(stderr, "%s\n", sbvm_last_error());
        exit(1);
    }
}

int main(int argc, char **argv) {
    if (argc != 2) {
        fprintf(stderr, "usage: tavern PROJECT\n");
        return 2;
    }

    SbvmProgram program;
    SbvmAction drink, sing;
    SbvmField thirst, fire;
    must(sbvm_program_compile_path(argv[1], NULL, 0, &program, NULL));
    must(sbvm_program_action(program, "Drink", &drink));
    must(sbvm_program_action(program, "Sing", &sing));
    must(sbvm_program_field(program, "thirst", &thirst));
    must(sbvm_program_field(program, "fire", &fire));

    SbvmWorld world;
    SbvmEntity patrons[PATRONS], taproom;
    must(sbvm_world_new(program, 0, 0, NULL, &world));
    must(sbvm_spawn(world, "Patron", NULL, 0, patrons, PATRONS));
    must(sbvm_find(world, "Taproom", &taproom));

    for (int minute = 0; minute < MINUTES; minute++) {
        must(sbvm_set_bool(world, taproom, fire, minute == MINUTES - 1));

        const SbvmEvent *events;
        size_t count;
        must(sbvm_world_tick(world, MINUTE_NANOS, &events, &count));
        for (size_t i = 0; i < count; i++) {
            const SbvmEvent *event = &events[i];
            if (event->kind != SBVM_EVENT_KIND_STARTED) continue;
            if (event->action == drink) {
                int64_t left;
                must(sbvm_get_int(world, event->entity, thirst, &left));
                must(sbvm_set_int(world, event->entity, thirst, left - 1));
                must(sbvm_complete(world, &event->ticket, 1, true, NULL));
            } else if (event->action == sing) {
                printf("minute %d: a patron sings %s\n", minute, event->arguments[0].text);
            } else {
                printf("minute %d: a patron runs outside\n", minute);
            }
        }
    }

    SbvmText why;
    must(sbvm_explain(world, patrons[0], &why));
    puts(why);
    must(sbvm_free(why));

    must(sbvm_world_free(world));
    must(sbvm_program_free(program));
    return 0;
}
