#include "policy/usage/usage.h"

#include "base/table.h"
#include "kernel/main-process.h"

TableGroup cgroup_tables = { .capacity = CGROUPS_MAX, .step = 256 };

int usage_table_init(UsageTable *table) {
    *table = (UsageTable){
        .processes = table_reserve_in(&process_tables, PROCESSES_MAX, sizeof(ProcessUsage)),
        .cgroups = table_reserve_in(&cgroup_tables, CGROUPS_MAX, sizeof(CgroupUsage)),
        .kernel_threads = table_reserve_in(&process_tables, PROCESSES_MAX, sizeof(KernelThread)),
    };
    return table->processes && table->cgroups && table->kernel_threads ? 0 : -ENOMEM;
}

void usage_table_copy(UsageTable *to, const UsageTable *from) {
    UsageTable copy = *from;

    copy.processes = memcpy(to->processes, from->processes, from->n_processes * sizeof(ProcessUsage));
    copy.cgroups = memcpy(to->cgroups, from->cgroups, from->n_cgroups * sizeof(CgroupUsage));
    copy.kernel_threads = to->kernel_threads;
    for (size_t i = 0; i < from->n_kernel_threads; i++)
        copy.kernel_threads[i] = from->kernel_threads[i];
    *to = copy;
}

void usage_table_touch(UsageTable *table, size_t n_processes, size_t n_cgroups) {
    for (size_t i = table->n_processes; i < n_processes; i++)
        table->processes[i] = (ProcessUsage){ 0 };
    for (size_t i = table->n_cgroups; i < n_cgroups; i++)
        table->cgroups[i] = (CgroupUsage){ 0 };
}

void usage_table_drop_small(UsageTable *t, size_t n) {
    for (uint64_t least = 0; n > 0 && t->n_processes > 0; least = least * 2 + 1) {
        size_t kept = 0;

        FOREACH_ARRAY(p, t->processes, t->n_processes)
            if (n > 0 && (p->anon + p->swap + p->shmem + p->unnamed_shmem) / MIB <= least)
                n--;
            else
                t->processes[kept++] = *p;
        t->n_processes = kept;
    }
}

static int pid_to_process(const void *pid, const void *process) {
    return *(const pid_t *) pid - ((const ProcessUsage *) process)->pid;
}

const ProcessUsage *usage_table_find(const UsageTable *table, pid_t pid) {
    return bsearch(&pid, table->processes, table->n_processes, sizeof(ProcessUsage), pid_to_process);
}

/* A parent is older than its child, so a pid that was used again cannot close a circle. */
static int32_t find_parent(const UsageTable *t, const ProcessUsage *p) {
    const ProcessUsage *parent = usage_table_find(t, p->ppid);

    if (!parent || parent->cgroup != p->cgroup || parent->start_time > p->start_time ||
        (parent->start_time == p->start_time && parent->pid >= p->pid))
        return NO_INDEX;
    return (int32_t) (parent - t->processes);
}

void usage_table_link(UsageTable *t) {
    FOREACH_ARRAY(c, t->cgroups, t->n_cgroups)
        c->main = NO_INDEX;

    FOREACH_LIVE(p, t) {
        int32_t *main = &t->cgroups[p->cgroup].main;

        p->parent = find_parent(t, p);
        if (is_likelier_main(p->parent != NO_INDEX, p->start_time,
                             *main != NO_INDEX ? &t->processes[*main].start_time : NULL))
            *main = (int32_t) (p - t->processes);
    }
}

const ProcessUsage *process_usage_before(const ProcessUsage *p, const UsageTable *before) {
    static const ProcessUsage none;

    return p->before != NO_INDEX ? &before->processes[p->before] : &none;
}

const CgroupUsage *cgroup_usage_before(const CgroupUsage *c, const UsageTable *before) {
    static const CgroupUsage none;

    return c->before != NO_INDEX ? &before->cgroups[c->before] : &none;
}
