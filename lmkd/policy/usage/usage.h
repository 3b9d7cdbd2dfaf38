/* What each process and each unit uses at one moment, with as much of the past as it takes to say who has
 * grown and who is being hurt. usage-scan.h reads a table from the kernel, and derive.h works out
 * the rest from the table before it. A table is reserved once, so nothing here allocates. */
#pragma once

#include "base/constants.h"
#include "base/pure.h"
#include "base/table.h"
#include "base/visibility.h"
#include "config/preference.h"
#include "kernel/readings.h"
#include "policy/usage/growth.h"

#define NO_INDEX (-1)
/* The processes of any further cgroups are taken one by one, like those in the root. */
#define CGROUPS_MAX 4096
#define CGROUP_BUCKETS 256

/* Whoever adds an entry first makes room in this or in process_tables. */
extern TableGroup cgroup_tables;

/* One bit of a uint8_t each. */
#define SHORT_CGROUPS_MAX 8

/* A cgroup that is held at a memory limit, and for which systemd has ManagedOOMMemoryPressure=kill. */
typedef struct ShortCgroup {
    uint64_t id;                       /* of its path; 0 for a free entry */
    uint16_t length, limited_length;   /* of that, and of the part that names the cgroup with the limit */
    uint32_t pressure, pressure_limit; /* hundredths of a percent; the second is 0 for the default */
    usec_t duration;                   /* 0 for the default */
    uint64_t limit, limit_events;
    usec_t limited_at; /* when those last rose */
    char name[48];     /* of the unit that has the setting */
} ShortCgroup;

/* A unit with all that is below it, or a cgroup outside any unit. */
typedef struct CgroupUsage {
    uint64_t id;    /* of its path */
    uint64_t inode; /* new each time that the unit starts */
    char unit[56];  /* the start of its name, for a recording */
    int32_t before; /* its index in the table before, or NO_INDEX */
    int16_t
        chosen_score; /* a system service's own OOMScoreAdjust=; 0 if it has none, or systemd has not said */
    uint16_t next_in_bucket;
    bool score_is_known;
    bool ownable, service, system_service, user_manager;
    bool fresh;     /* read in this scan */
    bool accounted; /* the memory controller knows the sizes below */
    bool has_pressure;
    bool oom_group;       /* OOMPolicy=kill */
    uint8_t within_short; /* a bit for each of the table's short cgroups that it is in */
    Preference preference;
    usec_t read_at;
    usec_t limit_reported_at;

    uint64_t user;   /* anonymous memory, shared memory and swap, each page once */
    uint64_t shmem;  /* a part of that */
    uint64_t kernel; /* with page tables and socket buffers, without what reclaim could free */
    uint64_t unmapped, unmapped_active; /* file cache; the second has been used more than once */
    uint64_t refaults;                  /* pages, ever */
    usec_t memory_stall, io_stall;      /* ever */
    uint64_t limit_events; /* ever: it or a slice above it has reached a limit, other than that of a short
                              cgroup */
    uint64_t unswappable;  /* the part of user that memory.swap.max keeps in RAM */

    /* Derived. */
    Growth growth;
    int32_t main; /* by the guess of main-process.h; NO_INDEX if it has no process */

    /* Sums over its processes, for deriving the rest. */
    struct CgroupSums {
        uint64_t own, page_tables, shareable, most_shmem, newly_shareable, effort, charged, size, n_ran;
    } sums;
} CgroupUsage;

typedef struct ProcessUsage {
    /* From the scan. */
    pid_t pid, ppid, process_group;
    uid_t uid;
    char name[16];  /* for a recording */
    int32_t before; /* its index in the table before, or NO_INDEX */
    int32_t cgroup; /* NO_INDEX for the dying, of which nothing more is known */
    int16_t score;  /* the registered one, if it has one; never the mark of score-mark.h */
    bool forked, ran, blocked, marked;
    bool inhibited;          /* neither it nor its service's main process may die */
    bool over_limit, frozen; /* read only where they can decide the order */
    bool exiting;            /* it has been killed or is exiting, and may still hold its memory */
    bool measured;           /* its referenced pages have been counted: see hot-pages.h */
    bool graphics_partial;   /* it has more descriptors than were looked at */
    bool command_line_known; /* only a background scan may read that */
    Preference preference, by_command_line; /* the first by its name and its user */
    uint32_t name_hash;
    usec_t command_line_at; /* when it was read, or since when it is wanted */
    Visibility visibility;
    uint64_t sequence; /* of its registration; 0 if it has none */
    uint64_t start_time, cpu_nsec, major_faults, bytes_read;
    usec_t system_time;
    usec_t busy_at; /* when it last had more CPU time than an idle process gets */
    uint64_t anon, swap, page_tables, shmem, file;
    uint64_t unnamed_shmem, graphics;
    DescriptorWalk walk;         /* for the first, where one scan has not got through */
    uint64_t read_set;           /* file cache that it reads again and again, without mapping it */
    uint64_t hot_file, hot_anon; /* if it is measured */
    uint64_t cold_file;          /* the rest of what it mapped then, as far as that is still there */
    uint64_t seen;               /* those two, and what it has read back since they were counted */

    /* Derived: see weight.h, growth.h and working-set.h. */
    int32_t parent;     /* in the same cgroup, or NO_INDEX */
    usec_t first_seen;  /* 0 if it is older than the first table */
    uint64_t shareable; /* what other processes may map too */
    uint64_t charged;   /* its part of what the cgroup holds beyond its members' own memory */
    uint64_t kernel;    /* the part of that which is kernel memory */
    uint64_t weight;    /* what its death would free */
    Growth growth;
    uint64_t used_file, used_anon; /* its working set; 0 unless it is vital and running */
    uint64_t fitted;               /* the largest size at which it has run smoothly, within a margin */
    usec_t fitted_at;              /* when it first did */
    usec_t stalled, stalled_ever;  /* lost to a shortage of the whole system: lately, and in all */
    usec_t stalled_since_smooth;   /* as much of the second as came since it last ran without a stall */
    usec_t stalled_at;             /* when it last lost much of an interval */
    usec_t over_budget_since;      /* 0 while what it has lately lost is within the budget */
} ProcessUsage;

/* Most pids of a small device are these, and the scan only needs to know them again. */
typedef struct KernelThread {
    pid_t pid;
    uint32_t cpu_nsec; /* the low bits */
} KernelThread;

/* Sums over a table. */
typedef struct UsageTotals {
    uint64_t file, anon; /* the working sets */
    uint64_t
        fitted_file; /* as much of the first as has fitted, so without jobs that want more than there is */
    uint64_t counted_file; /* as much of the last as has been seen in use */
    uint64_t read;         /* the part of the first that is not mapped */
    uint64_t unswappable;
    uint64_t exiting; /* held by processes that are on their way out, whoever killed them */
} UsageTotals;

typedef struct UsageTable {
    ProcessUsage *processes; /* by pid */
    CgroupUsage *cgroups;
    size_t n_processes, n_cgroups;
    KernelThread *kernel_threads; /* by pid */
    size_t n_kernel_threads;
    uint16_t buckets[CGROUP_BUCKETS]; /* of cgroups by id, for the scan; an index plus one */

    /* From the scan. */
    usec_t time; /* 0 for a table that was never read */
    usec_t kernel_threads_read_at;
    usec_t cost;         /* the CPU time that reading it took */
    usec_t stall_budget; /* ro.lmk.stall_budget_ms, by which lost time fades */
    unsigned patterns_generation, short_generation;
    ShortCgroup short_cgroups[SHORT_CGROUPS_MAX];
    bool awaits_command_lines;
    uint64_t total, swap_total, mapped, page_size;
    uint64_t used;       /* by the whole system, and not to be had back without a stall */
    uint64_t guaranteed; /* file cache that memory.min keeps from reclaim */
    bool unfinished;     /* a count of referenced pages needs another scan */
    Margins margins;

    /* Derived. */
    uint64_t used_peak; /* lately */
    usec_t departed_at; /* when a large process was last found to have ended; 0 if none was */
    UsageTotals totals;
} UsageTable;

/* Both leave out the dying. */
#define FOREACH_LIVE(p, table)                                                                               \
    FOREACH_ARRAY(p, (table)->processes, (table)->n_processes)                                               \
        if ((p)->cgroup != NO_INDEX)
/* NOLINTBEGIN(bugprone-macro-parentheses): the index is being declared */
#define FOREACH_LIVE_INDEX(i, table)                                                                         \
    for (int32_t i = 0; i < (int32_t) (table)->n_processes; i++)                                             \
        if ((table)->processes[i].cgroup != NO_INDEX)
/* NOLINTEND(bugprone-macro-parentheses) */

int usage_table_init(UsageTable *table);
void usage_table_copy(UsageTable *to, const UsageTable *from);
/* Makes so many entries resident, so that a copy need not wait for memory. */
void usage_table_touch(UsageTable *table, size_t n_processes, size_t n_cgroups);

/* Removes so many of the smallest processes, to within a factor of two, from a table that is not linked yet.
 */
void usage_table_drop_small(UsageTable *table, size_t n);

/* Returns NULL if it is not there. */
const ProcessUsage *usage_table_find(const UsageTable *table, pid_t pid);

/* How many of the descriptors that are left for a scan one process may have looked at. However many the older
 * ones have, a younger one gets enough for an ordinary program. */
static inline size_t descriptor_share(size_t left) {
    return MAX(left / 2, (size_t) 64);
}

/* Sets each process's parent, and each cgroup's main process. */
void usage_table_link(UsageTable *table);

/* Both are zeroed for one that is new. */
const ProcessUsage *process_usage_before(const ProcessUsage *p, const UsageTable *before);
const CgroupUsage *cgroup_usage_before(const CgroupUsage *c, const UsageTable *before);

/* Whether a large process has just ended. */
static inline bool usage_table_saw_departure(const UsageTable *t, const Params *params) {
    return t->departed_at != 0 && t->time - t->departed_at < params->patience;
}

/* A score that a process has from a registered parent is chosen too: see apps.h. */
static inline bool process_usage_is_chosen(const ProcessUsage *p, const CgroupUsage *cgroup) {
    return p->sequence != 0 || (p->score > 0 && p->score == cgroup->chosen_score);
}

static inline Preference process_usage_preference(const ProcessUsage *p, const CgroupUsage *cgroup) {
    return MAX(MAX(p->preference, p->by_command_line), cgroup->preference);
}

/* The others are expendable. */
static inline bool score_is_vital(int score, bool chosen) {
    return score <= (chosen ? SCORE_PERCEPTIBLE : SCORE_FOUND_VITAL);
}

/* It has the focus, or the score of the state TOP. */
static inline bool process_usage_is_in_front(const ProcessUsage *p) {
    return p->visibility == VISIBILITY_FOCUSED || (p->sequence != 0 && p->score == 0);
}

/* All that it needs in RAM to run without a stall. */
static inline uint64_t process_usage_footprint(const ProcessUsage *p) {
    return p->anon + p->swap + p->shmem + p->file + p->read_set;
}
