#include "enforce/usage.h"

#include "base/fileio.h"
#include "kernel/cgroup.h"
#include "kernel/procfs.h"
#include "kernel/sysmem.h"

static int add_process(pid_t pid, void *userdata) {
    AppUsage *usage = userdata;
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

AppUsage app_usage_read(const char *cgroup, pid_t pid) {
    AppUsage usage = { 0 };

    if (cgroup && cgroup[0])
        (void) cgroup_foreach_pid(cgroup, true, add_process, &usage);
    else
        add_process(pid, &usage);
    return usage;
}

/* When the whole system is short the kernel swaps even then, but never to keep a cgroup within its limit. */
static bool swappiness_is_zero(void) {
    char text[16];

    return read_file_into("/proc/sys/vm/swappiness", text, sizeof text) >= 0 && streq(text, "0\n");
}

uint64_t swap_room_read(const char *cgroup) {
    char level[CGROUP_PATH_MAX];
    MemInfo memory;

    if (swappiness_is_zero())
        return 0;

    /* A figure that we cannot read must not count towards a kill. */
    uint64_t room = meminfo_read(&memory) < 0 ? UINT64_MAX : memory.swap_free;
    string_copy(level, sizeof level, cgroup);
    for (char *slash; room > 0 && (slash = strrchr(level, '/')); *slash = 0) {
        uint64_t used = 0, max = CGROUP_UNLIMITED;

        /* The files are missing on a kernel that does not account swap. */
        (void) cgroup_read_u64(level, "memory.swap.current", &used);
        (void) cgroup_read_u64(level, "memory.swap.max", &max);
        room = MIN(room, saturating_sub(max, used));
    }
    return room;
}
