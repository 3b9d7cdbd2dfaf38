#include "enforce/thaw-watch.h"

#include <signal.h>
#include <stdatomic.h>
#include <sys/inotify.h>

#include "base/array.h"
#include "base/parse.h"
#include "base/sort.h"
#include "base/timer.h"
#include "enforce/file-locks.h"
#include "enforce/socket-watch.h"
#include "kernel/cgroup-freeze.h"
#include "kernel/cgroup.h"

/* All watches look at the same moments. With many of them they look less often, which bounds the cost. */
#define POLL_INTERVAL USEC_PER_SEC
#define WATCHES_PER_INTERVAL 64
/* So long after the freeze or the last event, an app that gives no other cause is looked at only rarely. */
#define QUIET_AFTER (3 * USEC_PER_SEC)
#define QUIET_INTERVAL (10 * USEC_PER_SEC)
/* systemd sends its signals just after it has read the list of processes. */
#define LOOK_SOON (20 * USEC_PER_MSEC)
/* A look can wait for ever, as for a file system that the app itself serves. */
#define LOOK_TIMEOUT (10 * USEC_PER_SEC)

/* What the kernel sends of its own accord, and the C library's two signals. Nobody waits for an answer. */
#define ROUTINE_SIGNALS                                                                                      \
    (SIGNAL_BIT(SIGALRM) | SIGNAL_BIT(SIGVTALRM) | SIGNAL_BIT(SIGPROF) | SIGNAL_BIT(SIGCHLD) |               \
     SIGNAL_BIT(SIGIO) | SIGNAL_BIT(SIGURG) | SIGNAL_BIT(SIGPIPE) | SIGNAL_BIT(32) | SIGNAL_BIT(33))

struct ThawWatch {
    atomic_bool freed; /* it lives on until its job has ended */
    Worker *worker;
    uid_t user;
    ThawHandler handler;
    void *userdata;
    sd_event_source *timer, *readers;
    usec_t due, last_event;
    bool stops_unseen, watching;

    bool busy; /* while it is, the rest is the worker's */
    char *cgroup;
    pid_t *pids;       /* sorted; frozen processes make no more */
    uint64_t *ignored; /* signals, for each of them */
    size_t n_pids;
    size_t threads; /* directly in the cgroup, when the watch began */
    FileLocks *locks;
    SocketWatch *sockets;
};

static unsigned n_watches;

static int add_pid(pid_t pid, void *userdata) {
    ThawWatch *w = userdata;
    pid_t *place = ARRAY_APPEND(w->pids, w->n_pids);

    if (!place)
        return -ENOMEM;
    *place = pid;
    return 0;
}

/* Also those of its own timers, and those that it has blocked and leaves pending. */
static uint64_t signals_to_ignore(pid_t pid) {
    uint64_t ignored = ROUTINE_SIGNALS, number;
    ProcStatus status;
    char text[4096];

    if (proc_read_status(pid, &status) >= 0)
        ignored |= status.pending & status.blocked;
    if (proc_read_file(pid, "timers", text, sizeof text) > 0)
        for (const char *line = text; line; line = next_line(line)) {
            const char *p = startswith(line, "signal:");

            if (p && parse_next_u64(&p, &number) >= 0 && number >= 1 && number <= 64)
                ignored |= SIGNAL_BIT(number);
        }
    return ignored & ~SIGNAL_BIT(SIGTERM);
}

static bool has_new_signal(const ThawWatch *w) {
    ProcStatus status;

    for (size_t i = 0; i < w->n_pids; i++)
        if (proc_read_status(w->pids[i], &status) >= 0 && !status.killed && (status.pending & ~w->ignored[i]))
            return true;
    return false;
}

static int look(void *userdata) {
    const ThawWatch *w = userdata;

    if (has_new_signal(w))
        return THAW_FOR_SIGNAL;
    if (cgroup_count_threads(w->cgroup) > w->threads)
        return THAW_FOR_COMMAND;
    if (file_locks_poll(w->locks))
        return THAW_FOR_LOCK;
    return socket_watch_has_request(w->sockets) ? THAW_FOR_REQUEST : THAW_FOR_NOTHING;
}

static int look_first(void *userdata) {
    ThawWatch *w = userdata;

    int r = w->freed ? -ECANCELED : cgroup_foreach_pid(w->cgroup, true, add_pid, w);
    if (r < 0)
        return r;
    w->ignored = calloc(w->n_pids + 1, sizeof(uint64_t));
    if (!w->ignored)
        return -ENOMEM;

    sort_in_place(w->pids, w->n_pids, sizeof(pid_t), compare_pids);
    for (size_t i = 0; i < w->n_pids; i++)
        w->ignored[i] = signals_to_ignore(w->pids[i]);
    w->threads = cgroup_is_frozen_in_child(w->cgroup) ? 0 : cgroup_count_threads(w->cgroup);

    if ((r = socket_watch_find(w->sockets, w->pids, w->n_pids)) < 0 ||
        (r = file_locks_find(w->locks, w->pids, w->n_pids)) < 0)
        return r;
    return look(w);
}

static usec_t next_look(ThawWatch *w) {
    usec_t interval = POLL_INTERVAL * (1 + n_watches / WATCHES_PER_INTERVAL), from = now_usec();

    if (!w->stops_unseen && !file_locks_are_shared(w->locks) && from >= w->last_event + QUIET_AFTER) {
        interval = MAX(interval, QUIET_INTERVAL);
        from = MAX(from, w->last_event + QUIET_AFTER + QUIET_INTERVAL);
    }
    return w->due = MIN(w->due, (from / interval + 1) * interval);
}

static void look_soon(void *userdata) {
    ThawWatch *w = userdata;

    w->last_event = now_usec();
    w->due = MIN(w->due, w->last_event + LOOK_SOON);
    if (!w->busy)
        (void) timer_move(w->timer, w->due);
}

static int on_procs_opened(sd_event_source *source, const struct inotify_event *event, void *userdata) {
    look_soon(userdata);
    return 0;
}

static void on_socket_data(bool filling, void *userdata) {
    ThawWatch *w = userdata;

    if (filling)
        w->handler(THAW_FOR_SOCKET, w->userdata);
    else
        look_soon(w);
}

/* The last copy of a socket can take as long to close as the descriptors in its queue do. */
static int release(void *userdata) {
    ThawWatch *w = userdata;

    w->locks = file_locks_free(w->locks);
    w->sockets = socket_watch_free(w->sockets);
    return 0;
}

static void on_released(int result, void *userdata) {
    _cleanup_free_ ThawWatch *w = userdata;

    (void) release(w); /* unless the job has run */
    free(w->ignored);
    free(w->pids);
    free(w->cgroup);
}

static void destroy(ThawWatch *w) {
    int r = worker_submit_for(w->worker, w->user, release, on_released, w);
    if (r < 0)
        on_released(r, w);
}

static void on_looked(int cause, void *userdata) {
    ThawWatch *w = userdata;
    bool is_first = !w->watching;

    w->busy = false;
    if (w->freed) {
        destroy(w);
        return;
    }

    if (cause == THAW_FOR_NOTHING && is_first)
        cause = socket_watch_attach(w->sockets, sd_event_source_get_event(w->timer), on_socket_data, w);
    if (cause == THAW_FOR_NOTHING)
        (void) timer_move(w->timer, next_look(w));
    w->watching = true;
    if (cause != THAW_FOR_NOTHING || is_first)
        w->handler(cause, w->userdata);
}

static int begin_look(ThawWatch *w, WorkFunction function) {
    int r = worker_submit_for(w->worker, w->user, function, on_looked, w);
    if (r < 0)
        return r;
    w->busy = true;
    w->due = USEC_INFINITY;
    return timer_move(w->timer, now_usec() + LOOK_TIMEOUT);
}

static int on_timer(sd_event_source *source, usec_t now, void *userdata) {
    ThawWatch *w = userdata;

    int r = w->busy ? -ETIMEDOUT : begin_look(w, look);
    if (r < 0)
        w->handler(r, w->userdata);
    return 0;
}

ThawWatch *thaw_watch_free(ThawWatch *w) {
    if (!w)
        return NULL;

    n_watches--;
    w->freed = true;
    sd_event_source_disable_unref(w->timer);
    sd_event_source_disable_unref(w->readers);
    file_locks_detach(w->locks);
    if (w->watching)
        socket_watch_detach(w->sockets);
    if (!w->busy)
        destroy(w);
    return NULL;
}

DEFINE_CLEANUP(ThawWatch *, thaw_watch_free);

int thaw_watch_new(sd_event *event, Worker *worker, const AppProcesses *app, bool stops_unseen,
                   ThawHandler handler, void *userdata, ThawWatch **ret) {
    _cleanup_(thaw_watch_freep) ThawWatch *w = malloc(sizeof(ThawWatch));
    char path[CGROUP_FILE_MAX];
    int r;

    if (!w)
        return -ENOMEM;
    n_watches++;
    *w = (ThawWatch){ .worker = worker,
                      .user = app->user,
                      .handler = handler,
                      .userdata = userdata,
                      .last_event = now_usec(),
                      .stops_unseen = stops_unseen,
                      .cgroup = strdup(app->cgroup),
                      .sockets = socket_watch_new(app->user) };
    if (!w->cgroup || !w->sockets)
        return -ENOMEM;

    /* Without this watch, the timer does the job a little later. */
    (void) sd_event_add_inotify(event, &w->readers, cgroup_file(path, w->cgroup, "cgroup.procs"), IN_OPEN,
                                on_procs_opened, w);
    if ((r = file_locks_new(event, w->user, look_soon, w, &w->locks)) < 0 ||
        (r = timer_set(event, &w->timer, now_usec() + LOOK_TIMEOUT, on_timer, w)) < 0 ||
        (r = begin_look(w, look_first)) < 0)
        return r;

    *ret = TAKE_PTR(w);
    return 0;
}
