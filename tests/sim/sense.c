#include "sense.h"

#include "policy/usage/derive.h"
#include "policy/usage/working-set.h"

#define PAGE_BYTES 4096
/* As on a small ARM core. */
#define LOOK_COST 400
#define SCAN_COST (6 * USEC_PER_MSEC)
/* From when a process has loaded until a count of its referenced pages is in. */
#define MEASURE_TIME 0.6
/* The CPUs' batches make every size waver by this much. */
#define BATCH (64 * KIB)

MemorySample sense_memory(const Device *d) {
    const Sums s = device_sum(d);
    uint64_t low = to_bytes(device_low_watermark(d)), swap_free = to_bytes(d->swap_size - s.swapped);

    return (MemorySample){
        .time = to_usec(d->now),
        .source = d->has_psi ? SOURCE_PSI : SOURCE_TIMER,
        .has_reclaim_event = d->has_psi,
        .cost = LOOK_COST,
        .page_size = PAGE_BYTES,
        .memory = {
            .total = to_bytes(d->total),
            .free = to_bytes(s.free),
            .available = saturating_sub(to_bytes(s.free + s.cache), 2 * low),
            .active_file = to_bytes(s.mapped),
            .inactive_file = to_bytes(d->cold_cache),
            .cached = to_bytes(s.cache),
            .mapped = to_bytes(s.mapped),
            .anon = to_bytes(s.anon),
            .inactive_anon = to_bytes(s.anon),
            .swap_total = to_bytes(d->swap_size),
            .swap_free = swap_free,
        },
        .counters = {
            .refaults = to_bytes(d->refaulted) / PAGE_BYTES,
            .refaults_anon = to_bytes(d->refaulted_anon) / PAGE_BYTES,
            .scan_kswapd = to_bytes(d->scanned) / PAGE_BYTES,
            .swapped_out = to_bytes(d->swapped_out) / PAGE_BYTES,
        },
        .marks = { .min = low * 4 / 5, .low = low, .high = low * 6 / 5 },
        .stall = { .some.total = d->has_psi ? to_usec(d->some) : 0, .full.total = d->has_psi ? to_usec(d->full) : 0 },
        .swap = {
            .disk_free = d->swap == SWAP_DISK ? swap_free : 0,
            .zram_free = d->swap == SWAP_ZRAM ? swap_free : 0,
            .zram = { to_bytes(d->swap == SWAP_ZRAM ? s.swapped : 0), to_bytes(s.zram), to_bytes(s.zram) },
        },
        .dying = to_bytes(s.dying),
    };
}

static void sense_cgroups(const Device *d, const UsageTable *before, UsageTable *t) {
    t->n_cgroups = UNITS_MAX;
    for (int32_t i = 0; i < UNITS_MAX; i++) {
        CgroupUsage *c = &t->cgroups[i];

        *c = (CgroupUsage){ .id = (uint64_t) i,
                            .before = before->time != 0 ? i : NO_INDEX,
                            .ownable = true,
                            .service = true,
                            .accounted = true,
                            .has_pressure = d->has_psi };
    }

    FOREACH_TASK(task, d) {
        CgroupUsage *c = &t->cgroups[task->program.unit];

        c->chosen_score = (int16_t) MAX(c->chosen_score, task->program.score);
        c->user += to_bytes(task_size(task));
        c->memory_stall += d->has_psi ? to_usec(task->stalled) : 0;
        c->refaults += to_bytes(task->refaulted) / PAGE_BYTES;
    }
}

static void sense_process(const Task *task, pid_t pid, const UsageTable *before, UsageTable *t) {
    const ProcessUsage *old = usage_table_find(before, pid);
    ProcessUsage *p = &t->processes[t->n_processes++];
    const Program *program = &task->program;

    *p = old ? *old : (ProcessUsage){ .pid = pid, .process_group = pid, .start_time = (uint64_t) pid };
    p->before = old ? (int32_t) (old - before->processes) : NO_INDEX;
    p->cgroup = task->state == TASK_RUNNING ? program->unit : NO_INDEX;
    p->ran =
        !old || task->active || program->ticks || to_bytes(task_size(task)) > old->anon + old->swap + BATCH;
    p->busy_at = p->ran && !p->exiting ? t->time : p->busy_at;
    p->exiting = task->state == TASK_EXITING;
    p->ppid = program->parent != 0 ? FIRST_PID + program->parent - 1 : 1;
    p->process_group = program->parent != 0 ? p->ppid : pid;
    p->score = (int16_t) program->score;
    p->visibility = program->focused ? VISIBILITY_FOCUSED : VISIBILITY_UNKNOWN;
    p->blocked = task->stall > 0.5;
    p->major_faults = (uint64_t) task->faults;
    p->anon = to_bytes(task->anon) / BATCH * BATCH;
    p->swap = to_bytes(task->swapped) / BATCH * BATCH;
    p->file = to_bytes(task->cached + task->cold_cached);
}

void sense_usage(const Device *d, const Params *params, const Settings *settings, bool measures,
                 const UsageTable *before, UsageTable *t) {
    const Sums s = device_sum(d);

    *t = (UsageTable){
        t->processes,
        t->cgroups,
        .time = to_usec(d->now),
        .cost = SCAN_COST,
        .stall_budget = (usec_t) settings->stall_budget_ms * USEC_PER_MSEC,
        .total = to_bytes(d->total),
        .swap_total = to_bytes(d->swap_size),
        .mapped = to_bytes(s.mapped),
        .page_size = PAGE_BYTES,
        .used = to_bytes(d->total - s.free - d->cold_cache + s.swapped),
        .margins = params_margins(params, to_bytes(d->total)),
    };
    sense_cgroups(d, before, t);

    FOREACH_TASK(task, d) {
        if (task->state != TASK_RUNNING && task->state != TASK_EXITING)
            continue;
        sense_process(task, FIRST_PID + (pid_t) (task - d->tasks), before, t);

        ProcessUsage *p = &t->processes[t->n_processes - 1];
        if (measures && task->worked >= MEASURE_TIME && !working_set_is_stalling(p, params)) {
            p->measured = true;
            p->hot_file = to_bytes(task->program.file);
            p->hot_anon = to_bytes(task_size(task) * task->program.hot);
            p->cold_file = to_bytes(task->cold_cached);
            p->seen = p->hot_file + p->hot_anon;
        }
    }
    usage_table_link(t);
    usage_table_derive(t, before, params);
}
