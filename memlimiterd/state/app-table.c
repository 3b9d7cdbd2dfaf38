#include "state/app-table.h"

#include "base/quota.h"

/* The bus allows a connection 128 unanswered calls, and one SetStates can name a thousand processes. A user's
 * service manager may never answer. */
static Quota queries = QUOTA_INIT(64, 16);

static size_t position_of(const Limiter *limiter, pid_t pid) {
    size_t low = 0, high = limiter->n_apps;

    while (low < high) {
        size_t middle = (low + high) / 2;
        if (limiter->apps[middle]->process.pid < pid)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

App *app_table_get(const Limiter *limiter, pid_t pid) {
    size_t i = position_of(limiter, pid);

    return i < limiter->n_apps && limiter->apps[i]->process.pid == pid ? limiter->apps[i] : NULL;
}

int app_table_add(App *app) {
    Limiter *limiter = app->limiter;
    size_t i = position_of(limiter, app->process.pid);

    if (limiter->n_apps == APPS_MAX)
        return -ENOBUFS;
    memmove(limiter->apps + i + 1, limiter->apps + i, (limiter->n_apps++ - i) * sizeof(App *));
    limiter->apps[i] = app;
    return 0;
}

void app_table_remove(const App *app) {
    Limiter *limiter = app->limiter;
    size_t i = position_of(limiter, app->process.pid);

    if (i < limiter->n_apps && limiter->apps[i] == app)
        memmove(limiter->apps + i, limiter->apps + i + 1, (--limiter->n_apps - i) * sizeof(App *));
}

bool app_begin_query(App *app) {
    app->awaits_query = quota_take(&queries, app->declared.uid) < 0;
    app->limiter->queries_awaited |= app->awaits_query;
    if (!app->awaits_query)
        app->query_user = app->declared.uid;
    return !app->awaits_query;
}

static int on_query_room(sd_event_source *source, usec_t now, void *userdata) {
    Limiter *limiter = userdata;

    limiter->queries_awaited = false;
    for (size_t i = 0; i < limiter->n_apps; i++) {
        App *app = limiter->apps[i];

        if (app->awaits_query && app_begin_query(app)) {
            quota_release(&queries, app->query_user, 1);
            limiter->handlers.apply(app);
        }
    }
    return 0;
}

void app_end_query(App *app) {
    Limiter *limiter = app->limiter;

    quota_release(&queries, app->query_user, 1);
    if (limiter->queries_awaited)
        (void) timer_set(limiter->daemon->event, &limiter->query_timer, 0, on_query_room, limiter);
}
