#include "profiles/attribute-file.h"

#include <ctype.h>
#include <stdio.h>
#include <strings.h>

#include "base/parse.h"

static const struct {
    const char *file;
    AttributeKind kind;
} sizes[] = {
    { "memory.min", ATTRIBUTE_FLOOR },         { "memory.low", ATTRIBUTE_FLOOR },
    { "memory.high", ATTRIBUTE_HIGH },         { "memory.max", ATTRIBUTE_CEILING },
    { "memory.swap.high", ATTRIBUTE_CEILING }, { "memory.swap.max", ATTRIBUTE_CEILING },
    { "memory.zswap.max", ATTRIBUTE_CEILING },
};

/* A name that ends in a dot stands for all that begin so. */
static const char *const others[] = {
    "memory.oom.group",
    "memory.zswap.writeback",
    "cpu.weight",
    "cpu.weight.nice",
    "cpu.max",
    "cpu.max.burst",
    "cpu.idle",
    "cpu.uclamp.",
    "cpuset.cpus",
    "cpuset.mems",
    "io.",
    "pids.max",
    "hugetlb.",
    "misc.max",
    "rdma.max",
};

/* Nothing is written to a cgroup v1 group, which under systemd other services may share. */
const char *attribute_file_on_v2(const char *file) {
    return streq(file, "memory.limit_in_bytes")        ? "memory.max"
           : streq(file, "memory.soft_limit_in_bytes") ? "memory.low"
                                                       : file;
}

bool attribute_file_range(const char *file, const char *value, int64_t *ret_min, int64_t *ret_max) {
    static const struct {
        const char *file;
        int64_t min, max;
    } ranges[] = {
        { "cpu.weight", 1, 10000 },   { "cpu.weight.nice", -20, 19 }, { "cpu.idle", 0, 1 },
        { "io.weight", 1, 10000 },    { "io.bfq.weight", 1, 1000 },   { "pids.max", 0, INT32_MAX },
        { "memory.oom.group", 0, 1 },
    };

    for (size_t i = 0; i < ELEMENTSOF(ranges); i++)
        if (streq(file, ranges[i].file)) {
            *ret_min = ranges[i].min;
            *ret_max = ranges[i].max;
            return !isalpha((unsigned char) value[0]) && !strchr(value, ':');
        }
    return false;
}

AttributeKind attribute_file_kind(const char *file) {
    FOREACH_ARRAY(size, sizes, ELEMENTSOF(sizes))
        if (streq(file, size->file))
            return size->kind;
    return ATTRIBUTE_TEXT;
}

const char *attribute_file_obstacle(const char *file) {
    if (strchr(file, '/'))
        return "is not in the process's own cgroup";
    if (streq(file, "cgroup.freeze"))
        return "is memlimiterd's to write";
    if (startswith(file, "cgroup."))
        return "is systemd's to write";
    if (attribute_file_kind(file) != ATTRIBUTE_TEXT)
        return NULL;

    for (size_t i = 0; i < ELEMENTSOF(others); i++)
        if (endswith(others[i], ".") ? startswith(file, others[i]) != NULL : streq(file, others[i]))
            return NULL;
    return "is no setting of cgroup v2";
}

int attribute_size_parse(const char *text, bool v1_spelling, uint64_t *ret) {
    if (strcasecmp(text, "max") != 0 && !(v1_spelling && streq(text, "-1")))
        return parse_size(text, ret);
    *ret = UINT64_MAX;
    return 0;
}

char *attribute_size_format(uint64_t bytes, char ret[static ATTRIBUTE_SIZE_TEXT_MAX]) {
    if (bytes == UINT64_MAX)
        string_copy(ret, ATTRIBUTE_SIZE_TEXT_MAX, "max");
    else
        snprintf(ret, ATTRIBUTE_SIZE_TEXT_MAX, "%" PRIu64, bytes);
    return ret;
}
