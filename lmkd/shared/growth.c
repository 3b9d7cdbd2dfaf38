#include "shared/growth.h"

#include "shared/metrics.h"

/* Growth has faded to half once this share of RAM has been taken after it. A smaller share would blame a
 * small launch for a long leak; a larger one, a large app's start for a small leak. */
#define HORIZON_SHARE 8

/* The kernel's counters waver by a batch of pages for each CPU. */
#define GROWTH_STEP (256 * KIB)
/* Growth goes on through a pause of this share of its length, or at least of one background scan to the next.
 */
#define PAUSE_SHARE 4
#define PAUSE_MIN (200 * USEC_PER_MSEC)
/* After a pause longer than the growth before it, and than these, new growth is counted apart, and at last
 * the old is forgotten. */
#define PAUSE_ENDS_RUN (5 * USEC_PER_SEC)
#define PAUSE_FORGETS (5 * 60 * USEC_PER_SEC)

/* Freeing a gigabyte takes a slow CPU a second or two. */
#define DEPARTURE_TIME (3 * USEC_PER_SEC)

/* A program that runs a new piece of its code now and then takes no more major faults a second. */
#define FAULTS_ORDINARY 10
/* A shorter time can pass between two faults of a process that is thrashing. */
#define SMOOTH_SPAN_MIN (100 * USEC_PER_MSEC)
/* What a major fault takes on a slow disk, or with direct reclaim; and on flash, or in CPU time. */
#define FAULT_TIME_MAX (20 * USEC_PER_MSEC)
#define FAULT_TIME_ASSUMED USEC_PER_MSEC
/* A stall has faded to half after this. */
#define STALL_HALF_LIFE USEC_PER_SEC

/* What a process or cgroup that is new was before. */
static const ProcessUsage no_process;
static const CgroupUsage no_cgroup;

static const ProcessUsage *process_before(const ProcessUsage *p, const UsageTable *before) {
    return p->before != NO_INDEX ? &before->processes[p->before] : &no_process;
}

static const CgroupUsage *cgroup_before(const CgroupUsage *c, const UsageTable *before) {
    return c->before != NO_INDEX ? &before->cgroups[c->before] : &no_cgroup;
}

/* A parent is older than its child, so a pid that was used again cannot close a circle. */
static int32_t find_parent(const UsageTable *t, const ProcessUsage *p) {
    const ProcessUsage *parent = usage_table_find(t, p->ppid);

    if (!parent || parent->cgroup != p->cgroup || parent->start_time > p->start_time ||
        (parent->start_time == p->start_time && parent->pid >= p->pid))
        return NO_INDEX;
    return (int32_t) (parent - t->processes);
}

static uint64_t shmem_of(const ProcessUsage *p) {
    return MAX(p->shmem, p->unnamed_shmem);
}

/* Without what it may still share with its parent. */
static uint64_t own_memory(const ProcessUsage *p) {
    return p->anon + p->swap + shmem_of(p) - p->shareable;
}

/* Memory that shows in no process's size was allocated in a system call or a fault. System time is sampled at
 * each tick, so a little of all CPU time stands in where no tick fell. */
static uint64_t effort(const ProcessUsage *p, const ProcessUsage *old) {
    return saturating_sub(p->system_time, old->system_time) +
           saturating_sub(p->cpu_nsec, old->cpu_nsec) / 1000 / 64 + p->ran;
}

static void sum_cgroups(UsageTable *t, const UsageTable *before) {
    FOREACH_ARRAY(c, t->cgroups, t->n_cgroups) {
        c->sums = (struct CgroupSums){ 0 };
        c->main = NO_INDEX;
    }

    FOREACH_LIVE(p, t) {
        const ProcessUsage *old = process_before(p, before);
        struct CgroupSums *sums = &t->cgroups[p->cgroup].sums;
        int32_t *main = &t->cgroups[p->cgroup].main;

        p->parent = find_parent(t, p);
        if (p->parent == NO_INDEX && (*main == NO_INDEX || p->start_time < t->processes[*main].start_time))
            *main = (int32_t) (p - t->processes);

        p->shareable = shmem_of(p);
        if (p->forked && p->parent != NO_INDEX)
            p->shareable +=
                MIN(p->anon + p->swap, t->processes[p->parent].anon + t->processes[p->parent].swap);

        sums->own += own_memory(p) + p->graphics; /* most drivers charge their buffers as shared memory */
        sums->page_tables += p->page_tables;
        sums->shareable += p->shareable;
        sums->most_shmem = MAX(sums->most_shmem, shmem_of(p));
        sums->newly_shareable += saturating_sub(p->shareable, old->shareable);
        sums->effort += effort(p, old);
        sums->charged += old->charged;
    }
}

/* Pages stay charged where they were when a process is moved, so its own figure is the least. */
static uint64_t shared_pool(const CgroupUsage *c) {
    return MAX(c->accounted ? saturating_sub(c->user, c->sums.own) : 0, c->sums.most_shmem);
}

static uint64_t kernel_pool(const CgroupUsage *c) {
    return c->accounted ? saturating_sub(c->kernel, c->sums.page_tables) : 0;
}

/* An increase goes to those who have mapped more, and the rest to those who were busy in the kernel. */
static uint64_t charge_of(const ProcessUsage *p, const ProcessUsage *old, const CgroupUsage *c,
                          const CgroupUsage *was) {
    uint64_t pool = shared_pool(c) + kernel_pool(c);

    if (pool <= c->sums.charged)
        return share_of(old->charged, pool, c->sums.charged);

    /* What a member that is dying or was moved has left behind is nobody's growth. */
    uint64_t increase = pool - c->sums.charged;
    if (c->accounted)
        increase = MIN(increase, saturating_sub(c->user + c->kernel, was->user + was->kernel));

    /* Among the unrelated programs of a login session, being busy is too little to be blamed for a tmpfs. */
    uint64_t mapped = MIN(increase, c->sums.newly_shareable);
    uint64_t rest =
        saturating_sub(increase, c->ownable ? mapped : MAX(mapped, saturating_sub(c->shmem, was->shmem)));

    return old->charged +
           share_of(mapped, saturating_sub(p->shareable, old->shareable), c->sums.newly_shareable) +
           share_of(rest, effort(p, old), c->sums.effort);
}

/* Mapped files count for a quarter: they are mostly shared, and reclaimable without a kill, but their user is
 * the one who keeps bringing them in. */
static void weigh(ProcessUsage *p, const ProcessUsage *old, const CgroupUsage *c, const CgroupUsage *was) {
    uint64_t certain = own_memory(p) + p->page_tables + p->graphics;

    p->charged = charge_of(p, old, c, was);
    p->kernel = share_of(p->charged, kernel_pool(c), shared_pool(c) + kernel_pool(c));
    p->size = certain + p->charged;
    p->weight = certain + p->kernel + p->file / 4 +
                MIN(p->shareable, share_of(p->shareable, shared_pool(c), c->sums.shareable));
}

static bool has_paused(const GrowthRun *run, usec_t now, usec_t least) {
    return now - run->until > MAX(run->until - run->since, least);
}

static void follow_growth(ProcessUsage *p, const ProcessUsage *old, usec_t then, usec_t now) {
    GrowthRun *run = &p->run;

    *run = old->run;
    p->blame = old->blame + (int64_t) p->size - (int64_t) old->size;

    if (run->until != 0 && has_paused(run, then, PAUSE_ENDS_RUN))
        run->peak = MIN(run->peak, old->size);
    if (p->size >= run->peak + GROWTH_STEP) {
        if (run->until == 0 || has_paused(run, then, PAUSE_ENDS_RUN))
            *run = (GrowthRun){ .from = old->size, .since = then };
        run->peak = p->size;
        run->until = now;
    } else if (run->until != 0 && has_paused(run, now, PAUSE_FORGETS)) {
        *run = (GrowthRun){ .peak = p->size };
        p->blame = 0;
    }
    run->from = MIN(run->from, p->size);
}

/* The cgroup's stall is the most that one member can have waited, and its faults and its state say whether it
 * did. The kernel counts a refault as a memory stall only if the page was on the active list, so waiting for
 * I/O counts too, unless the process is only starting. So does the work of reading or decompressing. */
static usec_t time_lost(const ProcessUsage *p, const ProcessUsage *old, const CgroupUsage *c,
                        const CgroupUsage *was, uint64_t faults, uint64_t margin) {
    usec_t memory = saturating_sub(c->memory_stall, was->memory_stall),
           io = saturating_sub(c->io_stall, was->io_stall);

    if (!c->has_pressure)
        return faults * FAULT_TIME_ASSUMED;

    usec_t reading = MIN(io, faults * FAULT_TIME_MAX) +
                     MIN(saturating_sub(p->system_time, old->system_time), faults * FAULT_TIME_ASSUMED);
    return (p->blocked ? memory : MIN(memory, faults * FAULT_TIME_MAX)) +
           (growth_is_starting(p, margin) ? 0 : reading);
}

static void follow_stalls(ProcessUsage *p, const ProcessUsage *old, const CgroupUsage *c,
                          const CgroupUsage *was, const UsageTable *t, usec_t elapsed) {
    uint64_t faults = saturating_sub(p->major_faults, old->major_faults);
    uint64_t refaults = saturating_sub(c->refaults, was->refaults);

    if (p->ran && p->read_set > 0)
        faults += refaults;
    p->refaulting = faults > 0 && refaults > 0;

    usec_t lost = time_lost(p, old, c, was, faults, t->margin);
    p->stalled = share_of(old->stalled + MIN(lost, elapsed), STALL_HALF_LIFE, STALL_HALF_LIFE + elapsed);

    bool smooth = elapsed >= SMOOTH_SPAN_MIN &&
                  faults <= 1 + share_of(FAULTS_ORDINARY, elapsed, USEC_PER_SEC) && lost < elapsed / 4 &&
                  p->file < old->file + t->margin / 4;
    p->fitted = smooth ? MAX(old->fitted, process_usage_footprint(p)) : old->fitted;
}

/* A build that replaces its compilers has not grown, so what was old in a process stays with its parent. */
static void follow_departures(UsageTable *t, const UsageTable *before) {
    int64_t exited = 0;

    FOREACH_LIVE(old, before) {
        const ProcessUsage *now = usage_table_find(t, old->pid);
        if (now && now->cgroup != NO_INDEX && now->start_time == old->start_time)
            continue;
        exited += old->blame;

        const ProcessUsage *parent = old->parent != NO_INDEX ? usage_table_find(t, old->ppid) : NULL;
        if (parent && parent->before == old->parent)
            t->processes[parent - t->processes].blame -= (int64_t) old->size - old->blame;
    }

    bool earlier_counts = t->time - before->exited_at < DEPARTURE_TIME && before->exited_blame > exited;
    t->exited_blame = earlier_counts ? before->exited_blame : exited;
    t->exited_at = earlier_counts ? before->exited_at : t->time;
}

/* Only a new peak counts as memory taken, or a garbage collector's ups and downs would wipe out a slow leak.
 */
static void fade(UsageTable *t, const UsageTable *before) {
    uint64_t horizon = t->total / HORIZON_SHARE, taken = saturating_sub(t->used, before->used_peak);

    t->used_peak = CLAMP(before->used_peak, t->used, t->used + horizon);
    if (taken == 0)
        return;
    FOREACH_LIVE(p, t) {
        int64_t kept = (int64_t) share_of((uint64_t) llabs(p->blame), horizon, horizon + taken);

        p->blame = p->blame < 0 ? -kept : kept;
    }
}

void growth_advance(UsageTable *t, const UsageTable *before) {
    sum_cgroups(t, before);

    FOREACH_LIVE(p, t) {
        const ProcessUsage *old = process_before(p, before);
        const CgroupUsage *c = &t->cgroups[p->cgroup], *was = cgroup_before(c, before);

        weigh(p, old, c, was);
        if (before->time == 0) {
            p->run = (GrowthRun){ .peak = p->size };
            continue;
        }

        /* A new process has been growing since it started, as far as its CPU time tells. */
        usec_t elapsed = t->time - before->time;
        usec_t then =
            p->before != NO_INDEX ? before->time : t->time - MIN(elapsed, MAX(p->cpu_nsec / 1000, PAUSE_MIN));
        follow_growth(p, old, then, t->time);
        follow_stalls(p, old, c, was, t, elapsed);
    }
    follow_departures(t, before);
    fade(t, before);
}

bool growth_goes_on(const ProcessUsage *p, usec_t now) {
    return p->run.until != 0 &&
           now - p->run.until <= MAX((p->run.until - p->run.since) / PAUSE_SHARE, PAUSE_MIN);
}

bool growth_exceeds_fitted(const ProcessUsage *p, uint64_t margin) {
    return p->fitted == 0 || process_usage_footprint(p) > p->fitted + p->fitted / 8 + margin;
}

bool growth_is_starting(const ProcessUsage *p, uint64_t margin) {
    return growth_exceeds_fitted(p, margin) && process_usage_footprint(p) < RELIEF_MARGINS * margin;
}
