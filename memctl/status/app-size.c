#include "status/app-size.h"

#include "kernel/cgroup.h"
#include "kernel/procfs.h"

typedef struct Sums {
    pid_t main;
    uint64_t anon, swap, most_mapped;
} Sums;

/* Processes share their files, and one that was only forked shares its parent's anonymous pages too. */
static int add_process(pid_t pid, void *userdata) {
    Sums *sums = userdata;
    ProcStatus status;
    ProcStat stat;

    if (proc_read_status(pid, &status) < 0 || proc_read_stat(pid, &stat) < 0)
        return 0;
    sums->most_mapped = MAX(sums->most_mapped, status.file + status.shmem);
    if (!stat.forked || pid == sums->main) {
        sums->anon += status.anon;
        sums->swap += status.swap;
    }
    return 0;
}

/* The cgroup counts each page once, but lacks what a process had before it was moved there. */
void app_size_widen(Record *app) {
    const char *cgroup = record_get_string(app, "cgroup");
    Sums sums = { record_get_i32(app, "pid") };
    CgroupMemoryStat stat = { 0 };
    uint64_t swap = 0;

    if (!cgroup[0] || cgroup_foreach_pid(cgroup, true, add_process, &sums) < 0)
        return;
    (void) cgroup_read_memory_stat(cgroup, &stat);
    (void) cgroup_read_u64(cgroup, "memory.swap.current", &swap);
    record_set_u64(app, "rss_bytes", MAX(sums.anon, stat.anon) + MAX(sums.most_mapped, stat.file_mapped));
    record_set_u64(app, "swap_bytes", MAX(sums.swap, swap));
}
