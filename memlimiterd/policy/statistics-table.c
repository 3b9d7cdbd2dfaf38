#include "policy/statistics-table.h"

#include "base/array.h"
#include "policy/process-state.h"

/* A smaller change is the noise of shared pages. */
#define CHANGE_MIN ((int64_t) (64 * KIB))
/* Steady growth is at least so many rises, in most samples, and seldom a fall. */
#define RISES_MIN 4
#define GROWTH_MIN (2 * MIB)

static const char *const summed[] = { "samples", "sum",   "steps",  "rises",
                                      "falls",   "risen", "fallen", "elapsed" };
static const char *const greatest[] = { "max", "max_with_swap", "max_anon" };

void statistics_table_done(StatisticsTable *table) {
    FOREACH_ARRAY(entry, table->entries, table->n)
        record_done(entry);
    free(table->entries);
    *table = (StatisticsTable){ 0 };
}

static bool are_of_one_key(const Record *a, const Record *b) {
    return streq(record_get_string(a, "name"), record_get_string(b, "name")) &&
           streq(record_get_string(a, "state"), record_get_string(b, "state")) &&
           streq(record_get_string(a, "unit"), record_get_string(b, "unit")) &&
           record_get_u64(a, "uid") == record_get_u64(b, "uid");
}

static void combine(Record *to, const Record *from) {
    FOREACH_ARRAY(key, summed, ELEMENTSOF(summed))
        record_set_u64(to, *key, record_get_u64(to, *key) + record_get_u64(from, *key));
    FOREACH_ARRAY(key, greatest, ELEMENTSOF(greatest))
        record_set_u64(to, *key, MAX(record_get_u64(to, *key), record_get_u64(from, *key)));
    record_set_u64(to, "min", MIN(record_get_u64(to, "min"), record_get_u64(from, "min")));
    if (record_get_string(from, "command")[0])
        record_set_string(to, "command", record_get_string(from, "command"));
}

const Record *statistics_table_add_entry(StatisticsTable *table, size_t max, const Record *new) {
    Record *place = table->entries;

    FOREACH_ARRAY(entry, table->entries, table->n)
        if (are_of_one_key(entry, new)) {
            combine(entry, new);
            return entry;
        }

    FOREACH_ARRAY(entry, table->entries, table->n >= max ? table->n : 0)
        if (record_get_u64(entry, "max") < record_get_u64(place, "max"))
            place = entry;
    if (table->n < max)
        place = ARRAY_APPEND(table->entries, table->n);
    if (!place || record_get_u64(place, "max") > record_get_u64(new, "max"))
        return NULL;

    record_done(place);
    *place = (Record){ 0 };
    record_merge(place, new);
    return place;
}

const Record *statistics_table_add_sample(StatisticsTable *table, size_t max, const StatisticsKey *key,
                                          const StatisticsSample *s) {
    _cleanup_(record_done) Record entry = { 0 };

    record_set_string(&entry, "name", key->name);
    record_set_string(&entry, "unit", key->unit);
    record_set_string(&entry, "state", key->state);
    record_set_u32(&entry, "uid", key->uid);
    record_set_string(&entry, "command", s->command);
    record_set_u64(&entry, "samples", 1);
    record_set_u64(&entry, "sum", s->pss);
    record_set_u64(&entry, "min", s->pss);
    record_set_u64(&entry, "max", s->pss);
    record_set_u64(&entry, "max_with_swap", s->pss + s->swap);
    record_set_u64(&entry, "max_anon", s->anon);
    if (s->elapsed > 0) {
        record_set_u64(&entry, "steps", 1);
        record_set_u64(&entry, "elapsed", s->elapsed);
        record_set_u64(&entry, s->change > 0 ? "risen" : "fallen", (uint64_t) llabs(s->change));
        record_set_u64(&entry, s->change > 0 ? "rises" : "falls", llabs(s->change) >= CHANGE_MIN);
    }
    return entry.failed ? NULL : statistics_table_add_entry(table, max, &entry);
}

bool statistics_entry_is_valid(const Record *entry) {
    uint64_t samples = record_get_u64(entry, "samples"),
             mean = record_get_u64(entry, "sum") / MAX(samples, 1U);
    const char *state = record_get_string(entry, "state");

    return samples > 0 && record_get_u64(entry, "min") <= mean && mean <= record_get_u64(entry, "max") &&
           (streq(state, STATE_UNDECLARED) || state_find(state));
}

void statistics_entry_describe(const Record *entry, Record *ret) {
    uint64_t samples = record_get_u64(entry, "samples"), rises = record_get_u64(entry, "rises");
    uint64_t grown = saturating_sub(record_get_u64(entry, "risen"), record_get_u64(entry, "fallen"));
    const State *state = state_find(record_get_string(entry, "state"));

    record_set_string(ret, "name", record_get_string(entry, "name"));
    record_set_string(ret, "unit", record_get_string(entry, "unit"));
    record_set_u32(ret, "uid", (uint32_t) record_get_u64(entry, "uid"));
    record_set_string(ret, "state", record_get_string(entry, "state"));
    record_set_i32(ret, "score", state ? state->score : SCORE_NONE);
    record_set_u32(ret, "samples", (uint32_t) MIN(samples, UINT32_MAX));
    record_set_u64(ret, "min_bytes", record_get_u64(entry, "min"));
    record_set_u64(ret, "mean_bytes", record_get_u64(entry, "sum") / MAX(samples, 1U));
    record_set_u64(ret, "max_bytes", record_get_u64(entry, "max"));
    record_set_u64(ret, "max_with_swap_bytes", record_get_u64(entry, "max_with_swap"));
    record_set_u64(ret, "max_anon_bytes", record_get_u64(entry, "max_anon"));
    record_set_string(ret, "class", state ? limit_class_name(state->limit_class) : "");
    record_set_string(ret, "command", record_get_string(entry, "command"));
    record_set_bool(ret, "growing",
                    rises >= RISES_MIN && 2 * rises > record_get_u64(entry, "steps") &&
                        4 * record_get_u64(entry, "falls") <= rises &&
                        grown >= MAX(GROWTH_MIN, record_get_u64(entry, "risen") / 2));
    record_set_u64(ret, "growth_bytes_per_hour",
                   share_of(grown, 3600 * USEC_PER_SEC, record_get_u64(entry, "elapsed")));
}
