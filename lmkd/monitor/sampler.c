#include "monitor/sampler.h"

#include <fcntl.h>

#include "base/fileio.h"
#include "shared/metrics.h"

/* Watermarks change only with a sysctl or hot-plugged memory, and zoneinfo is dear to read. */
#define MARKS_AGE_MAX (60 * USEC_PER_SEC)
/* But a kill should not rest on old ones. */
#define MARKS_AGE_MAX_BREACHED USEC_PER_SEC

int sensor_open(Sensor *sensor) {
    *sensor = SENSOR_NULL;
    sensor->pressure_fd = open("/proc/pressure/memory", O_RDONLY | O_CLOEXEC);
    if ((sensor->meminfo_fd = open("/proc/meminfo", O_RDONLY | O_CLOEXEC)) < 0 ||
        (sensor->vmstat_fd = open("/proc/vmstat", O_RDONLY | O_CLOEXEC)) < 0 ||
        (sensor->zoneinfo_fd = open("/proc/zoneinfo", O_RDONLY | O_CLOEXEC)) < 0)
        return negative_errno();
    return 0;
}

void sensor_close(Sensor *sensor) {
    safe_close(sensor->meminfo_fd);
    safe_close(sensor->vmstat_fd);
    safe_close(sensor->zoneinfo_fd);
    safe_close(sensor->pressure_fd);
    safe_close(sensor->zfs_fd);
    *sensor = SENSOR_NULL;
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

static bool zones_are_stale(const Sensor *sensor, const MemorySample *s) {
    bool breached = saturating_sub(s->memory.free, s->memory.cma_free) < sensor->marks.low;
    bool vanished = accounted(&s->memory) + memory_margin(s->memory.total) / 4 < sensor->most_accounted;

    return sensor->marks_time == 0 || vanished || parked(&sensor->marks) > 0 ||
           sensor->marks.has_user_zones ||
           s->time - sensor->marks_time >= (breached ? MARKS_AGE_MAX_BREACHED : MARKS_AGE_MAX);
}

static int refresh_marks(Sensor *sensor, const MemorySample *s) {
    Watermarks m;

    sensor->most_accounted = MAX(sensor->most_accounted, accounted(&s->memory));
    if (!zones_are_stale(sensor, s))
        return 0;

    int r = watermarks_read(sensor->zoneinfo_fd, s->page_size, &m);
    if (r < 0)
        return r;
    if (m.low - m.boost > s->memory.total || m.per_cpu > s->memory.total)
        return -EBADMSG;

    /* Its module can be loaded at any time. */
    if (sensor->zfs_fd < 0)
        sensor->zfs_fd = open("/proc/spl/kstat/zfs/arcstats", O_RDONLY | O_CLOEXEC);

    /* A boost answers fragmentation, which no kill cures. */
    m.min -= m.boost;
    m.low -= m.boost;
    m.high -= m.boost;
    m.boost = 0;
    sensor->marks = m;
    sensor->most_accounted = accounted(&s->memory);
    sensor->marks_time = s->time;
    return 0;
}

/* One throttled cgroup must not look like a global shortage. Allocation stalls and kswapd are always global,
 * so scans count only between two samples in which those have moved. */
static void leave_out_cgroup_scans(Sensor *sensor, VmStat *counters) {
    const VmStat *seen = &sensor->seen;
    bool stalled = counters->allocation_stalls != seen->allocation_stalls;

    if (stalled) {
        sensor->global.scan_direct += saturating_sub(counters->scan_direct, seen->scan_direct);
        sensor->global.steal_direct += saturating_sub(counters->steal_direct, seen->steal_direct);
    }
    if (stalled || counters->scan_kswapd != seen->scan_kswapd)
        sensor->global.refill += saturating_sub(counters->refill, seen->refill);
    sensor->seen = *counters;
    counters->scan_direct = sensor->global.scan_direct;
    counters->steal_direct = sensor->global.steal_direct;
    counters->refill = sensor->global.refill;
}

int sensor_read(Sensor *sensor, MemorySample *ret, const char **ret_file) {
    char text[12288]; /* vmstat has about 4 KiB */
    int r;

    *ret = (MemorySample){ .time = now_usec(), .page_size = page_size() };

    *ret_file = "/proc/meminfo";
    if ((r = (int) read_fd_into(sensor->meminfo_fd, text, sizeof text)) < 0 ||
        (r = meminfo_parse(text, &ret->memory)) < 0)
        return r;
    *ret_file = "/proc/vmstat";
    if ((r = (int) read_fd_into(sensor->vmstat_fd, text, sizeof text)) < 0 ||
        (r = vmstat_parse(text, &ret->counters)) < 0)
        return r;
    *ret_file = "/proc/zoneinfo";
    if ((r = refresh_marks(sensor, ret)) < 0)
        return r;
    ret->marks = sensor->marks;
    if (ret->marks.scans_include_cgroups)
        leave_out_cgroup_scans(sensor, &ret->counters);
    ret->memory.free += parked(&ret->marks);
    ret->memory.available += parked(&ret->marks);

    /* The rest only refines a sample. Swap that cannot be told apart is taken at its word. */
    if (sensor->pressure_fd < 0 || read_fd_into(sensor->pressure_fd, text, sizeof text) < 0 ||
        pressure_parse(text, &ret->stall) < 0)
        ret->stall = (PressureStall){ 0 };
    if (sensor->zfs_fd < 0 || read_fd_into(sensor->zfs_fd, text, sizeof text) < 0 ||
        zfs_arc_parse(text, &ret->zfs_cache) < 0 || ret->zfs_cache > ret->memory.total)
        ret->zfs_cache = 0;
    ret->pinned_slab = slab_read_pinned(&ret->memory);
    if (ret->memory.swap_total > 0 && swap_info_read(&ret->swap) < 0)
        ret->swap = (SwapInfo){ .disk_free = ret->memory.swap_free };
    return 0;
}
