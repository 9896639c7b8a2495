// Loads the library, works on threads while the JIT compiles, frees all and unloads it, over and
// over, as an editor does with a plugin. Usage: unload LIBRARY

#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "sbvm.h"

#define EXPECT(holds) ((holds) ? (void)0 : fail(__LINE__, #holds))
#define OK(name, ...) EXPECT(((__typeof__(&name))dlsym(library, #name))(__VA_ARGS__) == SBVM_STATUS_OK)

enum { ROUNDS = 20, TREES = 100, MOST_TICKS = 100000 };

static void *library;
static char story[TREES * 512];

static void fail(int line, const char *what) {
    fprintf(stderr, "unload.c:%d: %s\n", line, what);
    exit(1);
}

// Many trees that all fail, so that each tick runs them all and they get hot together.
static void write_story(void) {
    char *end = story + sprintf(story, "template Npc { mood: 0..100, uses behaviors: [");
    for (int tree = 0; tree < TREES; tree++) end += sprintf(end, "{ tree: T%d } ", tree);
    end += sprintf(end, "] }\n");
    for (int tree = 0; tree < TREES; tree++) {
        end += sprintf(end, "behavior T%d { choose {", tree);
        for (int i = 0; i < 8; i++) end += sprintf(end, " then { if(mood > %d) Sees Act%d }", tree + i, i);
        end += sprintf(end, " } }\n");
    }
}

static int threads_named(const char *prefix) {
    int count = 0;
    DIR *tasks = opendir("/proc/self/task");
    for (struct dirent *task; (task = readdir(tasks));) {
        char path[300], name[32] = "";
        snprintf(path, sizeof path, "/proc/self/task/%s/comm", task->d_name);
        FILE *file = fopen(path, "r");
        if (!file) continue;
        count += fgets(name, sizeof name, file) && strncmp(name, prefix, strlen(prefix)) == 0;
        fclose(file);
    }
    closedir(tasks);
    return count;
}

// It runs on a thread of its own, since a thread's last error keeps the library loaded.
static void *play(void *unused) {
    const char config[] = "checks = [\"Sees\"]";
    SbvmSource sources[] = {{"npc.sb", (const uint8_t *)story, strlen(story)},
                            {"sbvm.toml", (const uint8_t *)config, strlen(config)}};
    SbvmProgram program;
    SbvmWorld world;
    static SbvmEntity crowd[2048];
    const SbvmEvent *events;
    size_t count;
    OK(sbvm_program_compile, sources, 2, NULL, 0, &program, NULL);
    OK(sbvm_world_new, program, 0, 0, NULL, &world);
    OK(sbvm_spawn, world, "Npc", NULL, 0, crowd, sizeof crowd / sizeof *crowd);
    OK(sbvm_world_set_threads, world, 2);
    for (int tick = 0; !threads_named("sbvm-jit"); tick++) {
        EXPECT(tick < MOST_TICKS);
        OK(sbvm_world_tick, world, 1000000, &events, &count);
    }
    OK(sbvm_world_free, world);
    OK(sbvm_program_free, program);
    return unused;
}

int main(int count, char **arguments) {
    EXPECT(count == 2);
    write_story();
    for (int round = 0; round < ROUNDS; round++) {
        pthread_t thread;
        EXPECT((library = dlopen(arguments[1], RTLD_NOW)));
        EXPECT(!pthread_create(&thread, NULL, play, NULL) && !pthread_join(thread, NULL));
        EXPECT(!dlclose(library) && !dlopen(arguments[1], RTLD_NOW | RTLD_NOLOAD));
    }
    // The kernel lists a thread for a moment after it has been joined.
    for (int wait = 0; threads_named("sbvm"); wait++) EXPECT(wait < 1000 && !usleep(1000));
    return 0;
}
