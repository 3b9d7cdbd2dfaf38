#include "monitor/cgroup-usage.h"

#include <dirent.h>
#include <fcntl.h>

#include "base/fileio.h"
#include "base/parse.h"
#include "base/text.h"
#include "kernel/cgroup-freeze.h"
#include "kernel/memory-high.h"
#include "kernel/procfs.h"

/* A cgroup that thrashes at memory.high reads a few charge batches under it. This only puts an app earlier
 * in the order, so it does not grow with the number of CPUs as memory_high_margin() does. */
#define LIMIT_SLACK MIB

/* Cuts off the last part. Returns false if that leaves the root, which has no limits. */
static bool ascend(char *cgroup) {
    char *slash = strrchr(cgroup, '/');

    if (slash)
        *slash = 0;
    return slash && slash != cgroup;
}

/* The tightest limit on the way up counts. */
static uint64_t read_swap_allowance(const char *leaf) {
    uint64_t least = CGROUP_UNLIMITED, max, current;
    char path[CGROUP_PATH_MAX];

    string_copy(path, sizeof path, leaf);
    do
        if (cgroup_read_u64(path, "memory.swap.max", &max) >= 0 && max != CGROUP_UNLIMITED &&
            cgroup_read_u64(path, "memory.swap.current", &current) >= 0)
            least = MIN(least, saturating_sub(max, current));
    while (ascend(path));
    return least;
}

/* A cgroup's own count includes those below it, and a slice's would include its other units. Cgroups whose
 * path is no longer than that given are left out. */
static uint64_t read_limit_events(const char *unit, size_t beyond) {
    const char *file = "memory.events";
    char path[CGROUP_PATH_MAX];
    uint64_t sum = 0;

    string_copy(path, sizeof path, unit);
    do {
        sum += strlen(path) > beyond ? cgroup_read_limit_events(path, file) : 0;
        file = CGROUP_EVENTS_FILE;
    } while (ascend(path));
    return sum;
}

void cgroup_usage_read_short(ShortCgroups *entries, const UsageTable *before, UsageTable *ret) {
    for (size_t i = 0; i < SHORT_CGROUPS_MAX; i++) {
        const ShortCgroup *was = &before->short_cgroups[i];
        ShortCgroup *c = &ret->short_cgroups[i];
        char path[CGROUP_PATH_MAX], text[256];
        ShortCgroupEntry e;
        PressureStall stall;

        /* The first generation, so that a change on the way makes the next scan read every unit again. */
        unsigned generation = short_cgroups_get(entries, i, &e);
        if (i == 0)
            ret->short_generation = generation;

        *c = (ShortCgroup){ 0 };
        if (!e.path[0])
            continue;
        *c = (ShortCgroup){ text_hash(e.path), (uint16_t) strlen(e.path), e.limited_length,
                            .pressure_limit = e.pressure_limit, .duration = e.duration };

        string_copy(path, e.limited_length + 1U, e.path);
        c->limit = cgroup_read_limit(path);
        c->limit_events = cgroup_read_limit_events(path, CGROUP_EVENTS_FILE);
        c->limited_at =
            c->id == was->id && c->limit_events == was->limit_events ? was->limited_at : ret->time;

        string_copy(path, e.managed_length + 1U, e.path);
        text_sanitize(c->name, sizeof c->name, path_name(path));
        if (cgroup_read(path, "memory.pressure", text, sizeof text) >= 0 && pressure_parse(text, &stall) >= 0)
            c->pressure = (uint32_t) stall.full.avg10;
    }
}

/* Returns the length of the path of the deepest cgroup whose limit makes the unit short, or 0. */
static size_t place_among_short(CgroupUsage *c, const char *unit, const UsageTable *table) {
    size_t length = strlen(unit), limited = 0;
    char prefix[CGROUP_PATH_MAX];

    c->within_short = 0;
    for (size_t i = 0; i < SHORT_CGROUPS_MAX; i++) {
        const ShortCgroup *s = &table->short_cgroups[i];

        if (s->id == 0 || s->length > length || (unit[s->length] != 0 && unit[s->length] != '/'))
            continue;
        string_copy(prefix, s->length + 1U, unit);
        if (text_hash(prefix) == s->id) {
            c->within_short |= 1U << i;
            limited = MAX(limited, (size_t) s->limited_length);
        }
    }
    return limited;
}

static int read_stall(const char *path, const char *attribute, usec_t *ret) {
    PressureStall stall;
    char text[256];

    int r = (int) cgroup_read(path, attribute, text, sizeof text);
    if (r >= 0)
        r = pressure_parse(text, &stall);
    *ret = r >= 0 ? stall.some.total : 0;
    return r;
}

void cgroup_usage_read(CgroupUsage *c, const char *unit, const char *leaf, const UsageTable *table,
                       const MemInfo *memory, uint64_t pinned_slab) {
    size_t limited = place_among_short(c, unit, table);
    usec_t stalled = c->memory_stall;
    uint64_t swap = 0, current;
    CgroupMemoryStat m;

    c->has_pressure = read_stall(unit, "memory.pressure", &c->memory_stall) >= 0 &&
                      read_stall(unit, "io.pressure", &c->io_stall) >= 0;

    /* A slice's figures include the units in it. */
    c->accounted = !streq(unit, "/") && !endswith(unit, ".slice") && cgroup_read_memory_stat(unit, &m) >= 0;
    if (!c->accounted)
        return;

    if (c->memory_stall != stalled || m.refaults != c->refaults)
        c->limit_events = read_limit_events(unit, limited);
    if (memory->swap_total > 0)
        (void) cgroup_read_u64(unit, "memory.swap.current", &swap);
    if (m.kernel == 0 && cgroup_read_u64(unit, "memory.current", &current) >= 0)
        m.kernel = saturating_sub(current, m.anon + m.file + m.sock + m.swap_cached);

    /* Which slab is pinned is known only for the whole system. zswap holds what is counted as swap. */
    uint64_t pinned = share_of(m.slab_reclaimable, pinned_slab, memory->slab_reclaimable);
    c->kernel = saturating_sub(m.kernel + pinned, m.slab_reclaimable + m.zswap) + m.sock;
    c->user = m.anon + m.shmem + saturating_sub(swap, m.swap_cached);
    c->shmem = m.shmem;
    c->unmapped = saturating_sub(m.active_file + m.inactive_file, m.file_mapped);
    c->unmapped_active = MIN(m.active_file, c->unmapped);
    c->refaults = m.refaults;

    uint64_t anon = m.active_anon + m.inactive_anon;
    bool matters = memory->swap_total > 0 && anon >= memory_margin(memory->total) / 4;
    c->unswappable = matters ? saturating_sub(anon, read_swap_allowance(leaf)) : 0;
}

/* A cgroup at the top caps the protection of all below it, and systemd mounts the hierarchy so that they
 * share what they have not claimed. Reclaim stops where the cgroup has shrunk to its memory.min. */
uint64_t cgroup_usage_read_guaranteed(void) {
    _cleanup_(dir_scan_close) DirScan top = DIR_SCAN_NULL;
    char path[CGROUP_FILE_MAX];
    unsigned char type;
    uint64_t sum = 0;

    if (dir_scan_open(&top, AT_FDCWD, cgroup_file(path, "/", "")) < 0)
        return 0;

    for (const char *name; (name = dir_scan_next(&top, &type));) {
        uint64_t min, current;
        CgroupMemoryStat m;

        if (type != DT_DIR)
            continue;
        snprintf(path, sizeof path, "/%s", name);
        if (cgroup_read_u64(path, "memory.min", &min) >= 0 && min > 0 &&
            cgroup_read_u64(path, "memory.current", &current) >= 0 && cgroup_read_memory_stat(path, &m) >= 0)
            sum += saturating_sub(m.active_file + m.inactive_file, saturating_sub(current, min));
    }
    return sum;
}

/* Clean cache sits at the limit harmlessly, so most of the charge must be something else. */
static bool is_over_limit(const char *cgroup) {
    CgroupSample s;

    return cgroup_read_u64(cgroup, "memory.high", &s.high) >= 0 && s.high != CGROUP_UNLIMITED &&
           cgroup_read_sample(cgroup, &s) >= 0 && memory_high_is_reached(s.current, s.high, LIMIT_SLACK) &&
           saturating_sub(s.stat.file, s.stat.shmem) < s.current / 2;
}

void cgroup_usage_read_condition(ProcessUsage *p) {
    char cgroup[CGROUP_PATH_MAX];

    if (proc_read_cgroup(p->pid, cgroup, sizeof cgroup) < 0)
        return;
    p->over_limit = is_over_limit(cgroup);
    p->frozen = cgroup_is_frozen(cgroup);
}
