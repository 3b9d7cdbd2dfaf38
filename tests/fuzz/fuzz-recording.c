/* A recording, as it is and with its checksums made right, so that the damage gets as far as the policy. */
#include "formats/recording-file.h"
#include "fuzz.h"
#include "replay/replay.h"

#define HEADER_SIZE 8

static void try(const uint8_t *data, size_t size, const char *config) {
    _cleanup_(replay_done) Replay replay = { 0 };
    Problem problem = { 0 };

    int r =
        replay_run(&(ReplayRequest){ "input", data, size, config, .wants_points = true }, &replay, &problem);
    require(r >= 0 || problem.text[0]);
    FOREACH_ARRAY(app, replay.apps.records, replay.apps.n)
        require(is_harmless_text(record_get_string(app, "name")) && record_get_string(app, "status")[0]);
}

void fuzz_one(const char *data, size_t size) {
    static const char config[] =
        "ro.lmk.stall_budget_ms=100\nro.lmk.prefer=a*\nro.lmk.use_minfree_levels=true\n";
    _cleanup_free_ uint8_t *copy = malloc(size + 1);

    require(copy);
    memcpy(copy, data, size);
    try(copy, size, NULL);

    for (size_t at = HEADER_SIZE; at + FRAME_HEAD_SIZE + FRAME_TAIL_SIZE <= size;) {
        size_t length = (size_t) (copy[at + 1] | copy[at + 2] << 8);

        at += frame_seal(copy + at, copy[at], MIN(length, size - at - FRAME_HEAD_SIZE - FRAME_TAIL_SIZE));
    }
    try(copy, size, NULL);
    try(copy, size, fuzz_file(config, strlen(config)));
}
