#include "daemon/unit-watch.h"

#include <dirent.h>
#include <fcntl.h>

#include "base/array.h"
#include "base/capacity.h"
#include "base/fileio.h"
#include "base/log.h"
#include "base/text.h"
#include "base/timer.h"
#include "kernel/process-tree.h"

/* For a cgroup whose next process no event will announce. */
#define PAUSE_MIN (10 * USEC_PER_MSEC)
#define PAUSE_MAX USEC_PER_SEC

bool unit_can_be_watched(const char *name) {
    char cgroup[NAME_MAX + 2];

    snprintf(cgroup, sizeof cgroup, "/%s", name);
    return (endswith(name, ".service") || endswith(name, ".scope")) && cgroup_can_be_owned(cgroup) &&
           !text_matches_any("lmkd.service pmgd.service memlimiterd.service", " ", name);
}

static bool is_slice(const char *cgroup) {
    return streq(cgroup, "/") || endswith(cgroup, ".slice");
}

static void forget_main(WatchedUnit *u) {
    u->exit_watch = sd_event_source_disable_unref(u->exit_watch);
    process_close(&u->main);
}

static void entry_free(WatchedUnit *u) {
    LIST_REMOVE(*(is_slice(u->cgroup) ? &u->watch->slices : &u->watch->units), u);
    u->watch->n--;
    forget_main(u);
    sd_event_source_disable_unref(u->changes);
    sd_event_source_disable_unref(u->timer);
    free(u->cgroup);
    free(u);
}

static WatchedUnit *entry_find(const UnitWatch *w, const char *cgroup) {
    WatchedUnit *u = is_slice(cgroup) ? w->slices : w->units;

    while (u && !streq(u->cgroup, cgroup))
        u = u->next;
    return u;
}

static void look(WatchedUnit *u);

static int on_timer(sd_event_source *source, usec_t now, void *userdata) {
    look(userdata);
    return 0;
}

static int on_main_exited(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    look(userdata);
    return 0;
}

static int on_populated(sd_event_source *source, const struct inotify_event *event, void *userdata) {
    WatchedUnit *u = userdata;

    if (u->main.fd < 0)
        look(u);
    return 0;
}

static int find_main(WatchedUnit *u) {
    Relative main;

    int r = cgroup_guess_main(u->cgroup, &main);
    if (r < 0)
        return r;

    r = main.pid != 0 ? process_reopen(&u->main, main.pid, main.start_time) : -ESRCH;
    return r < 0 ? r
                 : sd_event_add_io(u->watch->event, &u->exit_watch, u->main.fd, EPOLLIN, on_main_exited, u);
}

static void look(WatchedUnit *u) {
    uint64_t populated = true;

    if (u->main.fd >= 0 && process_has_exited(&u->main))
        forget_main(u);
    if (u->main.fd >= 0 || find_main(u) >= 0) {
        u->pause = 0;
        u->watch->found(u, u->watch->userdata);
        return;
    }

    /* The next process can come before the last has left, and cgroup v1 has no such events at all. */
    forget_main(u);
    if (u->changes)
        (void) cgroup_read_key(u->cgroup, "cgroup.events", "populated", &populated);
    u->pause = populated ? CLAMP(2 * u->pause, PAUSE_MIN, PAUSE_MAX) : 0;
    unit_watch_repeat(u, populated ? now_usec() + u->pause : USEC_INFINITY);
}

static void visit(UnitWatch *w, const char *cgroup);

static bool child_path(char ret[static CGROUP_PATH_MAX], const char *slice, const char *name) {
    return snprintf(ret, CGROUP_PATH_MAX, "%s/%s", streq(slice, "/") ? "" : slice, name) < CGROUP_PATH_MAX;
}

static int on_slice_changed(sd_event_source *source, const struct inotify_event *event, void *userdata) {
    const WatchedUnit *slice = userdata;
    char cgroup[CGROUP_PATH_MAX];
    WatchedUnit *gone;

    if ((event->mask & IN_Q_OVERFLOW) && streq(slice->cgroup, "/")) {
        UnitWatch *w = slice->watch;

        unit_watch_done(w);
        unit_watch_refresh(w);
    } else if (!(event->mask & IN_ISDIR) || event->len == 0 ||
               !child_path(cgroup, slice->cgroup, event->name))
        return 0;
    else if (event->mask & IN_CREATE)
        visit(slice->watch, cgroup);
    else if ((gone = entry_find(slice->watch, cgroup)))
        entry_free(gone);
    return 0;
}

static const char *unit_of(const char *cgroup) {
    const char *name = path_name(cgroup);

    return name + (name[0] == '_'); /* systemd's escape for reserved names */
}

static int entry_new(UnitWatch *w, const char *cgroup) {
    WatchedUnit **list = is_slice(cgroup) ? &w->slices : &w->units;
    char path[CGROUP_FILE_MAX];

    if (w->n == WATCHED_UNITS_MAX) {
        CAPACITY_EXCEEDED(WATCHED_UNITS_MAX,
                          "More than %u slices and units with a rule or a state are running, "
                          "so the others have neither.");
        return 0;
    }

    _cleanup_free_ char *copy = strdup(cgroup);
    WatchedUnit *u = copy ? malloc(sizeof(WatchedUnit)) : NULL;
    if (!u)
        return -ENOMEM;
    *u = (WatchedUnit){ *list, w, copy, unit_of(copy), PROCESS_NULL };
    copy = NULL;
    *list = u;
    w->n++;

    if (!is_slice(cgroup)) {
        (void) sd_event_add_inotify(w->event, &u->changes, cgroup_file(path, cgroup, "cgroup.events"),
                                    IN_MODIFY, on_populated, u);
        look(u);
        return 0;
    }
    return sd_event_add_inotify(w->event, &u->changes, cgroup_file(path, cgroup, ""),
                                IN_CREATE | IN_DELETE | IN_ONLYDIR, on_slice_changed, u);
}

/* Watches first and lists second, so that nothing falls between the two.
 * NOLINTNEXTLINE(misc-no-recursion): CGROUP_PATH_MAX bounds the depth */
static void visit(UnitWatch *w, const char *cgroup) {
    _cleanup_(dir_scan_close) DirScan children = DIR_SCAN_NULL;
    char path[CGROUP_FILE_MAX];
    unsigned char type;

    if (!is_slice(cgroup) &&
        !(unit_can_be_watched(unit_of(cgroup)) && w->wants(unit_of(cgroup), w->userdata)))
        return;

    int r = entry_find(w, cgroup) ? 0 : entry_new(w, cgroup);
    if (r < 0 && r != -ENOENT)
        log_warning_errno(r, "Cannot watch %s, so rules and states miss what starts there: %m", cgroup);

    if (is_slice(cgroup) && dir_scan_open(&children, AT_FDCWD, cgroup_file(path, cgroup, "")) >= 0)
        for (const char *name; (name = dir_scan_next(&children, &type));)
            if (type == DT_DIR && child_path(path, cgroup, name))
                visit(w, path);
}

void unit_watch_refresh(UnitWatch *w) {
    for (WatchedUnit *u = w->units, *next; u; u = next) {
        next = u->next;
        if (!w->wants(u->name, w->userdata))
            entry_free(u);
    }
    visit(w, "/");
}

void unit_watch_done(UnitWatch *w) {
    for (WatchedUnit *u; (u = w->units ?: w->slices);)
        entry_free(u); /* NOLINT(clang-analyzer-unix.Malloc): it has left its list */
}

WatchedUnit *unit_watch_find(const UnitWatch *w, const char *name) {
    for (WatchedUnit *u = w->units; u; u = u->next)
        if (u->main.fd >= 0 && streq(u->name, name))
            return u;
    return NULL;
}

void unit_watch_repeat(WatchedUnit *u, usec_t when) {
    int r = timer_set(u->watch->event, &u->timer, when, on_timer, u);

    if (r < 0)
        log_warning_errno(r, "Cannot set the timer for %s: %m", u->name);
}
