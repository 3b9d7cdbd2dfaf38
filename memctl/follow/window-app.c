#include "follow/window-app.h"

#include "base/array.h"
#include "base/text.h"
#include "kernel/procfs.h"

/* Deeper than any real tree of processes. */
#define ANCESTORS_MAX 64

#define SOUND_SERVERS "pipewire,pipewire-pulse,pipewire-media-,wireplumber,pulseaudio,jackd,jackdbus"
#define SESSION_SERVERS SOUND_SERVERS ",dbus-daemon,dbus-broker*,Xorg,Xwayland"

void pid_array_add(PidArray *array, pid_t pid) {
    pid_t *place = pid > 0 ? ARRAY_APPEND(array->pids, array->n) : NULL;

    if (place)
        *place = pid;
}

bool process_is_ours(pid_t pid) {
    ProcStatus status;

    return pid > 1 && proc_read_status(pid, &status) >= 0 && status.has_memory &&
           (status.uid == getuid() || getuid() == 0);
}

static bool has_name(pid_t pid, const char *names) {
    ProcStat stat;

    return proc_read_stat(pid, &stat) >= 0 && text_matches_any(names, ",", stat.name);
}

bool process_is_sound_server(pid_t pid) {
    return has_name(pid, SOUND_SERVERS);
}

static pid_t parent_of(pid_t pid) {
    ProcStat stat;

    return proc_read_stat(pid, &stat) < 0 ? 0 : stat.ppid;
}

static void read_unit(pid_t pid, char ret[static CGROUP_PATH_MAX]) {
    if (proc_read_cgroup(pid, ret, CGROUP_PATH_MAX) < 0)
        ret[0] = 0;
    cgroup_trim_to_unit(ret);
}

static bool is_in_unit(pid_t pid, const char *unit) {
    char own[CGROUP_PATH_MAX];

    read_unit(pid, own);
    return streq(own, unit);
}

static bool owns_unit(const WindowApp *app, const WindowApp *apps, size_t n, const PidArray *essential) {
    FOREACH_ARRAY(other, apps, n)
        if (other != app && streq(other->unit, app->unit))
            return false;
    FOREACH_ARRAY(pid, essential->pids, essential->n)
        if (is_in_unit(*pid, app->unit))
            return false;
    return cgroup_can_be_owned(app->unit);
}

void window_apps_resolve(WindowApp *apps, size_t n, const PidArray *essential) {
    FOREACH_ARRAY(app, apps, n)
        read_unit(app->pid, app->unit);

    FOREACH_ARRAY(app, apps, n) {
        app->owns_unit = owns_unit(app, apps, n, essential);
        app->head = app->pid;
        for (unsigned steps = 0; app->owns_unit && steps < ANCESTORS_MAX; steps++) {
            pid_t parent = parent_of(app->head);

            if (!process_is_ours(parent) || !is_in_unit(parent, app->unit))
                break;
            app->head = parent;
        }
    }
}

WindowApp *window_apps_find(WindowApp *apps, size_t n, pid_t pid) {
    char unit[CGROUP_PATH_MAX];

    read_unit(pid, unit);
    FOREACH_ARRAY(app, apps, n)
        if (app->owns_unit && streq(app->unit, unit))
            return app;

    for (unsigned steps = 0; steps < ANCESTORS_MAX && pid > 1; steps++, pid = parent_of(pid))
        FOREACH_ARRAY(app, apps, n)
            if (app->head == pid)
                return app;
    return NULL;
}

bool window_app_contains(const WindowApp *app, pid_t pid) {
    WindowApp copy = *app;

    return window_apps_find(&copy, 1, pid);
}

static int stop_at_server(pid_t pid, void *userdata) {
    return has_name(pid, SESSION_SERVERS) && window_app_contains(userdata, pid) ? -EBUSY : 0;
}

bool window_app_is_essential(const WindowApp *app, const PidArray *essential) {
    WindowApp copy = *app;

    FOREACH_ARRAY(pid, essential->pids, essential->n)
        if (window_app_contains(app, *pid))
            return true;
    return cgroup_foreach_pid(app->unit, true, stop_at_server, &copy) == -EBUSY;
}

bool window_app_is_session_service(const WindowApp *app) {
    return app->owns_unit && strstr(app->unit, "/session.slice/") && endswith(app->unit, ".service");
}
