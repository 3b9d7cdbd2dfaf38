/* Every parser of a file in /proc, /sys or a cgroup. Each gets every input, whatever file it began as. */
#include <sys/mman.h>

#include "daemon/service-manager.h"
#include "fuzz.h"
#include "kernel/cgroup.h"
#include "kernel/dmabuf.h"
#include "kernel/procfs.h"
#include "kernel/smaps.h"
#include "kernel/sysmem.h"

static void parse_system_files(const char *text, size_t size) {
    _cleanup_close_ int zoneinfo = memfd_create("zoneinfo", MFD_CLOEXEC);
    PressureStall stall;
    Watermarks marks;
    MemInfo memory;

    if (meminfo_parse(text, &memory) >= 0)
        require(memory.total > 0 && memory.free <= memory.total && memory.available <= memory.total);
    if (pressure_parse(text, &stall) >= 0)
        require(stall.some.avg10 < 101 * 100 && stall.full.avg10 < 101 * 100);
    (void) vmstat_parse(text, &(VmStat){ 0 });
    (void) zram_stat_parse(text, &(ZramStat){ 0 });
    (void) cgroup_memory_stat_parse(text, &(CgroupMemoryStat){ 0 });

    require(zoneinfo >= 0 && write(zoneinfo, text, size) == (ssize_t) size);
    if (watermarks_read(zoneinfo, 16 * KIB, &marks) >= 0)
        require(marks.boost <= marks.min && marks.min <= marks.low && marks.low <= marks.high);
}

static int visit_mapping(const Mapping *mapping, void *userdata) {
    require(mapping->start <= mapping->end && mapping_kind(mapping) < MAPPING_KINDS);
    return 0;
}

static void parse_process_files(const char *text, size_t size) {
    _cleanup_close_ int file = memfd_create("status", MFD_CLOEXEC);
    char cgroup[CGROUP_PATH_MAX], unit[NAME_MAX + 1];
    UnitPlace place;
    DrmClient client;
    DmaBuf buffer;
    ProcStat stat;

    if (proc_stat_parse(text, &stat) >= 0)
        require(is_harmless_text(stat.name));
    (void) proc_status_parse(text, &(ProcStatus){ 0 });
    require(file >= 0 && pwrite(file, text, size, 0) == (ssize_t) size);
    (void) proc_status_read_fd(file, &(ProcStatus){ 0 });
    if (proc_cgroup_parse(text, cgroup, sizeof cgroup) >= 0) {
        cgroup_unit_name(cgroup, unit, sizeof unit);
        require(strstr(cgroup, unit));
        (void) cgroup_can_be_owned(cgroup);
        unit_place_parse(cgroup, &place);
    }
    if (dmabuf_parse(text, &buffer) >= 0)
        require(memchr(buffer.name, 0, sizeof buffer.name) &&
                memchr(buffer.exporter, 0, sizeof buffer.exporter));
    if (drm_client_parse(text, &client) >= 0)
        require(memchr(client.driver, 0, sizeof client.driver) &&
                memchr(client.device, 0, sizeof client.device));
    (void) smaps_rollup_parse(text, &(Footprint){ 0 });

    FILE *smaps = fmemopen((void *) text, size, "r");
    if (smaps) {
        (void) smaps_parse(smaps, visit_mapping, NULL);
        fclose(smaps);
    }
}

void fuzz_one(const char *data, size_t size) {
    parse_system_files(data, size);
    parse_process_files(data, size);
}
