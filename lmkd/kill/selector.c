#include "kill/selector.h"

#include "base/constants.h"
#include "daemon/access.h"
#include "shared/metrics.h"

/* So many kills in a row that each freed next to nothing show that the memory is elsewhere. */
#define SMALL_KILLS_MAX 3
/* What keeps our signal from a process, a security module mostly, rarely changes. */
#define REFUSAL_MEMORY (60 * USEC_PER_SEC)
/* If killing the heaviest app has not ended a shortage that no app made, the next kill will not either. */
#define BLAMELESS_INTERVAL (30 * USEC_PER_SEC)

static const Candidate *find_candidate(const Selector *s, pid_t pid) {
    const ProcessUsage *p = usage_table_find(&s->candidates.usage, pid);

    return p ? &s->candidates.ranking.candidates[p - s->candidates.usage.processes] : NULL;
}

/* A score that nobody chose shelters no process from the death of its parent or its unit. But a supervisor
 * does not go with its many small expendable children. */
static bool is_spared_by_score(const Selector *s, pid_t pid, int score) {
    const Candidate *c = find_candidate(s, pid);
    const Selection *selection = s->selection;

    if (!selection || selection->app.n_processes == 0 ||
        (selection->whole_cgroup && selection->app.expendable))
        return true;
    return score < 0 || (c && c->chosen);
}

static RelativeAction classify(const Victim *victim, pid_t pid, int score, void *userdata) {
    Selector *s = userdata;
    ScoreEntry entry;
    ProcStatus status;

    if (s->selection && s->client != 0 && proc_read_status(pid, &status) >= 0 &&
        !access_allows(s->client, s->min_uid, status.uid))
        return RELATIVE_PROTECTED;

    if (s->selection && s->selection->app.n_processes > 0) {
        const Candidate *c = find_candidate(s, pid);

        if (c && c->preference == PREFERENCE_IGNORE)
            return RELATIVE_PROTECTED;
        if (c && c->focused && !s->selection->app.focused)
            return RELATIVE_SPARED;
    }

    bool registered = score_table_get(&s->shared->scores, pid, &entry);
    if (registered)
        score = score_entry_effective(&entry, score);
    return score < victim->score && (registered || is_spared_by_score(s, pid, score)) ? RELATIVE_SPARED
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
        .context = {
            .dry_run = shared->dry_run,
            .urgent = kind == SCAN_URGENT,
            .classify = classify,
            .signalled = on_signalled,
            .userdata = s,
        },
    };

    int r = candidates_init(&s->candidates, &shared->working_set, kind);
    return r < 0 ? r : process_tree_init(&s->context.tree);
}

int selector_inspect(Selector *s, const Process *process, Victim *ret) {
    ScoreEntry entry;

    int r = victim_inspect(ret, process);
    if (r >= 0 && ret->score != SCORE_MIN && score_table_get(&s->shared->scores, process->pid, &entry) &&
        entry.start_time == process->start_time)
        ret->score = score_entry_effective(&entry, ret->score);
    return r;
}

int selector_begin_for(Selector *s, const Settings *settings, int min_score, uid_t client) {
    assert_thread(s->owner);
    s->min_score = min_score;
    s->client = client;
    s->min_uid = (uid_t) settings->min_uid;
    s->patterns = settings->patterns;
    s->place = 0;
    s->passed_small = false;
    return candidates_refresh(&s->candidates, settings, client);
}

int selector_begin(Selector *s, const Settings *settings, int min_score) {
    return selector_begin_for(s, settings, min_score, 0);
}

static bool has_refused(const Selector *s, const Process *process) {
    for (size_t i = 0; i < REFUSALS_MAX; i++)
        if (s->refusals[i].pid == process->pid && now_usec() - s->refusals[i].time < REFUSAL_MEMORY)
            return true;
    return false;
}

const App *selector_peek(Selector *s, size_t *place) {
    const Ranking *r = &s->candidates.ranking;

    while (*place < r->n_apps && app_reach(&r->apps[*place]) < s->min_score)
        ++*place;
    return candidates_get(&s->candidates, (*place)++);
}

bool selector_take(Selector *s, const App *app, Selection *ret) {
    const ProcessUsage *head = ranking_head(&s->candidates.ranking, app);
    const Victim *victim = &ret->victim;

    /* Only a process that still has that score, read under its pidfd, will do. */
    selection_done(ret);
    if (process_reopen(&ret->process, head->pid, head->start_time) < 0 ||
        selector_inspect(s, &ret->process, &ret->victim) < 0 || victim->score < head->score ||
        victim->status.killed || victim_protection(victim) || has_refused(s, &ret->process) ||
        preference_of_process(&s->patterns, head->pid) == PREFERENCE_IGNORE) {
        selection_done(ret);
        return false;
    }
    ret->weight = s->candidates.ranking.candidates[app->head].weight;
    ret->whole_cgroup = false;
    ret->respawn = (RespawnCandidate){ 0 };
    ret->app = *app;
    return true;
}

const App *selector_next(Selector *s, Selection *ret) {
    const App *app;

    selection_done(ret);
    while ((app = selector_peek(s, &s->place)) && !selector_take(s, app, ret))
        continue;
    return app;
}

bool selector_next_pending(Selector *s, uint64_t least_weight, Selection *ret) {
    for (PendingKill *c = &ret->pending; pending_kills_take(&s->shared->pending_kills, now_usec(), c);) {
        selection_done(ret);
        if (process_reopen(&ret->process, c->pid, c->start_time) < 0 ||
            selector_inspect(s, &ret->process, &ret->victim) < 0)
            continue;
        ret->weight = proc_status_weight(&ret->victim.status);
        ret->app = (App){ 0 };
        ret->whole_cgroup = c->owns_cgroup;
        if (ret->weight >= least_weight && !victim_protection(&ret->victim))
            return true;
    }
    selection_done(ret);
    *ret = SELECTION_NULL;
    return false;
}

KillOutcome selector_execute(Selector *s, Victim *victim, const Process *process, bool whole_cgroup) {
    assert_thread(s->owner);
    s->victim = victim;
    KillOutcome outcome = victim_kill(&s->context, victim, process, whole_cgroup);
    s->victim = NULL;

    if (outcome == OUTCOME_ALREADY_DYING)
        dying_add(&s->shared->dying, process, &victim->status, 0);
    return outcome;
}

int selector_terminate(Selector *s, Selection *selection) {
    s->selection = selection;
    int r = victim_terminate(&s->context, &selection->victim, &selection->process, selection->whole_cgroup);
    s->selection = NULL;
    return r;
}

/* A vital app that dies for its weight alone. */
static bool is_blameless(const App *app) {
    return app->n_processes > 0 && !app->expendable && !app->chosen && !app->blamed && !app->before_blamed;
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

    if (outcome == OUTCOME_REFUSED && !victim_protection(&selection->victim))
        s->refusals[s->n_refusals++ % REFUSALS_MAX] = (Refusal){ selection->process.pid, now_usec() };
    if (outcome == OUTCOME_KILLED)
        respawns_note_kill(&s->respawns, &selection->respawn, clock_usec(CLOCK_BOOTTIME));
    if (outcome == OUTCOME_KILLED && is_blameless(&selection->app))
        s->last_blameless_kill = now_usec();
    if (outcome != OUTCOME_ALREADY_DYING)
        selector_report(s, kinds[outcome], selection, verdict);
    return outcome != OUTCOME_REFUSED;
}

static bool enough_is_behind(Selector *s, const App *app, const Verdict *verdict, uint64_t enough) {
    uint64_t together = app->weight;

    for (size_t place = s->place; together < enough && (app = selector_peek(s, &place));)
        if (app->expendable)
            together += app->weight;
        else if (app->weight >= enough && blame_allows(&s->candidates.ranking, app, verdict))
            return true;
    return together >= enough;
}

/* Returns false if the selection would only be replaced again. An app that has been losing its small
 * processes one at a time, since their parent is more important than they are or gone, now loses them all. */
static bool check_respawning(Selector *s, const App *app, uint64_t margin, Selection *selection) {
    uint64_t relief = RELIEF_MARGINS * margin;
    usec_t now = clock_usec(CLOCK_BOOTTIME);

    selection->respawn = (RespawnCandidate){
        .group = respawn_group_of(selection->victim.cgroup, selection->victim.score),
        .born = ticks_to_usec(selection->process.start_time + 1),
        .small = selection->weight < relief,
    };
    bool has_vital_parent =
        !app->expendable && s->candidates.ranking.candidates[app->head].parent != NO_INDEX;
    if (has_vital_parent || app->weight < relief || selection->weight > app->weight / 2 ||
        !cgroup_can_be_owned(selection->victim.cgroup) ||
        !respawns_died_singly(&s->respawns, &selection->respawn, now))
        return !respawns_are_futile(&s->respawns, &selection->respawn, now);

    selection->whole_cgroup = true;
    selection->weight = app->weight;
    return true;
}

/* Killing an app that keeps filling a tmpfs frees nothing, but it does end the growth. */
static bool is_small(const App *app, uint64_t enough) {
    return app->weight < enough && !(app->blamed && app->ongoing_blame >= (int64_t) enough);
}

bool selector_next_worthwhile(Selector *s, const Verdict *verdict, Selection *ret) {
    uint64_t margin = s->candidates.usage.margin, enough = margin / 2;
    bool blameless_is_due =
        s->last_blameless_kill == 0 || now_usec() - s->last_blameless_kill >= BLAMELESS_INTERVAL;

    for (const App *app; (app = selector_peek(s, &s->place));) {
        bool small = is_small(app, enough);

        if (!blame_allows(&s->candidates.ranking, app, verdict) || (is_blameless(app) && !blameless_is_due))
            continue;

        /* Losing one of a session's small helpers hurts as much as losing an app, and frees nothing. */
        if (small && !app->expendable && app->sequence == 0) {
            s->passed_small = true;
            continue;
        }
        if (!selector_take(s, app, ret))
            continue;
        if (!check_respawning(s, app, margin, ret)) {
            s->passed_small = true;
            continue;
        }

        if (!small) {
            s->small_kills = 0;
            return true;
        }
        s->passed_small = true;
        return s->small_kills++ < SMALL_KILLS_MAX || enough_is_behind(s, app, verdict, enough);
    }
    return false;
}

void selector_prefault(Selector *s, const Settings *settings) {
    _cleanup_(selection_done) Selection selection = SELECTION_NULL;
    KillContext *context = &s->context;

    if (selector_begin(s, settings, 0) < 0 || !selector_next(s, &selection))
        return;
    (void) selector_describe_failure(s, &VERDICT_NONE);
    context->dry_run = true;
    (void) victim_kill(context, &selection.victim, &selection.process, false);
    context->dry_run = s->shared->dry_run;
}
