#include "protect/foreground.h"

#include "base/log.h"

static void release(ProtectedApp *s) {
    sd_event_source_disable_unref(s->exit_source);
    memory_low_free(s->limit);
    free(s->cgroup);
    *s = (ProtectedApp){ 0 };
}

static int on_exited(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    release(userdata);
    return 0;
}

static int watch_exit(Foreground *foreground, ProtectedApp *s, const VitalApp *app) {
    _cleanup_(process_close) Process process = PROCESS_NULL;
    int r;

    if ((r = process_reopen(&process, app->pid, app->start_time)) < 0 ||
        (r = sd_event_add_io(foreground->event, &s->exit_source, process.fd, EPOLLIN, on_exited, s)) < 0 ||
        (r = sd_event_source_set_io_fd_own(s->exit_source, true)) < 0)
        return r;
    process.fd = -EBADF;
    s->cgroup = strdup(app->cgroup);
    return s->cgroup ? 0 : -ENOMEM;
}

static bool is_vital(const VitalApps *vital, const char *cgroup) {
    for (size_t i = 0; i < vital->n; i++)
        if (streq(vital->apps[i].cgroup, cgroup))
            return true;
    return false;
}

/* The cgroup's slot, else a free one. There is always one, since the others were released first. */
static ProtectedApp *find_slot(Foreground *foreground, const char *cgroup) {
    ProtectedApp *vacant = foreground->apps;

    FOREACH_ARRAY(s, foreground->apps, VITAL_APPS_MAX)
        if (!s->cgroup)
            vacant = s;
        else if (streq(s->cgroup, cgroup))
            return s;
    return vacant;
}

void foreground_update(Foreground *foreground, const VitalApps *vital) {
    FOREACH_ARRAY(s, foreground->apps, VITAL_APPS_MAX)
        if (s->cgroup && !is_vital(vital, s->cgroup))
            release(s);

    FOREACH_ARRAY(app, vital->apps, vital->n) {
        ProtectedApp *s = find_slot(foreground, app->cgroup);

        /* Sizes waver from one background scan to the next, and each write goes up through the slices. */
        if (s->cgroup && app->bytes <= s->bytes + MIB && app->bytes >= s->bytes - s->bytes / 8)
            continue;

        int r = s->cgroup ? 0 : watch_exit(foreground, s, app);
        if (r >= 0)
            r = memory_low_hold(foreground->limits, app->cgroup, s->bytes = app->bytes, &s->limit);
        if (r < 0) {
            log_debug_errno(r, "Cannot protect %s: %m", app->cgroup);
            release(s);
        }
    }
}
