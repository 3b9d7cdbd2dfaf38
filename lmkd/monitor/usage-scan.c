#include "monitor/usage-scan.h"

#include <fcntl.h>
#include <sys/stat.h>

#include "base/capacity.h"
#include "base/constants.h"
#include "base/fileio.h"
#include "base/table.h"
#include "base/text.h"
#include "control/oom-result.h"
#include "kernel/cgroup.h"
#include "kernel/inhibit.h"
#include "kernel/procfs.h"
#include "kernel/score-mark.h"
#include "monitor/cgroup-usage.h"
#include "monitor/graphics.h"

/* Going through descriptors is dear, and only worth it when this large a part of RAM could be behind them. */
#define HIDDEN_SHARE_NOTABLE 16
/* For a whole scan: a few milliseconds' worth before a kill, and some tens otherwise. */
#define DESCRIPTORS_URGENT 1024
#define DESCRIPTORS_OTHERWISE 16384
/* What a process reads in this time is the most that it can be said to be using. */
#define READ_SPAN (2 * USEC_PER_SEC)
/* A process is running if it had a thousandth of a CPU: more than a timer tick now and then takes, and far
 * less than drawing or playing anything. */
#define RUNNING_SHARE 1000
/* The settings of an idle unit can change too. */
#define CGROUP_AGE_MAX (10 * USEC_PER_SEC)

typedef struct Scan {
    const ScanSources *sources;
    ScanKind kind;
    const UsageTable *before;
    UsageTable *table;
    MemInfo memory;
    Patterns patterns;
    Preference most_by_command_line;
    uint64_t pinned_slab;
    size_t descriptors;   /* that may still be looked at */
    size_t kernel_thread; /* the place in the table before */
} Scan;

static int read_cpu_time(pid_t pid, uint64_t *ret_nsec) {
    struct timespec t;
    clockid_t clock;

    if (clock_getcpuclockid(pid, &clock) != 0 || clock_gettime(clock, &t) < 0)
        return -ESRCH;
    *ret_nsec = (uint64_t) t.tv_sec * USEC_PER_SEC * 1000 + (uint64_t) t.tv_nsec;
    return 0;
}

static int32_t find_cgroup(const UsageTable *table, uint64_t id) {
    int32_t i = table->buckets[id % CGROUP_BUCKETS] - 1;

    while (i != NO_INDEX && table->cgroups[i].id != id)
        i = table->cgroups[i].next_in_bucket - 1;
    return i;
}

/* Returns the cgroup's index, or NO_INDEX if there is no room. A new entry starts as it was in the table
 * before. */
static int32_t add_cgroup(Scan *s, uint64_t id, bool is_root) {
    UsageTable *t = s->table;

    int32_t i = find_cgroup(t, id);
    if (i != NO_INDEX)
        return i;
    if (!is_root && !table_group_make_room(&cgroup_tables, t->n_cgroups + 2)) { /* one is the root's */
        if (t->n_cgroups + 2 > CGROUPS_MAX)
            CAPACITY_EXCEEDED(
                CGROUPS_MAX,
                "More than %u units have processes, so those of the others are taken one by one.");
        else
            CAPACITY_EXCEEDED(CGROUPS_MAX,
                              "The commit limit left no room for all units, of at most %u, so the "
                              "processes of some were taken one by one.");
        return NO_INDEX;
    }

    CgroupUsage *c = &t->cgroups[t->n_cgroups];
    int32_t before = find_cgroup(s->before, id);
    *c = before != NO_INDEX ? s->before->cgroups[before] : (CgroupUsage){ .id = id };
    c->before = before;
    c->fresh = false;
    c->next_in_bucket = t->buckets[id % CGROUP_BUCKETS];
    t->buckets[id % CGROUP_BUCKETS] = (uint16_t) (t->n_cgroups + 1);
    return (int32_t) t->n_cgroups++;
}

static void read_cgroup(const Scan *s, CgroupUsage *c, const char *path, const char *leaf) {
    char file[CGROUP_FILE_MAX];
    struct stat st = { .st_ino = c->inode, .st_uid = (uid_t) -1 };

    c->fresh = true;
    c->read_at = s->table->time;
    c->ownable = cgroup_can_be_owned(path);
    c->service = c->ownable && endswith(path, ".service");
    c->user_manager = cgroup_is_user_manager(path);
    c->system_service = c->service && cgroup_is_system_unit(path);
    if (stat(cgroup_file(file, path, ""), &st) >= 0 && st.st_ino != c->inode) {
        c->inode = st.st_ino;
        c->before = NO_INDEX;
        c->score_is_known = false;
        c->chosen_score = 0;
        c->oom_group = oom_policy_is_group(path);
        cgroup_unit_name(path, c->unit, sizeof c->unit);
    }

    c->preference = preference_of_unit(&s->patterns, path, st.st_uid);
    cgroup_usage_read(c, path, leaf, s->table, &s->memory, s->pinned_slab);
}

static int32_t place_in(Scan *s, const char *leaf) {
    char path[CGROUP_PATH_MAX];

    string_copy(path, sizeof path, leaf);
    cgroup_trim_to_unit(path);

    int32_t i = add_cgroup(s, text_hash(path), streq(leaf, "/"));
    if (i != NO_INDEX && !s->table->cgroups[i].fresh)
        read_cgroup(s, &s->table->cgroups[i], path, leaf);
    return i;
}

static int32_t place_process(Scan *s, pid_t pid) {
    char leaf[CGROUP_PATH_MAX];
    int32_t i = proc_read_cgroup(pid, leaf, sizeof leaf) < 0 ? NO_INDEX : place_in(s, leaf);

    return i != NO_INDEX ? i : place_in(s, "/");
}

static void read_unnamed_shmem(Scan *s, ProcessUsage *p) {
    size_t share = descriptor_share(s->descriptors), left = share;

    bool notable =
        s->memory.shmem + s->memory.swap_total - s->memory.swap_free > s->memory.total / HIDDEN_SHARE_NOTABLE;
    if (notable && proc_read_unnamed_shmem(p->pid, &left, &p->walk) == -E2BIG)
        p->unnamed_shmem = MAX(p->unnamed_shmem, p->walk.bytes);
    else {
        p->unnamed_shmem = notable ? p->walk.bytes : 0;
        p->walk = (DescriptorWalk){ 0 };
    }
    s->descriptors = saturating_sub(s->descriptors, share - left);
}

/* The active list also has what was used long ago, and a stream's pages never reach it. Reclaim takes
 * pages off it that are still in use, so a size once seen stands while the cache is there. */
static void read_read_set(const Scan *s, ProcessUsage *p) {
    const CgroupUsage *c = &s->table->cgroups[p->cgroup];
    uint64_t active = MAX(c->unmapped_active, MIN(p->read_set, c->unmapped)), last = p->bytes_read;

    if (active < s->table->margins.reserve || proc_read_bytes_read(p->pid, &p->bytes_read) < 0)
        p->bytes_read = 0;
    p->read_set = last == 0 ? 0
                            : MIN(active, share_of(saturating_sub(p->bytes_read, last), READ_SPAN,
                                                   s->table->time - s->before->time));
}

/* p starts as it was in the table before. Returns false for a kernel thread. */
static bool read_process(Scan *s, ProcessUsage *p) {
    ProcStatus status;
    ProcStat stat;
    bool was_exiting = p->exiting;

    p->cgroup = NO_INDEX;
    p->exiting = false;
    if (proc_read_stat(p->pid, &stat) < 0) {
        p->cpu_nsec = 0; /* so that the next scan tries again */
        return true;
    }
    if (stat.start_time != p->start_time)
        *p = (ProcessUsage){ .pid = p->pid,
                             .before = NO_INDEX,
                             .cgroup = NO_INDEX,
                             .ran = true,
                             .busy_at = s->table->time,
                             .start_time = stat.start_time,
                             .cpu_nsec = p->cpu_nsec };
    if (stat.kernel_thread || stat.zombie || proc_read_status(p->pid, &status) < 0)
        return !stat.kernel_thread;
    if (!status.has_memory || status.killed) {
        p->exiting = true;
        p->busy_at = was_exiting ? p->busy_at : s->table->time;
        return true;
    }

    p->ppid = stat.ppid;
    p->process_group = stat.process_group;
    p->uid = status.uid;
    string_copy(p->name, sizeof p->name, stat.name);
    p->preference = preference_of_name(&s->patterns, stat.name, status.uid);

    /* Either shows that it runs another program. */
    uint32_t name_hash = (uint32_t) text_hash(stat.name) + stat.forked;
    if (name_hash != p->name_hash || s->table->patterns_generation != s->before->patterns_generation) {
        p->command_line_known = false;
        p->command_line_at = s->table->time;
    }
    p->name_hash = name_hash;
    p->forked = stat.forked;
    p->blocked = stat.blocked;
    p->major_faults = stat.major_faults;
    p->system_time = ticks_to_usec(stat.system_ticks);
    p->anon = status.anon;
    p->swap = status.swap;
    p->page_tables = status.page_tables;
    p->shmem = status.shmem;
    p->file = status.file;
    p->cgroup = place_process(s, p->pid);
    read_unnamed_shmem(s, p);
    if (s->kind == SCAN_BACKGROUND)
        read_read_set(s, p);
    return true;
}

/* Until its command line has been read, a process may be one to ignore. But a background scan that is stuck
 * must not blind the killer for long. */
static void follow_command_line(const Scan *s, ProcessUsage *p) {
    usec_t age = s->table->time - p->command_line_at;

    if (s->most_by_command_line == PREFERENCE_NONE)
        p->by_command_line = PREFERENCE_NONE;
    else if (s->kind == SCAN_BACKGROUND && (!p->command_line_known || (p->ran && age >= CGROUP_AGE_MAX))) {
        p->by_command_line = preference_read_command_line(&s->patterns, p->pid);
        p->command_line_known = true;
        p->command_line_at = s->table->time;
    } else if (!p->command_line_known) {
        s->table->awaits_command_lines = true;
        p->inhibited = s->most_by_command_line == PREFERENCE_IGNORE && age < params_default.patience;
    }
}

/* Only a service that could be killed is worth a question to systemd. */
static bool awaits_unit_settings(const Scan *s, const ProcessUsage *p) {
    const CgroupUsage *c = &s->table->cgroups[p->cgroup];

    return c->system_service && !c->score_is_known &&
           (p->score > 0 ||
            (p->score > SCORE_MIN && MAX(c->user + c->kernel, p->anon) >= s->table->margins.one / 4));
}

static void read_score(const Scan *s, ProcessUsage *p, const ScoreEntry *registration) {
    CgroupUsage *c = &s->table->cgroups[p->cgroup];
    int score;

    int origin = score_mark_read_own(p->pid, &score);
    if (origin < 0)
        score = SCORE_MIN;
    if (origin == SCORE_MARK_INHERITED)
        score_mark_disinherit(p->pid, p->start_time);
    p->marked = origin == SCORE_MARKED;
    p->sequence = registration->start_time == p->start_time ? registration->sequence : 0;
    p->score = (int16_t) (p->sequence != 0 && score != SCORE_MIN ? score_entry_effective(registration, score)
                                                                 : score);

    if (awaits_unit_settings(s, p))
        c->score_is_known = unit_scores_get(s->sources->unit_scores, c->inode, p->pid, &c->chosen_score);
}

/* Whether a process that has not run is read all the same. */
static bool is_due(Scan *s, const ProcessUsage *old, bool registered_perceptible) {
    /* One that waits for a page gets no CPU time, and is losing all of its time. */
    if (old->blocked || old->exiting || s->kind == SCAN_THOROUGH ||
        s->table->patterns_generation != s->before->patterns_generation ||
        s->table->short_generation != s->before->short_generation)
        return true;
    if (s->kind != SCAN_BACKGROUND || old->cgroup == NO_INDEX)
        return false;

    /* The pages of an app that is known to be perceptible count even while it waits for the user. */
    if (registered_perceptible || old->visibility == VISIBILITY_FOCUSED)
        return true;
    const CgroupUsage *c = &s->before->cgroups[old->cgroup];
    return s->table->time - c->read_at >= CGROUP_AGE_MAX && old - s->before->processes == c->main;
}

static void make_room_for_process(UsageTable *t) {
    if (table_group_make_room(&process_tables, t->n_processes + 1))
        return;

    if (t->n_processes == PROCESSES_MAX)
        CAPACITY_EXCEEDED(PROCESSES_MAX, "There are more than %u processes, so the smallest are left out.");
    else
        CAPACITY_EXCEEDED(PROCESSES_MAX, "The commit limit left no room for all processes, of at most %u, so "
                                         "the smallest were left out.");
    usage_table_drop_small(t, t->n_processes / 8);
}

static void add_kernel_thread(Scan *s, KernelThread thread) {
    if (table_group_make_room(&process_tables, s->table->n_kernel_threads + 1))
        s->table->kernel_threads[s->table->n_kernel_threads++] = thread;
}

/* A kernel thread's pid is hardly given to a process within seconds, and the scan before a kill would notice
 * that. */
static bool keep_kernel_thread(Scan *s, pid_t pid) {
    const UsageTable *before = s->before;
    uint64_t cpu_nsec;

    while (s->kernel_thread < before->n_kernel_threads && before->kernel_threads[s->kernel_thread].pid < pid)
        s->kernel_thread++;

    const KernelThread *known = &before->kernel_threads[s->kernel_thread];
    if (s->kernel_thread == before->n_kernel_threads || known->pid != pid)
        return false;
    if (s->table->kernel_threads_read_at == s->table->time &&
        (read_cpu_time(pid, &cpu_nsec) < 0 || (uint32_t) cpu_nsec != known->cpu_nsec))
        return false;
    add_kernel_thread(s, *known);
    return true;
}

static void scan_process(Scan *s, pid_t pid, const ProcessUsage *old) {
    ProcessUsage *p = &s->table->processes[s->table->n_processes];
    ScoreEntry registration = { 0 };
    uint64_t cpu_nsec;

    if (read_cpu_time(pid, &cpu_nsec) < 0)
        return;

    *p = old ? *old : (ProcessUsage){ .pid = pid };
    p->before = old ? (int32_t) (old - s->before->processes) : NO_INDEX;
    p->ran = !old || cpu_nsec != old->cpu_nsec;
    if (!old || (p->ran && !old->exiting &&
                 (cpu_nsec - old->cpu_nsec) / 1000 >= (s->table->time - s->before->time) / RUNNING_SHARE))
        p->busy_at = s->table->time;
    p->inhibited = p->over_limit = p->frozen = false;
    p->cpu_nsec = cpu_nsec;

    bool perceptible =
        score_table_get(s->sources->scores, pid, &registration) && registration.score <= SCORE_PERCEPTIBLE;
    bool stale = p->ran || is_due(s, old, perceptible);
    if (stale && !read_process(s, p)) {
        add_kernel_thread(s, (KernelThread){ pid, (uint32_t) cpu_nsec });
        return;
    }
    s->table->n_processes++;
    if (!stale && old->cgroup != NO_INDEX &&
        (p->cgroup = add_cgroup(s, s->before->cgroups[old->cgroup].id, false)) == NO_INDEX)
        p->cgroup = place_in(s, "/");

    if (p->cgroup != NO_INDEX && (stale || s->kind != SCAN_BACKGROUND || p->marked ||
                                  registration.sequence != p->sequence || awaits_unit_settings(s, p)))
        read_score(s, p, &registration);
    if (p->cgroup != NO_INDEX)
        follow_command_line(s, p);
}

static uint64_t memory_used(const Scan *s) {
    const MemInfo *m = &s->memory;

    return saturating_sub(m->total + m->swap_total + m->mapped + s->pinned_slab,
                          m->free + m->active_file + m->inactive_file + m->slab_reclaimable + m->swap_free +
                              m->swap_cached);
}

/* Drivers' buffers are on none of the kernel's lists, or else are shared memory. */
static bool may_be_graphics(const MemInfo *m) {
    uint64_t listed = m->free + m->anon + m->active_file + m->inactive_file + m->slab_reclaimable +
                      m->slab_unreclaimable + m->page_tables + m->kernel_stack;

    return saturating_sub(m->total, listed) > m->total / HIDDEN_SHARE_NOTABLE;
}

static void note_inhibited(pid_t pid, void *userdata) {
    UsageTable *table = userdata;
    const ProcessUsage *found = usage_table_find(table, pid);

    if (found)
        table->processes[found - table->processes].inhibited = true;
}

/* These are dear to read, and only decide among apps of one score. So before a kill they are read only for
 * the highest score, and then only if several could be the victim. */
static void read_conditions(const Scan *s) {
    int least = s->kind == SCAN_THOROUGH ? 0 : SCORE_PERCEPTIBLE + 1;
    size_t n = 0;

    FOREACH_LIVE(p, s->table)
        if (s->kind == SCAN_URGENT && p->score >= least && !p->inhibited) {
            n = p->score > least ? 1 : n + 1;
            least = p->score;
        }
    if (s->kind == SCAN_URGENT && n < 2)
        return;

    const ProcessUsage *last = NULL;
    FOREACH_LIVE(p, s->table) {
        if (p->score < least)
            continue;
        if (last && last->cgroup == p->cgroup && p->sequence == 0 && last->sequence == 0) {
            p->over_limit = last->over_limit;
            p->frozen = last->frozen;
        } else
            cgroup_usage_read_condition(p);
        last = p;
    }
}

int scan_usage(const ScanSources *sources, ScanKind kind, const UsageTable *before, UsageTable *ret) {
    _cleanup_(dir_scan_close) DirScan proc = DIR_SCAN_NULL;
    const ProcessUsage *old = before->processes, *old_end = old + before->n_processes;
    Scan s = {
        .sources = sources,
        .kind = kind,
        .before = before,
        .table = ret,
        .descriptors = kind == SCAN_URGENT ? DESCRIPTORS_URGENT : DESCRIPTORS_OTHERWISE,
    };
    usec_t cpu = clock_usec(CLOCK_THREAD_CPUTIME_ID);

    ret->n_processes = ret->n_cgroups = ret->n_kernel_threads = 0;
    memset(ret->buckets, 0, sizeof ret->buckets);
    int r = meminfo_read(&s.memory);
    if (r >= 0)
        r = dir_scan_open(&proc, AT_FDCWD, "/proc");
    if (r < 0)
        return r;

    s.pinned_slab = slab_read_pinned(&s.memory);
    ret->time = now_usec();
    ret->kernel_threads_read_at =
        kind == SCAN_BACKGROUND && ret->time - before->kernel_threads_read_at < CGROUP_AGE_MAX
            ? before->kernel_threads_read_at
            : ret->time;
    ret->patterns_generation = shared_patterns_get(sources->patterns, &s.patterns);
    s.most_by_command_line = preference_most_by_command_line(&s.patterns);
    ret->awaits_command_lines = false;
    cgroup_usage_read_short(sources->short_cgroups, before, ret);
    ret->total = s.memory.total;
    ret->page_size = page_size();
    ret->swap_total = s.memory.swap_total;
    ret->margins = params_margins(&params_default, s.memory.total);
    ret->stall_budget = *sources->stall_budget_ms * USEC_PER_MSEC;
    ret->mapped = s.memory.mapped;
    ret->guaranteed = kind != SCAN_URGENT || before->guaranteed > 0 ? cgroup_usage_read_guaranteed() : 0;
    ret->unfinished = kind != SCAN_BACKGROUND && before->unfinished;
    ret->used = memory_used(&s);

    /* A position in /proc is a pid, so the kernel lists them in ascending order. */
    for (pid_t pid; (pid = dir_scan_next_pid(&proc)) > 0;) {
        if (keep_kernel_thread(&s, pid))
            continue;
        make_room_for_process(ret);
        while (old < old_end && old->pid < pid)
            old++;
        scan_process(&s, pid, old < old_end && old->pid == pid ? old : NULL);
    }
    inhibit_foreach(note_inhibited, ret);
    if (kind == SCAN_BACKGROUND)
        graphics_weigh(ret, may_be_graphics(&s.memory), DESCRIPTORS_OTHERWISE);
    else
        read_conditions(&s);
    usage_table_link(ret);
    visibility_table_apply(sources->visibility, ret);
    ret->cost = clock_usec(CLOCK_THREAD_CPUTIME_ID) - cpu;
    return 0;
}
