#include "policy/usage/weight.h"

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
    FOREACH_ARRAY(c, t->cgroups, t->n_cgroups)
        c->sums = (struct CgroupSums){ 0 };

    FOREACH_LIVE(p, t) {
        const ProcessUsage *old = process_usage_before(p, before);
        struct CgroupSums *sums = &t->cgroups[p->cgroup].sums;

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
        sums->n_ran += p->ran;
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
static void weigh(ProcessUsage *p, const ProcessUsage *old, CgroupUsage *c, const CgroupUsage *was) {
    uint64_t certain = own_memory(p) + p->page_tables + p->graphics;

    p->charged = charge_of(p, old, c, was);
    p->kernel = share_of(p->charged, kernel_pool(c), shared_pool(c) + kernel_pool(c));
    p->growth.size = certain + p->charged;
    c->sums.size += p->growth.size;
    p->weight = certain + p->kernel + p->file / 4 +
                MIN(p->shareable, share_of(p->shareable, shared_pool(c), c->sums.shareable));
}

void weight_derive(UsageTable *t, const UsageTable *before) {
    sum_cgroups(t, before);
    FOREACH_LIVE(p, t) {
        CgroupUsage *c = &t->cgroups[p->cgroup];

        weigh(p, process_usage_before(p, before), c, cgroup_usage_before(c, before));
    }
    FOREACH_ARRAY(c, t->cgroups, t->n_cgroups)
        c->growth.size = c->sums.size;
}
