#include "policy/android/minfree.h"

#include <stdio.h>

#include "base/parse.h"

/* Between these sizes of RAM, the levels go evenly from the small table to the large. */
#define RAM_SMALL (350 * MIB)
#define RAM_LARGE (700 * MIB)

MinfreeLevels minfree_defaults(uint64_t total, bool is_64_bit) {
    static const struct {
        int score;
        uint64_t small, large, large_64_bit; /* MiB */
    } table[] = {
        { 0, 12, 72, 72 },     { 100, 18, 90, 90 },   { 200, 24, 108, 108 },
        { 250, 36, 126, 126 }, { 900, 42, 144, 216 }, { 950, 48, 180, 315 },
    };
    uint64_t position = (CLAMP(total, RAM_SMALL, RAM_LARGE) - RAM_SMALL) / MIB;
    MinfreeLevels result = { .n = ELEMENTSOF(table) };

    for (size_t i = 0; i < result.n; i++) {
        uint64_t span = ((is_64_bit ? table[i].large_64_bit : table[i].large) - table[i].small) * MIB;

        result.levels[i].bytes = table[i].small * MIB + span * position / ((RAM_LARGE - RAM_SMALL) / MIB);
        result.levels[i].score = table[i].score;
    }
    return result;
}

Verdict minfree_decide(const MinfreeLevels *levels, const MemorySample *s) {
    const MemInfo *m = &s->memory;
    uint64_t free = saturating_sub(m->free + s->dying, s->marks.high);
    uint64_t cache = saturating_sub(m->cached + m->buffers, m->shmem + m->unevictable);
    Verdict verdict = VERDICT_NONE;

    for (size_t i = 0; i < levels->n; i++)
        if (free < levels->levels[i].bytes && cache < levels->levels[i].bytes) {
            verdict.reason = KILL_MINFREE;
            verdict.min_score = levels->levels[i].score;
            verdict_explain(&verdict,
                            "free memory (%llukB) and cache (%llukB) are below the minfree level (%llukB)",
                            kb(free), kb(cache), kb(levels->levels[i].bytes));
            break;
        }
    return verdict;
}

void minfree_format(const MinfreeLevels *levels, uint64_t unit, char ret[static MINFREE_TEXT_MAX]) {
    size_t used = 0;

    ret[0] = 0;
    for (size_t i = 0; i < levels->n; i++)
        used += (size_t) snprintf(ret + used, MINFREE_TEXT_MAX - used, "%s%" PRIu64 ":%d", i > 0 ? "," : "",
                                  levels->levels[i].bytes / unit, levels->levels[i].score);
}

int minfree_parse(const char *text, MinfreeLevels *ret) {
    MinfreeLevels result = { 0 };

    for (const char *p = text; *p; p += *p == ',') {
        char *end;

        if (result.n == MINFREE_LEVELS_MAX || parse_next_u64(&p, &result.levels[result.n].bytes) < 0 ||
            *p != ':')
            return -EINVAL;
        result.levels[result.n++].score = (int) strtol(p + 1, &end, 10);
        p = end;
    }
    *ret = result;
    return 0;
}
