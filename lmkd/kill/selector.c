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

/* A score that nobody chose shelters no process from the death of its parent or its unit. But a supervisor
 * does not go with its many small expendable children. */
static bool is_sheltered(const Hunter *h, pid_t pid, int score) {
    const ProcessUsage *p = usage_table_find(&h->census.usage, pid);
    const Quarry *quarry = h->quarry;

    if (!quarry || quarry->app.n_processes == 0 || (quarry->whole_cgroup && quarry->app.expendable))
        return true;
    return score < 0 || (p && h->census.ranking.candidates[p - h->census.usage.processes].chosen);
}

static Fate judge(const Victim *victim, pid_t pid, int score, void *userdata) {
    Hunter *h = userdata;
    RosterEntry entry;
    ProcStatus status;

    if (h->quarry && h->client != 0 && proc_read_status(pid, &status) >= 0 &&
        !access_allows(h->client, h->min_uid, status.uid))
        return FATE_PROTECTED;

    bool registered = roster_get(&h->shared->roster, pid, &entry);
    if (registered)
        score = roster_entry_score(&entry, score);
    return score < victim->score && (registered || is_sheltered(h, pid, score)) ? FATE_SPARED : FATE_KILLED;
}

static void on_signalled(const Process *process, void *userdata) {
    Hunter *h = userdata;
    bool is_victim = process->pid == h->victim->pid;

    dying_add(&h->shared->dying, process, is_victim ? &h->victim->status : NULL,
              is_victim && h->quarry ? h->quarry->app.kernel : 0);
    reaper_submit(&h->shared->reaper, process);
}

int hunter_init(Hunter *h, Shared *shared, ScanKind kind) {
    *h = (Hunter){
        .shared = shared,
        .executioner = {
            .dry_run = shared->dry_run,
            .in_a_hurry = kind == SCAN_URGENT,
            .judge = judge,
            .signalled = on_signalled,
            .userdata = h,
        },
    };

    int r = census_init(&h->census, &shared->surveyor, kind);
    return r < 0 ? r : family_init(&h->executioner.family);
}

void hunter_done(Hunter *h) {
    census_done(&h->census);
    family_done(&h->executioner.family);
}

int hunter_inspect(Hunter *h, const Process *process, Victim *ret) {
    RosterEntry entry;

    int r = victim_inspect(ret, process);
    if (r >= 0 && ret->score != SCORE_MIN && roster_get(&h->shared->roster, process->pid, &entry) &&
        entry.start_time == process->start_time)
        ret->score = roster_entry_score(&entry, ret->score);
    return r;
}

int hunter_begin_for(Hunter *h, const Settings *settings, int min_score, uid_t client) {
    h->min_score = min_score;
    h->client = client;
    h->min_uid = (uid_t) settings->min_uid;
    h->place = 0;
    h->passed_small = false;
    return census_take(&h->census, settings, client);
}

int hunter_begin(Hunter *h, const Settings *settings, int min_score) {
    return hunter_begin_for(h, settings, min_score, 0);
}

static bool has_refused(const Hunter *h, const Process *process) {
    for (size_t i = 0; i < REFUSALS_MAX; i++)
        if (h->refusals[i].pid == process->pid && now_usec() - h->refusals[i].time < REFUSAL_MEMORY)
            return true;
    return false;
}

const App *hunter_peek(Hunter *h, size_t *place) {
    const Ranking *r = &h->census.ranking;

    while (*place < r->n_apps && app_reach(&r->apps[*place]) < h->min_score)
        ++*place;
    return census_get(&h->census, (*place)++);
}

bool hunter_take(Hunter *h, const App *app, Quarry *ret) {
    const ProcessUsage *head = ranking_head(&h->census.ranking, app);
    const Victim *victim = &ret->victim;

    /* Only a process that still has that score, read under its pidfd, will do. */
    quarry_done(ret);
    if (process_reopen(&ret->process, head->pid, head->start_time) < 0 ||
        hunter_inspect(h, &ret->process, &ret->victim) < 0 || victim->score < head->score ||
        victim->status.killed || victim_protection(victim) || has_refused(h, &ret->process)) {
        quarry_done(ret);
        return false;
    }
    ret->weight = h->census.ranking.candidates[app->head].weight;
    ret->whole_cgroup = false;
    ret->offspring = (Offspring){ 0 };
    ret->app = *app;
    return true;
}

const App *hunter_next(Hunter *h, Quarry *ret) {
    const App *app;

    quarry_done(ret);
    while ((app = hunter_peek(h, &h->place)) && !hunter_take(h, app, ret))
        continue;
    return app;
}

bool hunter_next_condemned(Hunter *h, uint64_t least_weight, Quarry *ret) {
    for (Condemnation *c = &ret->condemnation; condemned_take(&h->shared->condemned, now_usec(), c);) {
        quarry_done(ret);
        if (process_reopen(&ret->process, c->pid, c->start_time) < 0 ||
            hunter_inspect(h, &ret->process, &ret->victim) < 0)
            continue;
        ret->weight = proc_status_weight(&ret->victim.status);
        ret->app = (App){ 0 };
        ret->whole_cgroup = c->owns_cgroup;
        if (ret->weight >= least_weight && !victim_protection(&ret->victim))
            return true;
    }
    quarry_done(ret);
    *ret = QUARRY_NULL;
    return false;
}

KillOutcome hunter_execute(Hunter *h, Victim *victim, const Process *process, bool whole_cgroup) {
    h->victim = victim;
    KillOutcome outcome = victim_kill(&h->executioner, victim, process, whole_cgroup);
    h->victim = NULL;

    if (outcome == OUTCOME_ALREADY_DYING)
        dying_add(&h->shared->dying, process, &victim->status, 0);
    return outcome;
}

int hunter_terminate(Hunter *h, Quarry *quarry) {
    h->quarry = quarry;
    int r = victim_terminate(&h->executioner, &quarry->victim, &quarry->process, quarry->whole_cgroup);
    h->quarry = NULL;
    return r;
}

/* A vital app that dies for its weight alone. */
static bool is_blameless(const App *app) {
    return app->n_processes > 0 && !app->expendable && !app->chosen && !app->blamed;
}

bool hunter_kill(Hunter *h, Quarry *quarry, const Verdict *verdict) {
    static const ReportKind kinds[OUTCOME_COUNT] = {
        [OUTCOME_KILLED] = REPORT_KILL,
        [OUTCOME_REFUSED] = REPORT_REFUSED,
        [OUTCOME_DRY_RUN] = REPORT_DRY_RUN,
    };

    h->quarry = quarry;
    KillOutcome outcome = hunter_execute(h, &quarry->victim, &quarry->process, quarry->whole_cgroup);
    h->quarry = NULL;

    if (outcome == OUTCOME_REFUSED && !victim_protection(&quarry->victim))
        h->refusals[h->n_refusals++ % REFUSALS_MAX] = (Refusal){ quarry->process.pid, now_usec() };
    if (outcome == OUTCOME_KILLED)
        respawns_note_kill(&h->respawns, &quarry->offspring, clock_usec(CLOCK_BOOTTIME));
    if (outcome == OUTCOME_KILLED && is_blameless(&quarry->app))
        h->last_blameless_kill = now_usec();
    if (outcome != OUTCOME_ALREADY_DYING)
        hunter_report(h, kinds[outcome], quarry, verdict);
    return outcome != OUTCOME_REFUSED;
}

static bool enough_is_behind(Hunter *h, const App *app, const Verdict *verdict, uint64_t enough) {
    uint64_t together = app->weight;

    for (size_t place = h->place; together < enough && (app = hunter_peek(h, &place));)
        if (app->expendable)
            together += app->weight;
        else if (app->weight >= enough && blame_allows(&h->census.ranking, app, verdict))
            return true;
    return together >= enough;
}

/* Returns false if the quarry would only be replaced again. An app that has been losing its small processes
 * one at a time, since their parent is more important than they are or gone, now loses them all. */
static bool would_stay_dead(Hunter *h, const App *app, uint64_t margin, Quarry *quarry) {
    uint64_t relief = RELIEF_MARGINS * margin;
    usec_t now = clock_usec(CLOCK_BOOTTIME);

    quarry->offspring = (Offspring){
        .brood = brood_of(quarry->victim.cgroup, quarry->victim.score),
        .born = ticks_to_usec(quarry->process.start_time + 1),
        .small = quarry->weight < relief,
    };
    bool has_vital_parent = !app->expendable && h->census.ranking.candidates[app->head].parent != NO_INDEX;
    if (has_vital_parent || app->weight < relief || quarry->weight > app->weight / 2 ||
        !cgroup_can_be_owned(quarry->victim.cgroup) ||
        !respawns_are_piecemeal(&h->respawns, &quarry->offspring, now))
        return !respawns_are_futile(&h->respawns, &quarry->offspring, now);

    quarry->whole_cgroup = true;
    quarry->weight = app->weight;
    return true;
}

/* Killing an app that keeps filling a tmpfs frees nothing, but it does end the growth. */
static bool is_small(const App *app, uint64_t enough) {
    return app->weight < enough && !(app->blamed && app->ongoing_blame >= (int64_t) enough);
}

bool hunter_next_worthwhile(Hunter *h, const Verdict *verdict, Quarry *ret) {
    uint64_t margin = h->census.usage.margin, enough = margin / 2;
    bool blameless_is_due =
        h->last_blameless_kill == 0 || now_usec() - h->last_blameless_kill >= BLAMELESS_INTERVAL;

    for (const App *app; (app = hunter_peek(h, &h->place));) {
        bool small = is_small(app, enough);

        if (!blame_allows(&h->census.ranking, app, verdict) || (is_blameless(app) && !blameless_is_due))
            continue;

        /* Losing one of a session's small helpers hurts as much as losing an app, and frees nothing. */
        if (small && !app->expendable && app->sequence == 0) {
            h->passed_small = true;
            continue;
        }
        if (!hunter_take(h, app, ret))
            continue;
        if (!would_stay_dead(h, app, margin, ret)) {
            h->passed_small = true;
            continue;
        }

        if (!small) {
            h->small_kills = 0;
            return true;
        }
        h->passed_small = true;
        return h->small_kills++ < SMALL_KILLS_MAX || enough_is_behind(h, app, verdict, enough);
    }
    return false;
}

void hunter_rehearse(Hunter *h, const Settings *settings) {
    _cleanup_(quarry_done) Quarry quarry = QUARRY_NULL;
    Executioner *e = &h->executioner;

    if (hunter_begin(h, settings, 0) < 0 || !hunter_next(h, &quarry))
        return;
    (void) hunter_describe_failure(h, &VERDICT_NONE);
    e->dry_run = true;
    (void) victim_kill(e, &quarry.victim, &quarry.process, false);
    e->dry_run = h->shared->dry_run;
}
