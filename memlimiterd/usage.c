#include "usage.h"

#include "cgroup.h"
#include "parse.h"
#include "procfs.h"

int cgroup_usage_read(const char *cgroup, CgroupUsage *ret) {
    static const KernelField fields[] = {
        { "active_anon", offsetof(CgroupUsage, active_anon), true },
        { "inactive_anon", offsetof(CgroupUsage, inactive_anon), true },
        { "active_file", offsetof(CgroupUsage, active_file), true },
        { "inactive_file", offsetof(CgroupUsage, inactive_file), true },
        { "anon", offsetof(CgroupUsage, anon), true },
        { "file_mapped", offsetof(CgroupUsage, file_mapped), true },
        { "slab_reclaimable", offsetof(CgroupUsage, slab_reclaimable), false },
    };
    char text[4096];

    *ret = (CgroupUsage){ 0 };
    ssize_t n = cgroup_read(cgroup, "memory.stat", text, sizeof text);
    return n < 0 ? (int) n : parse_kernel_fields(text, fields, ELEMENTSOF(fields), ret);
}

static int add_process(pid_t pid, void *userdata) {
    ProcessUsage *usage = userdata;
    ProcStatus status;

    if (proc_read_status(pid, &status) < 0)
        return 0;
    usage->resident += status.rss;
    if (status.anon + status.swap > usage->anon + usage->swap) {
        usage->anon = status.anon;
        usage->swap = status.swap;
    }
    return 0;
}

ProcessUsage process_usage_read(const char *cgroup) {
    ProcessUsage usage = { 0 };

    (void) cgroup_foreach_pid(cgroup, true, add_process, &usage);
    return usage;
}
