#include "status/suggest.h"

/* Under these, ordinary ups and downs would reach a limit. */
#define LIMIT_MIB_MIN 32U
#define TARGETS_MAX 32

/* Half as much again as was seen. */
static uint64_t with_room(uint64_t bytes) {
    return MAX(howmany(bytes + bytes / 2, MIB), LIMIT_MIB_MIN);
}

/* class is NULL for all. The size of an app that leaks is no guide, so its mean counts. */
static uint64_t largest_of(const RecordList *statistics, const char *class) {
    uint64_t largest = 0;

    FOREACH_ARRAY(row, statistics->records, statistics->n)
        if (!class || streq(record_get_string(row, "class"), class))
            largest =
                MAX(largest, record_get_u64(row, record_get_u64(row, "growing") ? "mean_bytes"
                                                                                : "max_with_swap_bytes"));
    return largest;
}

void suggest_limits(const RecordList *statistics, uint64_t ram, char ret[static SUGGESTED_LIMITS_MAX]) {
    uint64_t seen_visible = largest_of(statistics, "visible"),
             seen_hidden = largest_of(statistics, "not-visible");
    uint64_t visible =
        with_room(seen_visible > 0 ? MAX(seen_visible, seen_hidden) : largest_of(statistics, NULL));

    visible = MIN(visible, ram / MIB);
    uint64_t hidden = seen_hidden > 0 ? MIN(with_room(seen_hidden), visible) : visible;
    snprintf(ret, SUGGESTED_LIMITS_MAX,
             "<MemoryLimiterConfig>\n"
             "  <version>1</version>\n"
             "  <configList>\n"
             "    <limitSet>\n"
             "      <minimumRequiredMemTotal>%" PRIu64 "</minimumRequiredMemTotal>\n"
             "      <memVisible>%" PRIu64 "</memVisible>\n"
             "      <memNotVisible>%" PRIu64 "</memNotVisible>\n"
             "      <swapVisible>%" PRIu64 "</swapVisible>\n"
             "      <swapNotVisible>%" PRIu64 "</swapNotVisible>\n"
             "    </limitSet>\n"
             "  </configList>\n"
             "</MemoryLimiterConfig>\n",
             ram / MIB * 3 / 4, visible, hidden, visible / 2, hidden / 2);
}

static Record *find_target(RecordList *targets, const char *command, uint64_t uid) {
    FOREACH_ARRAY(target, targets->records, targets->n)
        if (streq(record_get_string(target, "target_cmd"), command) && record_get_u64(target, "uid") == uid)
            return target;
    return NULL;
}

static int by_limit(const void *a, const void *b) {
    return CMP(record_get_u64(b, "anon_limit_in_mb"), record_get_u64(a, "anon_limit_in_mb"));
}

/* Only services, since something has to start a target again. A name with an escaped byte would match
 * nothing. */
void suggest_targets(const RecordList *statistics, RecordList *ret) {
    FOREACH_ARRAY(row, statistics->records, statistics->n) {
        const char *command = record_get_string(row, "command");
        uint64_t uid = record_get_u64(row, "uid");

        if (!command[0] || strchr(command, '\\') || !record_get_string(row, "unit")[0])
            continue;

        Record *target = find_target(ret, command, uid) ?: record_list_add(ret);
        record_set_string(target, "target_cmd", command);
        record_set_u32(target, "uid", (uint32_t) uid);
        record_set_u64(target, "anon_limit_in_mb",
                       MAX(record_get_u64(target, "anon_limit_in_mb"),
                           with_room(record_get_u64(row, "max_anon_bytes"))));
    }
    record_list_sort(ret, by_limit);
    record_list_truncate(ret, MIN(ret->n, TARGETS_MAX));
}
