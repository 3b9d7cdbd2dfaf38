#include "monitor/sampler.h"

#include <fcntl.h>

#include "base/fileio.h"
#include "policy/base/params.h"

/* Watermarks change only with a sysctl or hot-plugged memory, and zoneinfo is dear to read. */
#define MARKS_AGE_MAX (60 * USEC_PER_SEC)
/* But a kill should not rest on old ones. */
#define MARKS_AGE_MAX_BREACHED USEC_PER_SEC

int sampler_open(Sampler *sampler, SwapReader *swap) {
    *sampler = SAMPLER_NULL;
    sampler->swap = swap;
    sampler->pressure_fd = open("/proc/pressure/memory", O_RDONLY | O_CLOEXEC);
    if ((sampler->meminfo_fd = open("/proc/meminfo", O_RDONLY | O_CLOEXEC)) < 0 ||
        (sampler->vmstat_fd = open("/proc/vmstat", O_RDONLY | O_CLOEXEC)) < 0 ||
        (sampler->zoneinfo_fd = open("/proc/zoneinfo", O_RDONLY | O_CLOEXEC)) < 0)
        return negative_errno();
    return 0;
}

void sampler_close(Sampler *sampler) {
    safe_close(sampler->meminfo_fd);
    safe_close(sampler->vmstat_fd);
    safe_close(sampler->zoneinfo_fd);
    safe_close(sampler->pressure_fd);
    safe_close(sampler->zfs_fd);
    *sampler = SAMPLER_NULL;
}

/* Newer kernels let each CPU keep tens of megabytes of what it has freed, for many seconds, so a kill can
 * seem to have freed nothing. Up to the low watermark is what those lists always held, and our margins allow
 * for it. */
static uint64_t parked(const Watermarks *marks) {
    return saturating_sub(marks->per_cpu, marks->low);
}

static uint64_t accounted(const MemInfo *m) {
    return m->free + m->active_anon + m->inactive_anon + m->active_file + m->inactive_file + m->unevictable +
           m->slab_reclaimable + m->slab_unreclaimable + m->page_tables;
}

static bool zones_are_stale(const Sampler *sampler, const MemorySample *s) {
    bool breached = saturating_sub(s->memory.free, s->memory.cma_free) < sampler->marks.low;
    bool vanished = accounted(&s->memory) + memory_margin(s->memory.total) / 4 < sampler->most_accounted;

    return sampler->marks_time == 0 || vanished || parked(&sampler->marks) > 0 ||
           sampler->marks.has_user_zones ||
           s->time - sampler->marks_time >= (breached ? MARKS_AGE_MAX_BREACHED : MARKS_AGE_MAX);
}

static int refresh_marks(Sampler *sampler, const MemorySample *s) {
    Watermarks m;

    sampler->most_accounted = MAX(sampler->most_accounted, accounted(&s->memory));
    if (!zones_are_stale(sampler, s))
        return 0;

    int r = watermarks_read(sampler->zoneinfo_fd, s->page_size, &m);
    if (r < 0)
        return r;
    if (m.low - m.boost > s->memory.total || m.per_cpu > s->memory.total)
        return -EBADMSG;

    /* Its module can be loaded at any time. */
    if (sampler->zfs_fd < 0)
        sampler->zfs_fd = open("/proc/spl/kstat/zfs/arcstats", O_RDONLY | O_CLOEXEC);

    char text[16];
    sampler->panics_on_oom =
        read_file_into("/proc/sys/vm/panic_on_oom", text, sizeof text) > 0 && text[0] != '0';

    /* A boost answers fragmentation, which no kill cures. */
    m.min -= m.boost;
    m.low -= m.boost;
    m.high -= m.boost;
    m.boost = 0;
    sampler->marks = m;
    sampler->most_accounted = accounted(&s->memory);
    sampler->marks_time = s->time;
    return 0;
}

/* One throttled cgroup must not look like a global shortage. Allocation stalls and kswapd are always global,
 * so scans count only between two samples in which those have moved. */
static void leave_out_cgroup_scans(Sampler *sampler, VmStat *counters) {
    const VmStat *seen = &sampler->seen;
    bool stalled = counters->allocation_stalls != seen->allocation_stalls;

    if (stalled)
        sampler->global.scan_direct += saturating_sub(counters->scan_direct, seen->scan_direct);
    if (stalled || counters->scan_kswapd != seen->scan_kswapd)
        sampler->global.refill += saturating_sub(counters->refill, seen->refill);
    sampler->seen = *counters;
    counters->scan_direct = sampler->global.scan_direct;
    counters->refill = sampler->global.refill;
}

int sampler_read(Sampler *sampler, MemorySample *ret, const char **ret_file) {
    char text[12288]; /* vmstat has about 4 KiB */
    int r;

    *ret = (MemorySample){ .time = now_usec(), .page_size = page_size() };

    *ret_file = "/proc/meminfo";
    if ((r = (int) read_fd_into(sampler->meminfo_fd, text, sizeof text)) < 0 ||
        (r = meminfo_parse(text, &ret->memory)) < 0)
        return r;
    *ret_file = "/proc/vmstat";
    if ((r = (int) read_fd_into(sampler->vmstat_fd, text, sizeof text)) < 0 ||
        (r = vmstat_parse(text, &ret->counters)) < 0)
        return r;
    *ret_file = "/proc/zoneinfo";
    if ((r = refresh_marks(sampler, ret)) < 0)
        return r;
    ret->marks = sampler->marks;
    ret->panics_on_oom = sampler->panics_on_oom;
    if (ret->marks.scans_include_cgroups)
        leave_out_cgroup_scans(sampler, &ret->counters);
    ret->memory.free += parked(&ret->marks);
    ret->memory.available += parked(&ret->marks);

    /* The rest only refines a sample. */
    if (sampler->pressure_fd < 0 || read_fd_into(sampler->pressure_fd, text, sizeof text) < 0 ||
        pressure_parse(text, &ret->stall) < 0)
        ret->stall = (PressureStall){ 0 };
    if (sampler->zfs_fd < 0 || read_fd_into(sampler->zfs_fd, text, sizeof text) < 0 ||
        zfs_arc_parse(text, &ret->zfs_cache) < 0 || ret->zfs_cache > ret->memory.total)
        ret->zfs_cache = 0;
    ret->pinned_slab = slab_read_pinned(&ret->memory);
    ret->swap = swap_reader_get(sampler->swap, &ret->memory, sampler->marks_time == ret->time);
    ret->cost = now_usec() - ret->time;
    return 0;
}
