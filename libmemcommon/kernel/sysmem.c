#include "kernel/sysmem.h"

#include <stdio.h>

#include "base/fileio.h"
#include "base/parse.h"

#define ZSWAP_PARAMETERS "/sys/module/zswap/parameters"

static const KernelField meminfo_fields[] = {
    { "MemTotal", offsetof(MemInfo, total), true },
    { "MemFree", offsetof(MemInfo, free), true },
    { "MemAvailable", offsetof(MemInfo, available), true },
    { "Buffers", offsetof(MemInfo, buffers), true },
    { "Cached", offsetof(MemInfo, cached), true },
    { "SwapCached", offsetof(MemInfo, swap_cached), false },
    { "Active(anon)", offsetof(MemInfo, active_anon), true },
    { "Inactive(anon)", offsetof(MemInfo, inactive_anon), true },
    { "Active(file)", offsetof(MemInfo, active_file), true },
    { "Inactive(file)", offsetof(MemInfo, inactive_file), true },
    { "Unevictable", offsetof(MemInfo, unevictable), false },
    { "SwapTotal", offsetof(MemInfo, swap_total), true },
    { "SwapFree", offsetof(MemInfo, swap_free), true },
    { "Dirty", offsetof(MemInfo, dirty), false },
    { "Writeback", offsetof(MemInfo, writeback), false },
    { "AnonPages", offsetof(MemInfo, anon), true },
    { "Mapped", offsetof(MemInfo, mapped), true },
    { "Shmem", offsetof(MemInfo, shmem), true },
    { "SReclaimable", offsetof(MemInfo, slab_reclaimable), false },
    { "SUnreclaim", offsetof(MemInfo, slab_unreclaimable), false },
    { "KernelStack", offsetof(MemInfo, kernel_stack), false },
    { "PageTables", offsetof(MemInfo, page_tables), false },
    { "CmaFree", offsetof(MemInfo, cma_free), false },
    { "GPUReclaim", offsetof(MemInfo, gpu_reclaimable), false },
    { "Zswap", offsetof(MemInfo, zswap), false },
    { "Zswapped", offsetof(MemInfo, zswapped), false },
};

int meminfo_parse(const char *text, MemInfo *ret) {
    MemInfo m = { 0 };

    int r = parse_kernel_fields(text, meminfo_fields, ELEMENTSOF(meminfo_fields), &m);
    if (r < 0)
        return r;
    if (m.total == 0 || m.swap_free > m.swap_total)
        return -EBADMSG;

    /* Everything but swap is a part of RAM. */
    for (size_t i = 0; i < ELEMENTSOF(meminfo_fields); i++) {
        const uint64_t *value = (const uint64_t *) ((const char *) &m + meminfo_fields[i].offset);
        if (value != &m.swap_total && value != &m.swap_free && value != &m.zswapped && *value > m.total)
            return -EBADMSG;
    }
    /* The counters are not read in one instant, so they may overlap a little. */
    if (m.free + m.active_anon + m.inactive_anon + m.active_file + m.inactive_file > m.total + m.total / 8)
        return -EBADMSG;
    *ret = m;
    return 0;
}

int meminfo_read(MemInfo *ret) {
    char text[4096];

    ssize_t n = read_file_into("/proc/meminfo", text, sizeof text);
    return n < 0 ? (int) n : meminfo_parse(text, ret);
}

typedef struct VmStatNumbers {
    VmStat counters;
    uint64_t stalls[5]; /* by zone */
} VmStatNumbers;

int vmstat_parse(const char *text, VmStat *ret) {
    static const KernelField fields[] = {
        { "workingset_refault", offsetof(VmStatNumbers, counters.refaults), false },
        { "workingset_refault_file", offsetof(VmStatNumbers, counters.refaults), false },
        { "workingset_refault_anon", offsetof(VmStatNumbers, counters.refaults_anon), false },
        { "pgscan_direct", offsetof(VmStatNumbers, counters.scan_direct), true },
        { "pgscan_kswapd", offsetof(VmStatNumbers, counters.scan_kswapd), true },
        { "pgrefill", offsetof(VmStatNumbers, counters.refill), false },
        { "pswpout", offsetof(VmStatNumbers, counters.swapped_out), false },
        { "oom_kill", offsetof(VmStatNumbers, counters.oom_kills), false },
        { "allocstall_dma", offsetof(VmStatNumbers, stalls[0]), false },
        { "allocstall_dma32", offsetof(VmStatNumbers, stalls[1]), false },
        { "allocstall_normal", offsetof(VmStatNumbers, stalls[2]), false },
        { "allocstall_high", offsetof(VmStatNumbers, stalls[3]), false },
        { "allocstall_movable", offsetof(VmStatNumbers, stalls[4]), false },
    };
    VmStatNumbers n = { 0 };

    int r = parse_kernel_fields(text, fields, ELEMENTSOF(fields), &n);
    for (size_t i = 0; i < ELEMENTSOF(n.stalls); i++)
        n.counters.allocation_stalls += n.stalls[i];
    *ret = n.counters;
    return r;
}

int vmstat_read(VmStat *ret) {
    char text[16 * KIB]; /* thrice what Linux 6.18 has */

    ssize_t n = read_file_into("/proc/vmstat", text, sizeof text);
    return n < 0 ? (int) n : vmstat_parse(text, ret);
}

typedef struct Zone {
    bool for_users;
    uint64_t min, low, high, boost, present, protection;
    uint64_t free, active_file, inactive_file, active_anon, inactive_anon;
} Zone;

static void zone_finish(Zone *zone, Watermarks *pages) {
    if (zone->present > 0) {
        pages->min += zone->min + zone->protection;
        pages->low += zone->low + zone->protection;
        pages->high += zone->high + zone->protection;
        pages->boost += zone->boost;
        pages->has_user_zones |= zone->for_users;
    }
    if (zone->present > 0 && !zone->for_users) {
        pages->kernel_spare += saturating_sub(zone->free + zone->active_file + zone->inactive_file,
                                              saturating_sub(zone->low, zone->boost));
        pages->kernel_anon += zone->active_anon + zone->inactive_anon;
    }
    *zone = (Zone){ 0 };
}

static int zone_parse_line(Zone *zone, const char *line, Watermarks *pages) {
    /* The blank after each key tells a zone's "high" from a per-CPU list's "high:". */
    const struct {
        const char *key;
        uint64_t *value;
    } keys[] = {
        { "min ", &zone->min },
        { "low ", &zone->low },
        { "high ", &zone->high },
        { "boost ", &zone->boost },
        { "present ", &zone->present },
        { "pages free ", &zone->free },
        { "nr_zone_active_file ", &zone->active_file },
        { "nr_zone_inactive_file ", &zone->inactive_file },
        { "nr_zone_active_anon ", &zone->active_anon },
        { "nr_zone_inactive_anon ", &zone->inactive_anon },
    };
    const char *p;
    uint64_t value;

    if (startswith(line, "Node ")) {
        zone_finish(zone, pages);
        zone->for_users = endswith(line, " Movable") || endswith(line, " HighMem");
        return 0;
    }

    line += strspn(line, " ");
    pages->scans_include_cgroups |= !!startswith(line, "pgscan_direct ");
    if ((p = startswith(line, "count:"))) {
        if (parse_next_u64(&p, &value) >= 0 && value <= UINT32_MAX)
            pages->per_cpu += value;
        return 0;
    }
    if ((p = startswith(line, "protection: ("))) {
        for (; parse_next_u64(&p, &value) >= 0; p += *p == ',')
            zone->protection = MAX(zone->protection, value);
        return *p == ')' && zone->protection <= UINT32_MAX ? 0 : -EBADMSG;
    }
    for (size_t i = 0; i < ELEMENTSOF(keys); i++)
        if ((p = startswith(line, keys[i].key)))
            return parse_next_u64(&p, keys[i].value) < 0 || *keys[i].value > UINT32_MAX ? -EBADMSG : 0;
    return 0;
}

int watermarks_read(int zoneinfo_fd, uint64_t page, Watermarks *ret) {
    Watermarks pages = { 0 };
    Zone zone = { 0 };
    char buffer[4096];
    size_t held = 0;

    for (off_t offset = 0;;) {
        ssize_t n = pread(zoneinfo_fd, buffer + held, sizeof buffer - 1 - held, offset);
        if (n < 0)
            return negative_errno();
        if (n == 0)
            break;
        offset += n;
        buffer[held + (size_t) n] = 0;

        char *line = buffer;
        for (char *end; (end = strchr(line, '\n')); line = end + 1) {
            *end = 0;
            int r = zone_parse_line(&zone, line, &pages);
            if (r < 0)
                return r;
        }
        held = strlen(line);
        memmove(buffer, line, held);
    }
    zone_finish(&zone, &pages);

    if (pages.high == 0)
        return -ENODATA;
    if (pages.min > pages.low || pages.low > pages.high || pages.boost > pages.min)
        return -EBADMSG;
    *ret = (Watermarks){
        .min = pages.min * page,
        .low = pages.low * page,
        .high = pages.high * page,
        .boost = pages.boost * page,
        .per_cpu = pages.per_cpu * page,
        .has_user_zones = pages.has_user_zones,
        .kernel_spare = pages.kernel_spare * page,
        .kernel_anon = pages.kernel_anon * page,
        .scans_include_cgroups = pages.scans_include_cgroups,
    };
    return 0;
}

/* Rounded up from their sizes on 64 bits, the inode's from ext4's. */
#define DENTRY_SIZE 256
#define INODE_SIZE 1280

int slab_freeable_parse(const char *dentry_state, const char *inode_nr, uint64_t *ret) {
    enum {
        UNUSED = 1,
        NEGATIVE = 4
    };
    uint64_t dentries[NEGATIVE + 1], inodes[UNUSED + 1];

    FOREACH_ARRAY(n, dentries, ELEMENTSOF(dentries))
        if (parse_next_u64(&dentry_state, n) < 0 || *n > UINT32_MAX)
            return -EBADMSG;
    FOREACH_ARRAY(n, inodes, ELEMENTSOF(inodes))
        if (parse_next_u64(&inode_nr, n) < 0 || *n > UINT32_MAX)
            return -EBADMSG;

    /* A dentry that is not negative keeps its inode in use. */
    *ret = dentries[UNUSED] * DENTRY_SIZE +
           (saturating_sub(dentries[UNUSED], dentries[NEGATIVE]) + inodes[UNUSED]) * INODE_SIZE;
    return 0;
}

uint64_t slab_read_pinned(const MemInfo *memory) {
    char dentry_state[128], inode_nr[64];
    uint64_t freeable;

    if (slab_notable(memory) == 0 ||
        read_file_into("/proc/sys/fs/dentry-state", dentry_state, sizeof dentry_state) < 0 ||
        read_file_into("/proc/sys/fs/inode-nr", inode_nr, sizeof inode_nr) < 0 ||
        slab_freeable_parse(dentry_state, inode_nr, &freeable) < 0)
        return 0;
    return saturating_sub(memory->slab_reclaimable, freeable);
}

static int pressure_parse_line(const char *text, const char *start, PressureLine *ret) {
    const char *p = strstr(text, start);
    uint64_t whole, hundredths;

    if (!p)
        return -ENODATA;
    p += strlen(start);
    if (parse_next_u64(&p, &whole) < 0 || *p++ != '.' || parse_next_u64(&p, &hundredths) < 0 || whole > 100 ||
        hundredths > 99)
        return -EBADMSG;

    const char *total = strstr(p, " total=");
    if (!total || total > strchrnul(p, '\n'))
        return -ENODATA;
    total += strlen(" total=");
    ret->avg10 = (unsigned) (whole * 100 + hundredths);
    return parse_next_u64(&total, &ret->total) < 0 ? -EBADMSG : 0;
}

int pressure_parse(const char *text, PressureStall *ret) {
    int r = pressure_parse_line(text, "some avg10=", &ret->some);

    return r < 0 ? r : pressure_parse_line(text, "full avg10=", &ret->full);
}

int zram_stat_parse(const char *text, ZramStat *ret) {
    uint64_t *columns[] = { &ret->original, &ret->compressed, &ret->used, &ret->limit };

    for (size_t i = 0; i < ELEMENTSOF(columns); i++)
        if (parse_next_u64(&text, columns[i]) < 0 || *columns[i] > KERNEL_VALUE_MAX)
            return -EBADMSG;
    return 0;
}

uint64_t zram_stat_usable(const ZramStat *zram, uint64_t free) {
    uint64_t left = saturating_sub(zram->limit, zram->used);

    return zram->limit == 0 ? free : MIN(free, MAX(left, share_of(left, zram->original, zram->used)));
}

static void swap_info_add_zram(SwapInfo *info, uint64_t number, uint64_t free) {
    char path[64], text[256];
    ZramStat zram;

    snprintf(path, sizeof path, "/sys/block/zram%" PRIu64 "/mm_stat", number);
    if (read_file_into(path, text, sizeof text) < 0 || zram_stat_parse(text, &zram) < 0) {
        info->zram_free += free;
        return;
    }

    /* The first column is what is on the backing device, in units of 4 KiB. That was not compressed. */
    snprintf(path, sizeof path, "/sys/block/zram%" PRIu64 "/bd_stat", number);
    if (read_file_into(path, text, sizeof text) > 0 &&
        parse_next_u64(&(const char *){ text }, &number) >= 0 && number <= KERNEL_VALUE_MAX / (4 * KIB))
        zram.original = saturating_sub(zram.original, number * 4 * KIB);

    info->zram_free += zram_stat_usable(&zram, free);
    info->zram.original += zram.original;
    info->zram.compressed += zram.compressed;
    info->zram.used += zram.used;
}

int swap_info_read(SwapInfo *ret) {
    char text[4096];

    *ret = (SwapInfo){ 0 };
    ssize_t n = read_file_into("/proc/swaps", text, sizeof text);
    if (n < 0)
        return n == -ENOENT ? 0 : (int) n; /* a kernel without swap has no such file */

    /* After a heading: name, type, size and use in KiB, priority. Blanks in a name are escaped. */
    for (const char *line = next_line(text); line; line = next_line(line)) {
        const char *p = line + strcspn(line, " \t\n");
        uint64_t size, used, number;

        p += strspn(p, " \t");
        p += strcspn(p, " \t\n");
        if (parse_next_u64(&p, &size) < 0 || parse_next_u64(&p, &used) < 0)
            continue;

        /* The name is "/zram0" if /dev was mounted in another namespace than ours. */
        const char *zram = startswith(line, "/dev/zram") ?: startswith(line, "/zram");
        if (zram && parse_next_u64(&zram, &number) >= 0)
            swap_info_add_zram(ret, number, saturating_sub(size, used) * KIB);
        else
            ret->disk_free += saturating_sub(size, used) * KIB;
    }

    if (read_file_into(ZSWAP_PARAMETERS "/enabled", text, sizeof text) > 0 && text[0] == 'Y' &&
        read_file_into(ZSWAP_PARAMETERS "/max_pool_percent", text, sizeof text) > 0)
        (void) parse_u64(text, &ret->zswap_percent);
    return 0;
}

SwapInfo swap_info_adjust(SwapInfo info, uint64_t free_then, uint64_t free_now) {
    uint64_t used = saturating_sub(free_then, free_now), freed = saturating_sub(free_now, free_then);
    uint64_t into_zram = MIN(used, info.zram_free), out_of_zram = MIN(freed, info.zram.original);

    info.zram_free = info.zram_free - into_zram + out_of_zram;
    info.disk_free = saturating_sub(info.disk_free, used - into_zram) + freed - out_of_zram;
    return info;
}

/* A line is a name, a type and a value. */
static int zfs_arc_value(const char *text, const char *start, uint64_t *ret) {
    const char *p = strstr(text, start);
    uint64_t type;

    if (!p)
        return -ENODATA;
    p += strlen(start);
    return parse_next_u64(&p, &type) < 0 || parse_next_u64(&p, ret) < 0 ? -EBADMSG : 0;
}

int zfs_arc_parse(const char *text, uint64_t *ret_reclaimable) {
    uint64_t size, least;
    int r;

    if ((r = zfs_arc_value(text, "\nsize ", &size)) < 0 || (r = zfs_arc_value(text, "\nc_min ", &least)) < 0)
        return r;
    *ret_reclaimable = saturating_sub(size, least);
    return 0;
}
