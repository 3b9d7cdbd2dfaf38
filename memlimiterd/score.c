#include "score.h"

#include "app.h"
#include "log.h"
#include "names.h"

static bool is_declared(const Limiter *limiter, pid_t pid) {
    for (size_t i = 0; i < limiter->n_apps; i++)
        if (limiter->apps[i]->process.pid == pid)
            return true;
    return false;
}

static int spread_to(pid_t pid, void *userdata) {
    _cleanup_(process_close) Process process = PROCESS_NULL;
    const App *app = userdata;
    ProcStatus status;
    int score;

    if (pid == app->process.pid || process_open(&process, pid) < 0 || proc_read_score(pid, &score) < 0 ||
        score != app->settled_score || is_declared(app->limiter, pid))
        return 0;

    /* Whoever may change the app must not reach a system process through it, such as a setuid child. */
    if (proc_read_status(pid, &status) >= 0 &&
        access_allows(app->standing.uid, app->limiter->settings.min_uid, status.uid))
        (void) process_set_score(&process, app->score);
    return 0;
}

static void spread_to_descendants(App *app) {
    _cleanup_(family_done) Family family = { 0 };
    char cgroup[CGROUP_PATH_MAX];

    if (proc_read_cgroup(app->process.pid, cgroup, sizeof cgroup) < 0 || family_init(&family) < 0 ||
        family_collect(&family, cgroup, app->process.pid) < 0 || process_verify(&app->process) < 0)
        return;
    for (size_t i = 0; i < family.n; i++)
        if (family.members[i].descends)
            spread_to(family.members[i].pid, app);
}

void score_spread(App *app) {
    if (app->score == app->settled_score || app->limiter->options.dry_run)
        return;

    if (app->cgroup)
        (void) cgroup_foreach_pid(app->cgroup, true, spread_to, app);
    else
        spread_to_descendants(app);
    app->settled_score = app->score;
}

/* Sent without a place for the reply's cookie, a call asks for no reply. */
static int announce(Limiter *limiter, App *const *apps, size_t n, bool withdraw) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *call = NULL;

    if (limiter->options.dry_run || !peer_is_present(&limiter->lmkd))
        return -ENOTCONN;

    int r = peer_new_call(limiter->daemon, LMKD_BUS_NAME, LMKD_BUS_PATH, "Announce", &call);
    if (r >= 0)
        r = sd_bus_message_open_container(call, 'a', "(uti)");
    for (size_t i = 0; r >= 0 && i < n; i++)
        r = sd_bus_message_append(call, "(uti)", (uint32_t) apps[i]->process.pid, apps[i]->process.start_time,
                                  withdraw ? SCORE_NONE : apps[i]->score);
    if (r >= 0)
        r = sd_bus_message_close_container(call);
    return r < 0 ? r : sd_bus_send(NULL, call, NULL);
}

void registrar_announce(App *app) {
    app->unannounced = announce(app->limiter, &app, 1, false) < 0;
}

void registrar_withdraw(App *app) {
    (void) announce(app->limiter, &app, 1, true);
}

static int by_declaration(const void *a, const void *b) {
    usec_t x = (*(App *const *) a)->declared_at, y = (*(App *const *) b)->declared_at;

    return x < y ? -1 : x > y;
}

void registrar_announce_pending(Limiter *limiter) {
    _cleanup_free_ App **pending =
        peer_is_present(&limiter->lmkd) ? calloc(limiter->n_apps + 1, sizeof(App *)) : NULL;
    size_t n = 0;

    if (!pending)
        return;
    for (size_t i = 0; i < limiter->n_apps; i++)
        if (limiter->apps[i]->unannounced)
            pending[n++] = limiter->apps[i];
    /* Of equal scores, lmkd kills the one that it heard of longest ago. */
    qsort(pending, n, sizeof(App *), by_declaration);

    if (n > 0 && announce(limiter, pending, n, false) >= 0)
        for (size_t i = 0; i < n; i++)
            pending[i]->unannounced = false;
}

void registrar_announce_all(Limiter *limiter) {
    for (size_t i = 0; i < limiter->n_apps; i++)
        limiter->apps[i]->unannounced = true;
    registrar_announce_pending(limiter);
}
