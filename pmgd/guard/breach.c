#include "guard/breach.h"

#include "base/constants.h"
#include "base/kill-reason.h"
#include "base/log.h"

/* After a refusal. Each try costs two writes to flash. */
#define RETRY_INTERVAL (10 * USEC_PER_SEC)

static const struct {
    const char *limit; /* in LimitExceeded */
    KillReason reason; /* in Killed */
} names[BREACH_COUNT] = {
    [BREACH_ANON] = { "anon", KILL_ANON_LIMIT },
    [BREACH_HIGH] = { "memory.high", KILL_MEMORY_HIGH },
};

void target_describe(const Target *target, const Budget *budget, uid_t uid, const Sample *sample,
                     Record *record) {
    record_set_string(record, "target_cmd", target->command);
    record_set_u64(record, "anon_bytes", sample->anon);
    record_set_u64(record, "anon_limit_bytes", target->anon_limit);
    record_set_u64(record, "current_bytes", sample->current);
    record_set_u64(record, "high_bytes", sample->high);
    record_set_u32(record, "kills_left", budget_left(budget, target, uid));
}

static void explain(const Guard *g, const CeilingVerdict *verdict, const Sample *sample, char *text,
                    size_t size) {
    if (verdict->breach == BREACH_ANON)
        snprintf(text, size, "anonymous memory (%" PRIu64 "kB) is over its limit (%" PRIu64 "kB)",
                 sample->anon / KIB, g->target->anon_limit / KIB);
    else
        snprintf(text, size,
                 "still stalling at memory.high (%" PRIu64 "kB of %" PRIu64 "kB) after %" PRIu64 "s of grace",
                 sample->current / KIB, sample->high / KIB, g->target->grace / USEC_PER_SEC);
}

static bool owns_cgroup(const Guard *g, const Victim *victim) {
    return g->unit ? cgroup_contains(g->home, victim->cgroup) : streq(g->cgroup, victim->cgroup);
}

static int find_killed(pid_t pid, void *userdata) {
    ProcStatus status;

    return proc_read_status(pid, &status) >= 0 && status.killed ? -EINPROGRESS : 0;
}

/* A survivor of a kill stands for its unit while the memory of the others is still on its way back. */
static bool follows_a_kill(const Guard *g, const Sample *sample) {
    return g->unit && sample->time - g->since < RETRY_INTERVAL &&
           cgroup_foreach_pid(g->home, true, find_killed, NULL) == -EINPROGRESS;
}

static void on_outcome(KillOutcome outcome, void *userdata) {
    Guard *g = userdata;

    g->killed = outcome == OUTCOME_KILLED || outcome == OUTCOME_ALREADY_DYING;
    if (outcome == OUTCOME_REFUSED)
        g->spared = "the kill was refused";
    else if (outcome == OUTCOME_DRY_RUN)
        g->spared = "this is a dry run";
    g->retry_after = now_usec() + RETRY_INTERVAL;
}

static void announce(const Guard *g, const Victim *victim, CeilingBreach breach, const char *text,
                     const Record *figures) {
    _cleanup_(record_done) Record record = { 0 };

    victim_describe(victim, &record);
    record_merge(&record, figures);
    record_set_string(&record, "text", text);
    /* lmkd takes "kill" at its word, and carries it out itself if memory runs short. */
    record_set_string(&record, "action", g->spared || g->context->dry_run ? "none" : "kill");
    record_set_string(&record, "reason", kill_reason_name(names[breach].reason));
    record_set_bool(&record, "owns_cgroup", owns_cgroup(g, victim));
    record_set_u64(&record, "time_usec", now_usec());

    log_record(LOG_WARNING, MESSAGE_ID_BREACH, &record, "Target '%s' (%d), uid %u: %s%s%s",
               g->target->command, victim->pid, (unsigned) victim->status.uid, text,
               g->spared ? "; not killing it, since " : "", g->spared ?: "");
    daemon_emit_record(g->context->daemon, "LimitExceeded", names[breach].limit, &record);
}

void breach_handle(Guard *g, const CeilingVerdict *verdict, const Sample *sample) {
    _cleanup_(record_done) Record figures = { 0 };
    const GuardContext *c = g->context;
    char text[256];
    Victim victim;

    if (g->watch.breach == BREACH_NONE)
        g->spared = NULL;
    if (verdict->breach == BREACH_NONE || g->kill_sequence || victim_inspect(&victim, &g->process) < 0 ||
        victim.status.killed || victim.stat.exiting || follows_a_kill(g, sample))
        return;

    unsigned left = budget_left(c->budget, g->target, g->identity.uid);
    bool counted = budget_is_spent_on(c->budget, g->target, g->identity.uid, &g->process);
    const char *obstacle = victim_protection(&victim);
    if (!obstacle && left == 0 && !counted)
        obstacle = "it has no kills left in this boot";
    if (obstacle || sample->time >= g->retry_after)
        g->spared = obstacle;
    else if (!g->spared)
        g->spared = "a kill was tried a moment ago";

    explain(g, verdict, sample, text, sizeof text);
    target_describe(g->target, c->budget, g->identity.uid, sample, &figures);
    record_set_string(&figures, "limit", names[verdict->breach].limit);
    if (verdict->breach == BREACH_HIGH && sample->has_stall)
        record_set_u32(&figures, "stall_percent", verdict->stall_percent);
    if (!g->spared && !counted)
        record_set_u32(&figures, "kills_left", left - 1);
    if (verdict->announce || !g->spared)
        announce(g, &victim, verdict->breach, text, &figures);
    if (g->spared)
        return;

    const KillOrder order = {
        .process = &g->process,
        .reason = kill_reason_name(names[verdict->breach].reason),
        .text = text,
        .figures = &figures,
        .owns_cgroup = owns_cgroup(g, &victim),
        .dry_run = c->dry_run,
    };
    int r = kill_sequence_start(c->daemon, c->budget, g->target, g->identity.uid, &order, on_outcome, g,
                                &g->kill_sequence);
    if (r < 0) {
        log_warning_errno(r, "Cannot kill process %d: %m", victim.pid);
        on_outcome(OUTCOME_REFUSED, g);
    }
}
