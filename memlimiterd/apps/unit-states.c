#include "apps/unit-states.h"

#include "apps/app.h"
#include "apps/launch.h"
#include "base/log.h"
#include "base/quota.h"
#include "daemon/access.h"

typedef struct UnitState {
    struct UnitState *next; /* older */
    const State *state;
    uid_t caller;
    char unit[];
} UnitState;

#define KEY_MAX (NAME_MAX + 32)

static const char *store_key(const UnitState *s, char ret[static KEY_MAX]) {
    snprintf(ret, KEY_MAX, UNIT_STATE_KEY_PREFIX "%u:%s", s->caller, s->unit);
    return ret;
}

static void save(Limiter *limiter, const UnitState *s) {
    _cleanup_(record_done) Record record = { 0 };
    char key[KEY_MAX];

    record_set_bytes(&record, "unit", s->unit);
    record_set_string(&record, "state", s->state->name);
    record_set_u32(&record, "caller", s->caller);
    store_put(limiter->store, store_key(s, key), &record);
}

static UnitState *add(Limiter *limiter, uid_t caller, const char *unit, const State *state) {
    UnitState *s = malloc(sizeof(UnitState) + strlen(unit) + 1);

    if (!s)
        return NULL;
    *s = (UnitState){ limiter->unit_states, state, caller };
    memcpy(s->unit, unit, strlen(unit) + 1);
    return limiter->unit_states = s;
}

/* Removes the unit's states from *link on: the caller's, and with of_all the others' too. Where the first of
 * the list is a new state of the same caller, that has taken the old one's place in the store. */
static void remove_from(Limiter *limiter, UnitState **link, const char *unit, uid_t caller, bool of_all) {
    bool replaced = link != &limiter->unit_states;
    char key[KEY_MAX];

    for (UnitState *s; (s = *link);)
        if (streq(s->unit, unit) && (of_all || s->caller == caller)) {
            if (!replaced || s->caller != caller)
                store_remove(limiter->store, store_key(s, key));
            *link = s->next;
            free(s);
        } else
            link = &s->next;
}

static const UnitState *find_next(const UnitState *s, const char *unit) {
    while (s && !streq(s->unit, unit))
        s = s->next;
    return s;
}

static bool wants(const char *unit, void *userdata) {
    const Limiter *limiter = userdata;

    return find_next(limiter->unit_states, unit) || settings_state_of_unit(&limiter->settings, unit);
}

static bool may_change(const Limiter *limiter, uid_t caller, uid_t owner) {
    return access_allows(caller, (uid_t) limiter->settings.min_uid, owner);
}

/* The latest call that holds for the main process, or NULL. */
static const State *find_declared(Limiter *limiter, WatchedUnit *unit) {
    const UnitState *latest = find_next(limiter->unit_states, unit->name), *s = latest;
    bool launching = latest && latest->caller != 0 && process_is_launching(&unit->main);
    ProcStatus status;

    if (!latest || proc_read_status(unit->main.pid, &status) < 0)
        return NULL;
    while (s && !may_change(limiter, s->caller, status.uid))
        s = find_next(s->next, unit->name);

    usec_t again = s == latest ? USEC_INFINITY : launch_next_look(&unit->main, launching, status.uid == 0);
    unit_watch_repeat(unit, again);
    if (s != latest && again == USEC_INFINITY)
        log_notice(
            "%s runs as uid %u, which is under min_uid, so the state that uid %u gave it does not hold",
            unit->name, status.uid, latest->caller);
    return s ? s->state : NULL;
}

static int add_app(Limiter *limiter, const WatchedUnit *unit, DeclaredApp **ret) {
    _cleanup_(process_close) Process process = PROCESS_NULL;

    int r = process_copy(&process, &unit->main);
    return r < 0 ? r : app_new(limiter, &process, ret);
}

/* Returns an app that is to be settled, or NULL. */
static DeclaredApp *apply(Limiter *limiter, WatchedUnit *unit, bool overrides) {
    const State *ruled = settings_state_of_unit(&limiter->settings, unit->name);
    const State *state = find_declared(limiter, unit) ?: ruled;
    DeclaredApp *app = app_table_get(limiter, unit->main.pid);

    if (app && process_has_exited(&app->process))
        app = app_drop(app);
    if (!state && app && app->by_unit)
        app_forget(app);
    if (!state)
        return NULL;

    bool is_new = !app;
    int r = is_new ? add_app(limiter, unit, &app) : 0;
    if (r >= 0) {
        app->unit_cgroup = app->unit_cgroup ?: strdup(unit->cgroup);
        app->declared.has_rule = ruled;
        if (!is_new && !overrides && !app->reported && (!app->by_unit || app->declared.state == state))
            return NULL;

        app->by_unit = true;
        app->reported = false;
        r = app_declare(app, state, state->score);
        if (r >= 0)
            return app;
        if (is_new)
            app_free(app);
    }
    if (r != -ESRCH)
        log_warning_errno(r, "Cannot give %s its state: %m", unit->name);
    return NULL;
}

static void on_found(WatchedUnit *unit, void *userdata) {
    DeclaredApp *app = apply(userdata, unit, false);

    if (app)
        app_settle(app);
}

static void refresh_watch(Limiter *limiter) {
    bool needed = limiter->unit_states;

    FOREACH_ARRAY(rule, limiter->settings.rules.rules, limiter->settings.rules.n)
        needed |= rule->settings.state != NULL;

    limiter->units.event = limiter->daemon->event;
    limiter->units.wants = wants;
    limiter->units.found = on_found;
    limiter->units.userdata = limiter;
    (needed ? unit_watch_refresh : unit_watch_done)(&limiter->units);
}

static bool has_room(const Limiter *limiter, uid_t caller, const char *unit) {
    size_t used = 0, own = 0;

    for (const UnitState *s = limiter->unit_states; s; s = s->next) {
        if (s->caller == caller && streq(s->unit, unit))
            return true;
        used++;
        own += s->caller == caller;
    }
    return quota_room((QuotaSize){ UNIT_STATES_MAX, UNIT_STATES_MAX }, caller, used, own) > 0;
}

/* Returns 1 if the caller is known to be allowed, and 0 if that does not show yet. */
static int check_access(const Limiter *limiter, uid_t caller, const WatchedUnit *unit) {
    ProcStatus status;

    if (caller == 0)
        return 1;
    if (!unit || process_is_launching(&unit->main) || proc_read_status(unit->main.pid, &status) < 0)
        return 0;
    return may_change(limiter, caller, status.uid) ? 1 : -EACCES;
}

int unit_states_set(Limiter *limiter, uid_t caller, const char *name, const State *state, DeclaredApp **ret) {
    bool was_wanted = wants(name, limiter);

    *ret = NULL;
    if (state && !has_room(limiter, caller, name))
        return -EDQUOT;

    UnitState *s = state ? add(limiter, caller, name, state) : NULL;
    if (state && !s)
        return -ENOMEM;
    if (s && !was_wanted)
        refresh_watch(limiter);

    WatchedUnit *unit = unit_watch_find(&limiter->units, name);
    int allowed = check_access(limiter, caller, unit);
    if (allowed < 0 && s) {
        limiter->unit_states = s->next;
        free(s);
    } else if (s) {
        save(limiter, s);
        remove_from(limiter, &s->next, name, caller, allowed > 0);
    } else
        remove_from(limiter, &limiter->unit_states, name, caller, allowed > 0);

    if (unit && allowed >= 0)
        *ret = apply(limiter, unit, state != NULL);
    if (!wants(name, limiter))
        unit_states_update(limiter);
    return MIN(allowed, 0);
}

static const WatchedUnit *unit_of(const DeclaredApp *app) {
    const WatchedUnit *unit = app->limiter->units.units;

    while (unit && (unit->main.fd < 0 || unit->main.pid != app->process.pid))
        unit = unit->next;
    return unit;
}

void unit_states_forget(DeclaredApp *app) {
    Limiter *limiter = app->limiter;
    const WatchedUnit *unit = unit_of(app);

    app_forget(app);
    if (!unit)
        return;
    remove_from(limiter, &limiter->unit_states, unit->name, 0, true);
    unit_states_update(limiter);
}

int unit_states_resume(Limiter *limiter, const Record *record) {
    const State *state = state_find(record_get_string(record, "state"));

    if (!state)
        return -EBADMSG;
    return add(limiter, (uid_t) record_get_u64(record, "caller"), record_get_string(record, "unit"), state)
               ? 0
               : -ENOMEM;
}

void unit_states_update(Limiter *limiter) {
    refresh_watch(limiter);
    for (WatchedUnit *unit = limiter->units.units; unit; unit = unit->next)
        if (unit->main.fd >= 0)
            on_found(unit, limiter);

    for (size_t i = limiter->n_apps; i-- > 0;) {
        DeclaredApp *app = limiter->apps[i];

        if (!(app->by_unit || app->unit_cgroup) || unit_of(app))
            continue;
        if (app->by_unit)
            app_forget(app);
        else {
            app->declared.has_rule = false;
            free(TAKE_PTR(app->unit_cgroup));
        }
    }
}

void unit_states_done(Limiter *limiter) {
    unit_watch_done(&limiter->units);
    for (UnitState *s; (s = limiter->unit_states); free(s))
        limiter->unit_states = s->next;
}
