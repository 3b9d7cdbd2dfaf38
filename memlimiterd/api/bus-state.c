/* SetState, SetStates and SetUnitState check everything, change what the caller waits for, reply, and then do
 * the rest. ReportStates is their counterpart for any user. */
#include "api/bus.h"
#include "apps/lmkd-client.h"
#include "apps/reported-apps.h"
#include "apps/unit-states.h"
#include "base/constants.h"
#include "config/unit-name.h"

typedef struct Declaration {
    uint32_t pid;
    const State *state;
    int32_t score;
    Process process; /* open if it was not declared before */
    DeclaredApp *app;
} Declaration;

typedef struct Batch {
    Declaration *entries;
    size_t n;
} Batch;

int bus_find_app(Limiter *limiter, const Caller *caller, uint32_t pid, DeclaredApp **ret_app,
                 Process *ret_process, sd_bus_error *error) {
    *ret_app = limiter_find(limiter, (pid_t) pid);
    if (*ret_app && caller->uid == 0)
        return 0;

    int r = access_open_process(caller->uid, limiter->settings.min_uid, pid, ret_process, error);
    if (*ret_app)
        process_close(ret_process);
    return r;
}

static int check_state(const char *name, const State **ret, sd_bus_error *error) {
    char why[STATE_EXPLANATION_MAX];

    *ret = state_find(name);
    if (*ret)
        return 0;
    sd_bus_error_set(error, BUS_ERROR_INVALID_STATE, state_explain_unknown(name, why));
    return -EINVAL;
}

static int refuse_full(sd_bus_error *error) {
    sd_bus_error_setf(error, SD_BUS_ERROR_LIMITS_EXCEEDED, "memlimiterd manages at most %d processes.",
                      APPS_MAX);
    return -ENOBUFS;
}

static int declaration_check(Declaration *d, Limiter *limiter, const Caller *caller, const char *state,
                             sd_bus_error *error) {
    int r = check_state(state, &d->state, error);
    if (r < 0)
        return r;

    if (d->score == SCORE_OF_STATE)
        d->score = d->state->score;
    r = access_check_score(d->score, error);
    return r < 0 ? r : bus_find_app(limiter, caller, d->pid, &d->app, &d->process, error);
}

static int declaration_commit(Declaration *d, Limiter *limiter, sd_bus_error *error) {
    int r = d->app ? 0 : d->process.fd < 0 ? -ESRCH : app_new(limiter, &d->process, &d->app);
    if (r >= 0) {
        d->app->reported = d->app->by_unit = false;
        r = app_declare(d->app, d->state, d->score);
    }
    if (r >= 0)
        return 0;

    if (d->app && !d->app->declared.state)
        d->app = app_free(d->app);
    if (r == -ENOBUFS)
        return refuse_full(error);
    if (r == -ESRCH)
        sd_bus_error_setf(error, BUS_ERROR_NO_SUCH_PROCESS, "Process %" PRIu32 " has exited.", d->pid);
    else
        sd_bus_error_set_errnof(error, r, "Cannot set the state of process %" PRIu32 ": %m", d->pid);
    return r;
}

int method_set_state(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    Declaration d = { .score = SCORE_OF_STATE, .process = PROCESS_NULL };
    Limiter *limiter = userdata;
    const char *state;
    Caller caller;
    int r;

    if ((r = access_check(&limiter->daemon->callers, message, &caller, error)) < 0 ||
        (r = sd_bus_message_read(message, "us", &d.pid, &state)) < 0 ||
        (r = declaration_check(&d, limiter, &caller, state, error)) < 0)
        return r;
    r = declaration_commit(&d, limiter, error);
    process_close(&d.process);
    if (r < 0)
        return r;

    (void) sd_bus_reply_method_return(message, NULL);
    app_settle(d.app);
    return 1;
}

int method_set_unit_state(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    char unit[NAME_MAX + 1], shown[80];
    const char *name, *state_name;
    Limiter *limiter = userdata;
    const State *state = NULL;
    Caller caller;
    DeclaredApp *app;
    int r;

    if ((r = access_check(&limiter->daemon->callers, message, &caller, error)) < 0 ||
        (r = sd_bus_message_read(message, "ss", &name, &state_name)) < 0 ||
        (state_name[0] && (r = check_state(state_name, &state, error)) < 0))
        return r;

    const char *fault = unit_name_complete(name, false, unit);
    text_sanitize(shown, sizeof shown, name);
    if (fault)
        return sd_bus_error_setf(error, SD_BUS_ERROR_INVALID_ARGS, "'%s' %s.", shown, fault);
    if (!unit_can_be_watched(unit))
        return sd_bus_error_setf(error, BUS_ERROR_PROTECTED,
                                 "%s is a session, a service manager or one of Memwarden's daemons.", unit);

    r = unit_states_set(limiter, caller.uid, unit, state, &app);
    if (r == -EACCES)
        return sd_bus_error_setf(error, SD_BUS_ERROR_ACCESS_DENIED,
                                 "%s runs as a user under min_uid, %u, so only root may change it.", unit,
                                 (uid_t) limiter->settings.min_uid);
    if (r == -EDQUOT)
        return sd_bus_error_setf(
            error, SD_BUS_ERROR_LIMITS_EXCEEDED,
            "At most %d units can have a state, and under half as many from a user other "
            "than root. An empty state ends one.",
            UNIT_STATES_MAX);
    if (r < 0)
        return r;

    (void) sd_bus_reply_method_return(message, NULL);
    if (app)
        app_settle(app);
    return 1;
}

static void batch_done(Batch *batch) {
    for (size_t i = 0; i < batch->n; i++)
        process_close(&batch->entries[i].process);
    free(batch->entries);
}

static int batch_read(Batch *batch, Limiter *limiter, const Caller *caller, sd_bus_message *message,
                      sd_bus_error *error) {
    Declaration d = { .process = PROCESS_NULL };
    size_t n_new = 0;
    const char *state;

    batch->entries = reallocarray(NULL, APPS_MAX, sizeof(Declaration)); /* untouched pages cost nothing */
    if (!batch->entries)
        return -ENOMEM;

    int r = sd_bus_message_enter_container(message, 'a', "(usi)");
    while (r >= 0 && (r = sd_bus_message_read(message, "(usi)", &d.pid, &state, &d.score)) > 0) {
        if (batch->n == APPS_MAX)
            return refuse_full(error);

        Declaration *entry = &batch->entries[batch->n++];
        *entry = d;
        r = declaration_check(entry, limiter, caller, state, error);
        n_new += !entry->app;
    }
    return r >= 0 && limiter->n_apps + n_new > APPS_MAX ? refuse_full(error) : r;
}

int method_set_states(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    _cleanup_(sd_bus_error_free) sd_bus_error failure = SD_BUS_ERROR_NULL;
    _cleanup_(batch_done) Batch batch = { 0 };
    Limiter *limiter = userdata;
    Caller caller;
    int r;

    if ((r = access_check(&limiter->daemon->callers, message, &caller, error)) < 0 ||
        (r = batch_read(&batch, limiter, &caller, message, error)) < 0)
        return r;

    /* Apps are looked up anew each time: a pid may be named twice, and a process may exit meanwhile. One that
     * fails now is reported, but keeps no other from its state. */
    FOREACH_ARRAY(d, batch.entries, batch.n) {
        d->app = limiter_find(limiter, (pid_t) d->pid);
        (void) declaration_commit(d, limiter, sd_bus_error_is_set(&failure) ? NULL : &failure);
    }
    if (sd_bus_error_is_set(&failure))
        (void) sd_bus_reply_method_error(message, &failure);
    else
        (void) sd_bus_reply_method_return(message, NULL);

    if (batch.n > 1)
        lmkd_client_announce_pending(limiter);
    FOREACH_ARRAY(d, batch.entries, batch.n) {
        DeclaredApp *app = limiter_find(limiter, (pid_t) d->pid);
        if (app)
            app_settle(app);
    }
    return 1;
}

static const void *parse_reported_state(const char *name, sd_bus_error *error) {
    const State *state;

    if (check_state(name, &state, error) < 0)
        return NULL;
    if (state->score >= 0)
        return state;
    sd_bus_error_setf(error, BUS_ERROR_INVALID_STATE,
                      "%s cannot be reported: it is for an app manager to set.", state->name);
    return NULL;
}

int method_report_states(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    Limiter *limiter = userdata;

    limiter->reports =
        (SessionReports){ limiter->reports.first, parse_reported_state, reported_apps_update, limiter };
    return session_reports_take(&limiter->reports, limiter->daemon, (uid_t) limiter->settings.min_uid,
                                message, error);
}
