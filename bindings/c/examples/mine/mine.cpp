// Miners whose action finishes within the tick, in a project that CMake builds on the release archive.

#include <cstdlib>
#include <iostream>
#include <vector>

#include <sbvm.h>

static void must(SbvmStatus status) {
    if (status != SBVM_STATUS_OK) {
        std::cerr << sbvm_last_error() << '\n';
        std::exit(1);
    }
}

static void dig(void *heap, const SbvmActing *acting) {
    const int64_t *ore = acting->batch.arguments[0].integers;
    for (size_t i = 0; i < acting->batch.count; i++) *static_cast<int64_t *>(heap) += ore[i];
}

int main() {
    const uint8_t story[] = "template Miner { strength: 3, uses behaviors: Shift }"
                            "behavior Shift { Dig(ore: strength * 2) }";
    const SbvmSource source = {"mine.sb", story, sizeof story - 1};
    SbvmProgram program;
    SbvmAction action;
    SbvmWorld world;
    std::vector<SbvmEntity> miners(10000);
    must(sbvm_program_compile(&source, 1, nullptr, 0, &program, nullptr));
    must(sbvm_world_new(program, 0, 0, nullptr, &world));
    must(sbvm_spawn(world, "Miner", nullptr, 0, miners.data(), miners.size()));

    int64_t heap = 0;
    must(sbvm_program_action(program, "Dig", &action));
    must(sbvm_world_set_action(world, action, dig, &heap));

    const SbvmEvent *events;
    size_t count;
    must(sbvm_world_tick(world, 1000000000, &events, &count));
    std::cout << "the heap has " << heap << " ore\n";

    must(sbvm_world_free(world));
    must(sbvm_program_free(program));
}
