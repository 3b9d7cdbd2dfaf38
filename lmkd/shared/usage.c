#include "shared/usage.h"

#include "base/sort.h"

int usage_table_init(UsageTable *table) {
    *table = (UsageTable){
        .processes = table_reserve(PROCESSES_MAX, sizeof(ProcessUsage)),
        .cgroups = table_reserve(CGROUPS_MAX, sizeof(CgroupUsage)),
    };
    return table->processes && table->cgroups ? 0 : -ENOMEM;
}

void usage_table_copy(UsageTable *to, const UsageTable *from) {
    UsageTable copy = *from;

    copy.processes = memcpy(to->processes, from->processes, from->n_processes * sizeof(ProcessUsage));
    copy.cgroups = memcpy(to->cgroups, from->cgroups, from->n_cgroups * sizeof(CgroupUsage));
    *to = copy;
}

void usage_table_touch(UsageTable *table, size_t n_processes, size_t n_cgroups) {
    for (size_t i = table->n_processes; i < n_processes; i++)
        table->processes[i] = (ProcessUsage){ 0 };
    for (size_t i = table->n_cgroups; i < n_cgroups; i++)
        table->cgroups[i] = (CgroupUsage){ 0 };
}

static int pid_to_process(const void *pid, const void *process) {
    return *(const pid_t *) pid - ((const ProcessUsage *) process)->pid;
}

const ProcessUsage *usage_table_find(const UsageTable *table, pid_t pid) {
    return bsearch(&pid, table->processes, table->n_processes, sizeof(ProcessUsage), pid_to_process);
}
