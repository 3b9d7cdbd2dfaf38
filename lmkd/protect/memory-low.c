#include "protect/memory-low.h"

#include <stdio.h>

#include "base/array.h"
#include "base/log.h"
#include "control/placement.h"
#include "protect/parent-slices.h"

/* The bus allows a connection 128 unanswered calls, and one RegisterMany can name a thousand processes. */
#define PLACEMENTS_MAX 16
#define WARNING_INTERVAL (10 * USEC_PER_SEC)
/* Keeps sums from overflowing with MemoryLow=infinity. */
#define OWN_MAX (1024 * GIB)
/* From systemd's hierarchy to the memory controller's, which is mounted beside it on cgroup v1. */
#define V1_MEMORY "/../memory"
#define V1_PATH_MAX (CGROUP_PATH_MAX + sizeof V1_MEMORY)
#define V1_ATTRIBUTE "memory.soft_limit_in_bytes"

struct MemoryLowTable {
    Daemon *daemon;
    HeldAttributes *limits;
    ParentSlices parent_slices;
    MemoryLow *waiting; /* for their turn to be placed */
    unsigned n_placing;
    usec_t last_warning;
};

struct MemoryLow {
    MemoryLowTable *limits;
    MemoryLow *next;
    pid_t pid;
    uint64_t start_time;
    uint64_t wanted;
    bool waiting, failed;
    PlacementJob *placing;

    char *cgroup; /* with limit: NULL until it is placed */
    HeldAttribute *limit;
    uint64_t own;     /* the unit's own MemoryLow=, which would otherwise take from its siblings' share */
    uint64_t in_sums; /* its share of each ancestor's */
};

uint64_t memory_low_for_score(int score) {
    static const struct {
        int from;
        unsigned mib;
    } table[] = { { 700, 0 }, { 600, 8 }, { 400, 0 }, { 300, 8 }, { 200, 64 }, { 100, 80 }, { 0, 160 } };

    for (size_t i = 0; i < ELEMENTSOF(table); i++)
        if (score >= table[i].from)
            return table[i].mib * MIB;
    return 512 * MIB;
}

static bool is_v1(void) {
    return cgroup_memory_controller_problem();
}

static void set_share(MemoryLow *s, uint64_t bytes) {
    parent_slices_adjust(&s->limits->parent_slices, s->cgroup, s->in_sums, bytes);
    s->in_sums = bytes;
}

static void release(MemoryLow *s) {
    if (s->cgroup)
        set_share(s, 0);
    s->limit = held_attribute_free(s->limit);
    free(TAKE_PTR(s->cgroup));
}

static void give_up(MemoryLow *s, const Problem *problem) {
    bool warn = !s->failed && rate_limit_pass(&s->limits->last_warning, now_usec(), WARNING_INTERVAL);

    log_full(warn ? LOG_WARNING : LOG_DEBUG, "Process %d gets no soft limit: %s", s->pid, problem->text);
    s->failed = true;
}

static const char *v1_cgroup(char ret[static V1_PATH_MAX], const char *cgroup) {
    snprintf(ret, V1_PATH_MAX, V1_MEMORY "%s", cgroup);
    return ret;
}

static void write_limit(MemoryLow *s) {
    char path[V1_PATH_MAX];
    uint64_t in_force;

    held_attribute_set(s->limit, s->wanted);
    if (!is_v1()) {
        set_share(s, MAX(s->wanted, s->own));
        return;
    }

    /* Some kernels have retired the attribute, and drop what is written. Holding it would write for ever. */
    if (cgroup_read_u64(v1_cgroup(path, s->cgroup), V1_ATTRIBUTE, &in_force) >= 0 && in_force > s->wanted) {
        release(s);
        give_up(s, &(Problem){ "this kernel ignores " V1_ATTRIBUTE "; soft limits need cgroup v2" });
    }
}

static int open_limit(MemoryLow *s, const char *cgroup) {
    char path[V1_PATH_MAX];
    bool v1 = is_v1();

    s->cgroup = strdup(cgroup);
    if (!s->cgroup)
        return -ENOMEM;

    /* On v1 the default is no limit, and what is over one is reclaimed first: so there the lesser stays. */
    int r = held_attribute_new(s->limits->limits, v1 ? v1_cgroup(path, cgroup) : cgroup,
                               v1 ? V1_ATTRIBUTE : "memory.low", v1 ? 0 : HOLD_FLOOR, NULL, NULL, &s->limit);
    if (r < 0) {
        release(s);
        return r;
    }
    s->own = v1 ? 0 : MIN(held_attribute_effective(s->limit), OWN_MAX);
    write_limit(s);
    return 0;
}

static void take_cgroup(MemoryLow *s, const char *cgroup) {
    Problem problem = { 0 };

    int r = open_limit(s, cgroup);
    if (r < 0) {
        problem_set(&problem, r, "cannot use %s of %s: %m", is_v1() ? V1_ATTRIBUTE : "memory.low", cgroup);
        give_up(s, &problem);
    }
}

/* Placement needs cgroup v2, so here only a process that owns its cgroup already is served. */
static void take_v1_cgroup(MemoryLow *s, const Process *process) {
    char cgroup[CGROUP_PATH_MAX];

    if (proc_read_cgroup(process->pid, cgroup, sizeof cgroup) >= 0 &&
        process_owns_cgroup(process, cgroup) > 0 && process_verify(process) >= 0)
        take_cgroup(s, cgroup);
    else
        give_up(s, &(Problem){ "it shares its cgroup, and only on cgroup v2 can it be given its own" });
}

static void place_waiting(MemoryLowTable *limits);

static void on_placed(const Placement *placement, void *userdata) {
    MemoryLow *s = userdata;

    if (placement->error == 0)
        take_cgroup(s, placement->cgroup);
    else
        give_up(s, &placement->problem);
    s->limits->n_placing--;
    place_waiting(s->limits);
}

static void place_waiting(MemoryLowTable *limits) {
    while (limits->waiting && limits->n_placing < PLACEMENTS_MAX) {
        _cleanup_(process_close) Process process = PROCESS_NULL;
        MemoryLow *s = limits->waiting;
        Problem problem = { 0 };

        limits->waiting = s->next;
        s->waiting = false;

        int r = process_reopen(&process, s->pid, s->start_time);
        if (r >= 0)
            r = placement_start(limits->daemon, &process, on_placed, s, &s->placing);
        if (r >= 0)
            limits->n_placing++;
        else if (r != -ESRCH) {
            problem_set(&problem, r, "%m");
            give_up(s, &problem);
        }
    }
}

static bool has_left_cgroup(const MemoryLow *s) {
    char cgroup[CGROUP_PATH_MAX];

    return s->cgroup &&
           (proc_read_cgroup(s->pid, cgroup, sizeof cgroup) < 0 || !cgroup_contains(s->cgroup, cgroup));
}

void memory_low_set(MemoryLowTable *limits, const Process *process, int score, MemoryLow **slot) {
    uint64_t bytes = memory_low_for_score(score);
    MemoryLow *s = *slot;

    if (!s) {
        s = *slot = malloc(sizeof(MemoryLow));
        if (!s) {
            log_warning_errno(-ENOMEM, "Process %d gets no soft limit: %m", process->pid);
            return;
        }
        *s = (MemoryLow){ .limits = limits, .pid = process->pid, .start_time = process->start_time };
    }
    if (has_left_cgroup(s))
        release(s);
    if (s->limit && bytes == s->wanted)
        return;

    s->wanted = bytes;
    if (s->limit)
        write_limit(s);
    else if (is_v1())
        take_v1_cgroup(s, process);
    else if (bytes > 0 && !s->placing && !s->waiting) { /* no process is moved for the sake of nothing */
        s->waiting = true;
        s->next = limits->waiting;
        limits->waiting = s;
        place_waiting(limits);
    }
}

int memory_low_hold(MemoryLowTable *limits, const char *cgroup, uint64_t bytes, MemoryLow **slot) {
    if (!*slot) {
        *slot = malloc(sizeof(MemoryLow));
        if (!*slot)
            return -ENOMEM;
        **slot = (MemoryLow){ .limits = limits };
    }

    MemoryLow *s = *slot;
    s->wanted = bytes;
    if (!s->limit)
        return open_limit(s, cgroup);
    write_limit(s);
    return 0;
}

MemoryLow *memory_low_free(MemoryLow *s) {
    if (!s)
        return NULL;

    if (s->waiting)
        LIST_REMOVE(s->limits->waiting, s);
    if (s->placing) {
        placement_job_free(s->placing);
        s->limits->n_placing--;
        place_waiting(s->limits);
    }
    release(s);
    free(s);
    return NULL;
}

int memory_low_table_new(Daemon *daemon, MemoryLowTable **ret) {
    _cleanup_free_ MemoryLowTable *limits = calloc(1, sizeof(MemoryLowTable));

    if (!limits)
        return -ENOMEM;
    limits->daemon = daemon;

    int r = held_attributes_new(daemon, &limits->limits);
    if (r < 0)
        return r;
    limits->parent_slices.limits = limits->limits;
    *ret = TAKE_PTR(limits);
    return 0;
}

MemoryLowTable *memory_low_table_free(MemoryLowTable *limits) {
    if (limits)
        held_attributes_free(limits->limits);
    free(limits);
    return NULL;
}

int memory_low_restore(void) {
    return held_attributes_restore("lmkd");
}
