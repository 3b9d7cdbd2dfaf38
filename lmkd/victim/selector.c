#include "victim/selector.h"

#include "base/constants.h"
#include "daemon/access.h"
#include "exchange/realtime.h"
#include "policy/choice/relatives.h"

/* Most of it is the table for a victim's graphics buffers. */
#define STACK_USED (32 * KIB)

/* NULL for a victim that the ranking has not chosen. */
static const App *app_of_victim(const Selector *s) {
    return s->selection && s->selection->app.n_processes > 0 ? &s->selection->app : NULL;
}

static RelativeAction classify(const Victim *victim, pid_t pid, int score, void *userdata) {
    Selector *s = userdata;
    const App *app = app_of_victim(s);
    const Candidate *relative = app ? relative_find(&s->candidates.apps, pid) : NULL;
    ScoreEntry entry;
    ProcStatus status;

    if (s->selection && s->client != 0 && proc_read_status(pid, &status) >= 0 &&
        !access_allows(s->client, s->client_min_uid, status.uid))
        return RELATIVE_PROTECTED;
    if (relative_is_protected(relative))
        return RELATIVE_PROTECTED;

    score = relative_score(relative, score);
    bool registered = score_table_get(&s->shared->scores, pid, &entry);
    if (registered)
        score = score_entry_effective(&entry, score);
    return relative_is_spared(relative, score, registered, app, victim->score) ? RELATIVE_SPARED
                                                                               : RELATIVE_KILLED;
}

static void on_signalled(const Process *process, void *userdata) {
    Selector *s = userdata;
    bool is_victim = process->pid == s->victim->pid;

    dying_add(&s->shared->dying, process, is_victim ? &s->victim->status : NULL,
              is_victim && s->selection ? s->selection->app.kernel : 0);
    reaper_submit(&s->shared->reaper, process);
}

int selector_init(Selector *s, CrossThread *shared, ThreadRole owner) {
    ScanKind kind = owner == THREAD_MAIN ? SCAN_THOROUGH : SCAN_URGENT;

    *s = (Selector){
        .owner = owner,
        .shared = shared,
        .policy.params = &params_default,
        .context = {
            .dry_run = shared->dry_run,
            .urgent = kind == SCAN_URGENT,
            .classify = classify,
            .signalled = on_signalled,
            .userdata = s,
        },
    };

    int r = candidates_init(&s->candidates, &shared->scanner, kind);
    if (r >= 0)
        r = sampler_open(&s->sampler, &shared->swap);
    return r < 0 ? r : process_tree_reserve(&s->context.tree);
}

int selector_inspect(Selector *s, const Process *process, Victim *ret) {
    ScoreEntry entry;

    int r = victim_inspect(ret, process);
    if (r >= 0 && ret->score != SCORE_MIN && score_table_get(&s->shared->scores, process->pid, &entry) &&
        entry.start_time == process->start_time)
        ret->score = score_entry_effective(&entry, ret->score);
    return r;
}

int selector_decide_for(Selector *s, uid_t client, uid_t min_uid) {
    PolicySnapshot snapshot = { .usage = &s->candidates.usage, .fresh = true };
    const char *file;
    int r;

    assert_thread(s->owner);
    s->client = client;
    s->client_min_uid = min_uid;
    cross_thread_get_policy(s->shared, &s->policy);
    /* It stands in for a killer that would not have got as far as its strategy. */
    s->policy.settings.predict |= s->owner == THREAD_WATCHDOG;

    if ((r = candidates_scan(&s->candidates)) < 0 ||
        (r = sampler_read(&s->sampler, &snapshot.sample, &file)) < 0)
        return r;
    FOREACH_LIVE(p, &s->candidates.usage)
        p->inhibited |= client != 0 && !access_allows(client, min_uid, p->uid);
    s->decision = policy_decide(&s->policy, &snapshot, &s->candidates.apps);
    return 0;
}

int selector_take(Selector *s, const App *app, Selection *ret) {
    const ProcessUsage *head = apps_head(&s->candidates.apps, app);
    const Victim *victim = &ret->victim;
    int r = 0;

    /* Only a process that still has that score, read under its pidfd, will do. */
    selection_done(ret);
    if (process_reopen(&ret->process, head->pid, head->start_time) < 0 ||
        selector_inspect(s, &ret->process, &ret->victim) < 0 || victim->status.killed)
        r = -ESRCH;
    else if (victim->score < head->score || victim_protection(victim) ||
             preference_of_victim(&s->policy.settings.patterns, victim) == PREFERENCE_IGNORE)
        r = -ESTALE;
    if (r < 0) {
        selection_done(ret);
        return r;
    }

    ret->weight = app->whole ? app->weight : s->candidates.apps.candidates[app->head].weight;
    ret->whole_cgroup = app->whole;
    ret->app = *app;
    selector_explain(s, app, ret->why);
    return 0;
}

const App *selector_next(Selector *s, int min_score, size_t *place, Selection *ret) {
    while (*place < s->candidates.apps.n_apps) {
        const App *app = &s->candidates.apps.apps[(*place)++];

        if (!app->protected && app_reach(app) >= min_score && selector_take(s, app, ret) >= 0)
            return app;
    }
    selection_done(ret);
    return NULL;
}

/* The manager of a registered process expects to lose it, and must not be restarted for that. */
static UnitEnd find_unit_end(const Selector *s, pid_t victim) {
    const App *app = app_of_victim(s);
    ScoreEntry entry;

    if (app)
        return app->ends_unit ? UNIT_END_ALLOWED : UNIT_END_NEVER;
    return score_table_get(&s->shared->scores, victim, &entry) ? UNIT_END_NEVER : UNIT_END_IF_NONE_IS_SPARED;
}

KillOutcome selector_execute(Selector *s, Victim *victim, const Process *process, bool whole_cgroup) {
    assert_thread(s->owner);
    s->victim = victim;
    s->context.unit_end = find_unit_end(s, victim->pid);
    KillOutcome outcome = victim_kill(&s->context, victim, process, whole_cgroup);
    s->victim = NULL;

    if (outcome == OUTCOME_ALREADY_DYING)
        dying_add(&s->shared->dying, process, &victim->status, 0);
    return outcome;
}

int selector_terminate(Selector *s, Selection *selection) {
    s->selection = selection;
    s->context.unit_end = find_unit_end(s, selection->victim.pid);
    int r = victim_terminate(&s->context, &selection->victim, &selection->process, selection->whole_cgroup);
    s->selection = NULL;
    return r;
}

bool selector_kill(Selector *s, Selection *selection, const Verdict *verdict) {
    static const ReportKind kinds[OUTCOME_COUNT] = {
        [OUTCOME_KILLED] = REPORT_KILL,
        [OUTCOME_REFUSED] = REPORT_REFUSED,
        [OUTCOME_DRY_RUN] = REPORT_DRY_RUN,
    };

    s->selection = selection;
    KillOutcome outcome =
        selector_execute(s, &selection->victim, &selection->process, selection->whole_cgroup);
    s->selection = NULL;

    if (outcome != OUTCOME_ALREADY_DYING)
        selector_report(s, kinds[outcome], selection, verdict);
    return outcome != OUTCOME_REFUSED;
}

static bool take_pending(Selector *s, Selection *ret) {
    const PendingKill *p = &ret->pending;

    if (process_reopen(&ret->process, p->pid, p->start_time) < 0 ||
        selector_inspect(s, &ret->process, &ret->victim) < 0)
        return false;
    ret->weight = proc_status_weight(&ret->victim.status);
    ret->whole_cgroup = p->owns_cgroup;
    return ret->weight >= s->candidates.usage.margins.reserve && !victim_protection(&ret->victim);
}

bool selector_kill_pending(Selector *s) {
    const Verdict *verdict = &s->decision.verdict;

    if (verdict->reason == KILL_NONE || verdict->min_score > SCORE_MAX || verdict->cgroup != 0)
        return false;

    for (;;) {
        _cleanup_(selection_done) Selection selection = SELECTION_NULL;

        if (!pending_kills_take(&s->shared->pending_kills, now_usec(), &selection.pending))
            return false;
        if (take_pending(s, &selection) && selector_kill(s, &selection, verdict))
            return true;
    }
}

void selector_prefault(Selector *s) {
    _cleanup_(selection_done) Selection selection = SELECTION_NULL;
    KillContext *context = &s->context;

    realtime_touch_stack(STACK_USED);
    if (selector_decide(s) < 0 || !selector_next(s, 0, &(size_t){ 0 }, &selection))
        return;
    (void) selector_describe_failure(s);
    context->dry_run = true;
    (void) victim_kill(context, &selection.victim, &selection.process, false);
    context->dry_run = s->shared->dry_run;
}
