#include "control/victim.h"

#include <signal.h>

#include "base/constants.h"
#include "base/log.h"
#include "control/kill-info.h"
#include "control/oom-result.h"
#include "kernel/cgroup-freeze.h"
#include "kernel/dmabuf.h"
#include "kernel/inhibit.h"
#include "kernel/kill-claim.h"
#include "kernel/score-mark.h"

/* A process can fork between our look and our signal. Each round ends all that it
 * sees, so only a fork bomb outlasts a few. */
#define SWEEP_ROUNDS_MAX 16
#define SESSIONS_MAX 64
/* Deeper than any real tree of processes. */
#define ANCESTORS_MAX 64

const char *kill_outcome_name(KillOutcome outcome) {
    static const char *const names[OUTCOME_COUNT] = { "killed", "already-dying", "refused", "dry-run" };

    return names[outcome];
}

int victim_inspect(Victim *ret, const Process *process) {
    *ret = (Victim){ .pid = process->pid };

    int r = proc_read_stat(process->pid, &ret->stat);
    if (r >= 0)
        r = proc_read_status(process->pid, &ret->status);
    if (r >= 0)
        r = score_mark_read_own(process->pid, &ret->score);
    if (r < 0)
        return r;
    (void) proc_read_cgroup(process->pid, ret->cgroup, sizeof ret->cgroup);
    return process_verify(process);
}

/* Our daemons inhibit themselves, so no score that they are given exposes them. */
static const char *protection(pid_t pid, uint64_t start_time, int score) {
    if (pid == 1)
        return "it is PID 1";
    if (score <= SCORE_MIN)
        return "its score is -1000";
    if (pid == getpid() || inhibit_is_held(pid, start_time, NULL))
        return "it is inhibited";
    return NULL;
}

/* A user can move any process into the manager's cgroup, but all of those descend from the manager. */
static bool is_user_manager(const Victim *victim) {
    char parent[CGROUP_PATH_MAX];

    return cgroup_is_user_manager(victim->cgroup) &&
           (proc_read_cgroup(victim->stat.ppid, parent, sizeof parent) < 0 ||
            strncmp(parent, victim->cgroup, strlen(victim->cgroup) - strlen("init.scope")) != 0);
}

const char *victim_protection(const Victim *victim) {
    if (victim->stat.kernel_thread)
        return "it is a kernel thread";
    if (is_user_manager(victim))
        return "it manages a user's session";
    return protection(victim->pid, victim->stat.start_time, victim->score);
}

static RelativeAction classify_relative(const KillContext *c, const Victim *victim,
                                        const Relative *relative) {
    int score;

    int r = score_mark_read_own(relative->pid, &score);
    if (r < 0)
        return r == -ESRCH ? RELATIVE_KILLED : RELATIVE_SPARED;
    if (protection(relative->pid, relative->start_time, score))
        return RELATIVE_PROTECTED;
    if (c->classify)
        return c->classify(victim, relative->pid, score, c->userdata);
    return score < victim->score ? RELATIVE_SPARED : RELATIVE_KILLED;
}

typedef struct AncestorSearch {
    pid_t ancestor;
    bool found;
} AncestorSearch;

static void search_ancestors(pid_t pid, void *userdata) {
    AncestorSearch *search = userdata;
    ProcStat stat;

    for (unsigned n = 0; n < ANCESTORS_MAX && pid > 1 && proc_read_stat(pid, &stat) >= 0; n++) {
        pid = stat.ppid;
        search->found |= pid == search->ancestor;
    }
}

static bool has_inhibited_descendant(pid_t pid) {
    AncestorSearch search = { .ancestor = pid };

    inhibit_foreach(search_ancestors, &search);
    return search.found;
}

/* When a service's main process ends, systemd stops the rest of it, and the scopes to which its children were
 * moved. Needs the whole tree. */
static bool end_would_take(const KillContext *c, const Victim *victim, pid_t main, RelativeAction least) {
    FOREACH_ARRAY(m, c->tree.members, c->tree.n)
        if (m->pid != victim->pid && classify_relative(c, victim, m) >= least)
            return true;
    return has_inhibited_descendant(main);
}

static bool would_stop_protected(const KillContext *c, const Victim *victim) {
    const Relative *main = process_tree_main(&c->tree), *own = process_tree_find(&c->tree, victim->pid);
    bool may_be_main =
        main && own && own->start_time == main->start_time && !process_tree_find(&c->tree, own->ppid);

    return endswith(victim->cgroup, ".service") && may_be_main &&
           end_would_take(c, victim, victim->pid, RELATIVE_PROTECTED);
}

/* Leaves the relatives that go with the victim in the table. Returns whether any is spared. */
static bool select_relatives(KillContext *c, const Victim *victim, bool whole) {
    ProcessTree *tree = &c->tree;
    bool spared = false;
    size_t n = 0;

    for (size_t i = 0; i < tree->n; i++) {
        const Relative *relative = &tree->members[i];
        if (relative->pid == victim->pid || !(whole || relative->descends))
            continue;
        if (classify_relative(c, victim, relative) >
            (victim->oom_policy == OOM_POLICY_KILL ? RELATIVE_SPARED : RELATIVE_KILLED))
            spared = true;
        else
            tree->members[n++] = *relative;
    }
    tree->n = n;
    return spared;
}

/* Returns how many of them nobody had claimed before. */
static unsigned kill_relatives(KillContext *c) {
    unsigned n = 0;

    for (size_t i = 0; i < c->tree.n; i++) {
        const Relative *relative = &c->tree.members[i];
        _cleanup_(process_close) Process process = PROCESS_NULL;

        if (process_reopen(&process, relative->pid, relative->start_time) < 0)
            continue;
        bool first = kill_claim_take(process.pid, process.start_time);
        if (process_signal(&process, SIGKILL) < 0) {
            kill_claim_drop(process.pid, process.start_time);
            continue;
        }
        n += first;
        if (first && c->signalled)
            c->signalled(&process, c->userdata);
    }
    return n;
}

typedef struct Sessions {
    pid_t ids[SESSIONS_MAX];
    size_t n;
} Sessions;

static bool sessions_have(const Sessions *sessions, pid_t id) {
    FOREACH_ARRAY(each, sessions->ids, sessions->n)
        if (*each == id)
            return true;
    return false;
}

/* Ends what the victims forked while they were being killed. What systemd starts in the cgroup meanwhile, to
 * clean up or to restart the service, is in none of their sessions. */
static void sweep_cgroup(KillContext *c, Victim *victim, bool spared) {
    Sessions sessions = { { victim->stat.session }, 1 };
    ProcessTree *tree = &c->tree;

    FOREACH_ARRAY(m, tree->members, tree->n)
        if (sessions.n < SESSIONS_MAX && !sessions_have(&sessions, m->session))
            sessions.ids[sessions.n++] = m->session;

    for (unsigned round = 0; round < SWEEP_ROUNDS_MAX; round++) {
        size_t n = 0;

        if (process_tree_collect(tree, victim->cgroup, victim->pid) < 0)
            return;
        FOREACH_ARRAY(m, tree->members, tree->n)
            if (sessions_have(&sessions, m->session))
                tree->members[n++] = *m;
        tree->n = n;
        select_relatives(c, victim, true);

        unsigned killed = kill_relatives(c);
        if (killed == 0)
            return;
        victim->n_killed += killed;
    }
    if (!spared)
        (void) cgroup_write(victim->cgroup, "cgroup.kill", "1");
}

/* What a kill takes besides the relatives in the tree. */
typedef struct Extent {
    bool whole;                 /* the victim's cgroup */
    char unit[CGROUP_PATH_MAX]; /* the cgroup that OOMPolicy= is for */
    Process main;               /* for OOM_POLICY_STOP */
} Extent;

static void extent_done(Extent *extent) {
    process_close(&extent->main);
}

/* The tree is that of the extent's unit. A job at a terminal does not take its session with it, even where
 * that runs in getty's or sshd's unit. */
static void apply_oom_policy(const KillContext *c, Victim *victim, OomPolicy policy, Extent *extent) {
    const Relative *main = process_tree_main(&c->tree);

    if (!main || c->tree.owns_cgroup ||
        end_would_take(c, victim, main->pid,
                       c->unit_end == UNIT_END_ALLOWED ? RELATIVE_PROTECTED : RELATIVE_SPARED))
        return;

    if (policy == OOM_POLICY_KILL) {
        victim->oom_policy = policy;
        string_copy(victim->cgroup, sizeof victim->cgroup, extent->unit);
    } else if (main->pid != victim->pid &&
               !(victim->stat.has_terminal && victim->stat.process_group != main->session) &&
               process_reopen(&extent->main, main->pid, main->start_time) >= 0) {
        victim->oom_policy = policy;
        victim->stopped_pid = main->pid;
    }
}

/* Comes before the signal: once the victim is gone, its children no longer show whose they were. */
static void find_relatives(KillContext *c, Victim *victim, bool whole_cgroup, Extent *ret) {
    OomPolicy policy =
        c->unit_end == UNIT_END_NEVER ? OOM_POLICY_CONTINUE : oom_policy_find(victim->cgroup, ret->unit);
    const char *cgroup = policy == OOM_POLICY_CONTINUE ? victim->cgroup : ret->unit;
    bool complete = process_tree_collect(&c->tree, cgroup, victim->pid) >= 0;

    if (policy != OOM_POLICY_CONTINUE && complete)
        apply_oom_policy(c, victim, policy, ret);
    if (!streq(cgroup, victim->cgroup))
        complete = process_tree_collect(&c->tree, victim->cgroup, victim->pid) >= 0;

    ret->whole = c->tree.owns_cgroup || victim->oom_policy == OOM_POLICY_KILL ||
                 (whole_cgroup && complete && cgroup_can_be_owned(victim->cgroup));
}

/* The cgroup of the unit that ends with this kill, or NULL. */
static const char *ending_unit(const Victim *victim, const Extent *extent, bool spared) {
    return extent->main.fd >= 0 ? extent->unit : extent->whole && !spared ? victim->cgroup : NULL;
}

KillOutcome victim_kill(KillContext *c, Victim *victim, const Process *process, bool whole_cgroup) {
    _cleanup_(extent_done) Extent extent = { .main = PROCESS_NULL };

    if (victim->status.killed || victim->stat.exiting || process_has_exited(process))
        return OUTCOME_ALREADY_DYING;
    victim->refusal = victim_protection(victim);
    if (victim->refusal)
        return OUTCOME_REFUSED;

    find_relatives(c, victim, whole_cgroup, &extent);
    bool whole = extent.whole;
    if (would_stop_protected(c, victim)) {
        victim->refusal = "systemd would stop a protected process with it";
        return OUTCOME_REFUSED;
    }

    bool spared = select_relatives(c, victim, whole);
    if (c->dry_run)
        return OUTCOME_DRY_RUN;

    if (!c->urgent)
        (void) dmabuf_process_total(victim->pid, &victim->dmabuf);
    bool first = kill_claim_take(process->pid, process->start_time);
    const char *unit = ending_unit(victim, &extent, spared);
    bool counted = first && unit && !victim->counted && oom_result_begin(unit);

    /* On some kernels, cgroup.kill also ends every process that is later started in that cgroup, such as a
     * service's ExecStopPost=. Nothing is ever started in a scope. */
    bool swept = whole && !spared && endswith(victim->cgroup, ".scope") && process_signal(process, 0) >= 0 &&
                 cgroup_write(victim->cgroup, "cgroup.kill", "1") >= 0;
    int r = process_signal(process, SIGKILL);
    if (r < 0 && !swept) {
        kill_claim_drop(process->pid, process->start_time);
        if (counted)
            oom_result_end(unit, 0);
        victim->refusal = "the kernel refuses the signal";
        return r == -ESRCH ? OUTCOME_ALREADY_DYING : OUTCOME_REFUSED;
    }
    if (c->urgent)
        (void) dmabuf_process_total(victim->pid, &victim->dmabuf);
    if (c->signalled)
        c->signalled(process, c->userdata);

    /* cgroup.kill, or systemd once it has seen the result, can reach a relative before we do. */
    unsigned n = kill_relatives(c);
    victim->n_killed = 1 + (swept || counted ? (unsigned) c->tree.n : n);
    if (whole && !swept)
        sweep_cgroup(c, victim, spared);
    if (counted)
        oom_result_end(unit, victim->n_killed);
    if (extent.main.fd >= 0)
        (void) process_signal(&extent.main, SIGTERM);
    return first ? OUTCOME_KILLED : OUTCOME_ALREADY_DYING;
}

int victim_terminate(KillContext *c, Victim *victim, const Process *process, bool whole_cgroup) {
    _cleanup_(extent_done) Extent extent = { .main = PROCESS_NULL };

    find_relatives(c, victim, whole_cgroup, &extent);
    if (would_stop_protected(c, victim))
        return -EPERM;

    bool spared = select_relatives(c, victim, extent.whole);
    (void) dmabuf_process_total(victim->pid, &victim->dmabuf);

    /* Otherwise a clean exit would leave a unit with Restart=on-failure stopped. */
    const char *unit = ending_unit(victim, &extent, spared);
    victim->counted = unit && oom_result_begin(unit);

    int r = process_signal(process, SIGTERM);
    if (r < 0 && victim->counted)
        oom_result_end(unit, 0);
    if (r < 0)
        return r;

    victim->n_killed = 1;
    FOREACH_ARRAY(m, c->tree.members, c->tree.n) {
        _cleanup_(process_close) Process relative = PROCESS_NULL;

        victim->n_killed +=
            process_reopen(&relative, m->pid, m->start_time) >= 0 && process_signal(&relative, SIGTERM) >= 0;
    }
    if (victim->counted)
        oom_result_end(unit, victim->n_killed);
    if (extent.main.fd >= 0)
        (void) process_signal(&extent.main, SIGTERM);
    if (extent.whole && !spared && cgroup_is_frozen(victim->cgroup))
        (void) cgroup_thaw(victim->cgroup);
    return 0;
}

void victim_describe(const Victim *victim, Record *record) {
    char unit[NAME_MAX + 1];

    cgroup_unit_name(victim->cgroup, unit, sizeof unit);
    record_set_u32(record, "pid", (uint32_t) victim->pid);
    record_set_string(record, "name", victim->stat.name);
    record_set_u32(record, "uid", victim->status.uid);
    record_set_i32(record, "score", victim->score);
    record_set_string(record, "unit", unit);
    record_set_u64(record, "rss_bytes", victim->status.rss);
    record_set_u64(record, "swap_bytes", victim->status.swap);
}

int process_describe(const Process *process, Record *record) {
    Victim facts;

    int r = victim_inspect(&facts, process);
    if (r >= 0)
        victim_describe(&facts, record);
    return r;
}

void victim_describe_kill(const Victim *victim, const char *requester, const char *reason, const char *text,
                          Record *record) {
    victim_describe(victim, record);
    record_set_string(record, "reason", reason);
    record_set_string(record, "text", text[0] ? text : reason);
    record_set_string(record, "requester", requester);
    record_set_u64(record, "time_usec", now_usec());
    record_set_u64(record, "realtime_usec", clock_usec(CLOCK_REALTIME));
    record_set_u32(record, "processes", victim->n_killed);
    if (victim->oom_policy != OOM_POLICY_CONTINUE)
        record_set_string(record, "oom_policy", victim->oom_policy == OOM_POLICY_KILL ? "kill" : "stop");
    if (victim->stopped_pid != 0)
        record_set_u32(record, "stopped_pid", (uint32_t) victim->stopped_pid);
    record_set_u64(record, "anon_bytes", victim->status.anon);
    record_set_u64(record, "file_bytes", victim->status.file);
    record_set_u64(record, "shmem_bytes", victim->status.shmem);
    record_set_u64(record, "dmabuf_bytes", victim->dmabuf);
    record_set_u64(record, "page_faults", victim->stat.minor_faults);
    record_set_u64(record, "major_faults", victim->stat.major_faults);
    record_set_u64(record, "start_usec", ticks_to_usec(victim->stat.start_time));
    kill_info_read(record);
}

#define KILL_LINE                                                                                            \
    "'%s' (%" PRIu64 "), uid %" PRIu64 ", oom_score_adj %d to free %" PRIu64 "kB rss, %" PRIu64              \
    "kB swap; reason: %s"
#define KILL_LINE_VALUES(record)                                                                             \
    record_get_string(record, "name"), record_get_u64(record, "pid"), record_get_u64(record, "uid"),         \
        record_get_i32(record, "score"), record_get_u64(record, "rss_bytes") / KIB,                          \
        record_get_u64(record, "swap_bytes") / KIB, record_get_string(record, "text")

void victim_log_kill(const Record *record, bool dry_run) {
    if (dry_run)
        log_record(LOG_NOTICE, MESSAGE_ID_DRY_RUN, record, "Dry run: would kill " KILL_LINE,
                   KILL_LINE_VALUES(record));
    else
        log_record(LOG_WARNING, MESSAGE_ID_KILL, record, "Kill " KILL_LINE, KILL_LINE_VALUES(record));
}
