#include "state/app-table.h"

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

DeclaredApp *app_table_get(const Limiter *limiter, pid_t pid) {
    size_t i = position_of(limiter, pid);

    return i < limiter->n_apps && limiter->apps[i]->process.pid == pid ? limiter->apps[i] : NULL;
}

int app_table_add(DeclaredApp *app) {
    Limiter *limiter = app->limiter;
    size_t i = position_of(limiter, app->process.pid);

    if (limiter->n_apps == APPS_MAX)
        return -ENOBUFS;
    memmove(limiter->apps + i + 1, limiter->apps + i, (limiter->n_apps++ - i) * sizeof(DeclaredApp *));
    limiter->apps[i] = app;
    return 0;
}

void app_table_remove(const DeclaredApp *app) {
    Limiter *limiter = app->limiter;
    size_t i = position_of(limiter, app->process.pid);

    if (i < limiter->n_apps && limiter->apps[i] == app)
        memmove(limiter->apps + i, limiter->apps + i + 1, (--limiter->n_apps - i) * sizeof(DeclaredApp *));
}

usec_t app_table_first_cached_at(const Limiter *limiter) {
    usec_t first = USEC_INFINITY;

    FOREACH_ARRAY(app, limiter->apps, limiter->n_apps)
        if ((*app)->declared.state && (*app)->declared.state->limit_class == CLASS_CACHED)
            first = MIN(first, (*app)->declared.cached_since);
    return first;
}
