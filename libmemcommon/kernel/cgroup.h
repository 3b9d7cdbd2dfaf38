/* Reading and writing cgroups. A cgroup is named by its path in systemd's hierarchy, as /proc/PID/cgroup
 * gives it. Nothing here allocates. */
#pragma once

#include "base/constants.h"
#include "base/macro.h"

#define CGROUP_FILE_MAX (CGROUP_PATH_MAX + 96)
#define CGROUP_UNLIMITED UINT64_MAX

/* Returns NULL if the cgroup v2 memory controller is there, else a sentence on what is lacking. */
const char *cgroup_memory_controller_problem(void);

/* Returns ret, the file's place in the file system. */
const char *cgroup_file(char ret[static CGROUP_FILE_MAX], const char *cgroup, const char *attribute);
ssize_t cgroup_read(const char *cgroup, const char *attribute, char *buffer, size_t size);
/* "max" reads as CGROUP_UNLIMITED. */
int cgroup_read_u64(const char *cgroup, const char *attribute, uint64_t *ret);
/* One value of a keyed file, such as "high" in memory.events or "frozen" in cgroup.events. */
int cgroup_read_key(const char *cgroup, const char *attribute, const char *key, uint64_t *ret);
/* Writes to memory.high and memory.reclaim block while the kernel reclaims: keep them off event loops. */
int cgroup_write(const char *cgroup, const char *attribute, const char *text);
int cgroup_write_u64(const char *cgroup, const char *attribute, uint64_t value);

/* Extended attributes that hold a decimal number, as systemd's do. A missing one reads as 0. */
uint64_t cgroup_get_xattr(const char *cgroup, const char *name);
int cgroup_set_xattr(const char *cgroup, const char *name, uint64_t value);

typedef struct CgroupMemoryStat {
    uint64_t anon, file, shmem; /* shmem is a part of file */
    /* The lists are what reclaim can take: shared memory is on the anonymous ones. */
    uint64_t active_anon, inactive_anon, active_file, inactive_file;
    uint64_t file_mapped, slab_reclaimable;
    uint64_t kernel; /* with slab, page tables, pipes and zswap; 0 before Linux 5.18 */
    uint64_t sock, zswap, swap_cached;
    uint64_t refaults; /* of file pages, in pages */
} CgroupMemoryStat;

int cgroup_memory_stat_parse(const char *text, CgroupMemoryStat *ret);
int cgroup_read_memory_stat(const char *cgroup, CgroupMemoryStat *ret);

/* How a cgroup fares against its memory.high. */
typedef struct CgroupSample {
    uint64_t high, current;
    uint64_t high_events; /* its own, without those of cgroups below it */
    usec_t stalled;       /* "some" in memory.pressure, or USEC_INFINITY without PSI */
    CgroupMemoryStat stat;
} CgroupSample;

#define CGROUP_EVENTS_FILE "memory.events.local"
int cgroup_read_sample(const char *cgroup, CgroupSample *ret);

/* The lower of its memory.high and memory.max. */
uint64_t cgroup_read_limit(const char *cgroup);
/* How often either was reached, by a file such as CGROUP_EVENTS_FILE; 0 if that cannot be read. */
uint64_t cgroup_read_limit_events(const char *cgroup, const char *file);

/* Calls the visitor for each process. A negative result from it ends the walk, and is returned. */
typedef int (*CgroupVisitor)(pid_t pid, void *userdata);
int cgroup_foreach_pid(const char *cgroup, bool recursive, CgroupVisitor visitor, void *userdata);

/* Those directly in the cgroup; 0 if that cannot be read. */
size_t cgroup_count_threads(const char *cgroup);

/* The innermost service or scope on the path, or "". For display: systemd has the last word on names. */
void cgroup_unit_name(const char *cgroup, char *ret, size_t size);
/* Cuts off what is below the innermost service or scope. */
void cgroup_trim_to_unit(char *cgroup);
/* Whether the path has only slices before its last part, so that PID 1 runs what it names. */
bool cgroup_is_system_unit(const char *cgroup);
/* The cgroup of a user's service manager, whose end is the end of all that it has started. */
bool cgroup_is_user_manager(const char *cgroup);
/* False for what is shared by its nature: the root, a slice, init.scope, a login session, user@.service. */
bool cgroup_can_be_owned(const char *cgroup);

/* Whether inner is outer, or below it. */
static inline bool cgroup_contains(const char *outer, const char *inner) {
    const char *rest = startswith(inner, outer);

    return rest && (*rest == 0 || *rest == '/');
}
