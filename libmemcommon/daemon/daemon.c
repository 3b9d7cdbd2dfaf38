#include "daemon/daemon.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <systemd/sd-daemon.h>

#include "base/array.h"
#include "base/capacity.h"
#include "base/constants.h"
#include "base/fileio.h"
#include "base/log.h"
#include "daemon/footprint.h"
#include "daemon/log-control.h"
#include "kernel/inhibit.h"
#include "kernel/kill-claim.h"

#define RECONNECT_DELAY (250 * USEC_PER_MSEC)
/* Ready means that our name is owned, but a bus that does not answer must not fail the start. */
#define READY_DELAY_MAX (3 * USEC_PER_SEC)
/* sd-bus would queue hundreds of thousands. */
#define QUEUED_MESSAGES_MAX 1024
/* After a restart of the bus, those who listen need time to connect again too. */
#define RESEND_DELAY (3 * USEC_PER_SEC)
#define MISSED_SIGNALS_MAX 128

typedef struct MissedSignal {
    const char *member;
    char what[80];
    Record record;
} MissedSignal;

static int on_resend(sd_event_source *source, usec_t now, void *userdata);

static void resend_later(Daemon *d) {
    if (d->owns_name && d->n_missed > 0)
        (void) timer_set(d->event, &d->resend_timer, now_usec() + RESEND_DELAY, on_resend, d);
}

int daemon_reload(Daemon *d, Problem *problem) {
    int r = d->info->reload(d->userdata, problem);

    if (r < 0) {
        problem_set(problem, r, "%m");
        log_error("%s; keeping the old settings", problem->text);
        sd_notifyf(false, "STATUS=%s; keeping the old settings", problem->text);
    } else
        log_info("Reloaded the settings");
    footprint_trim();
    return r;
}

static int method_reload(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    Daemon *d = userdata;
    Problem problem = { 0 };

    int r = access_check(&d->callers, message, NULL, error);
    if (r < 0)
        return r;
    if (daemon_reload(d, &problem) < 0)
        return sd_bus_error_set(error, BUS_ERROR_INVALID_CONFIG, problem.text);
    return sd_bus_reply_method_return(message, NULL);
}

PROPERTY_GETTER(property_version) {
    return sd_bus_message_append(reply, "s", PROJECT_VERSION);
}

PROPERTY_GETTER(property_capacity_exceeded) {
    int r = sd_bus_message_open_container(reply, 'a', "s");

    for (size_t i = 0; r >= 0 && capacity_get_exceeded(i); i++)
        r = sd_bus_message_append(reply, "s", capacity_get_exceeded(i));
    return r < 0 ? r : sd_bus_message_close_container(reply);
}

static const sd_bus_vtable common_vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD("Reload", NULL, NULL, method_reload, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_PROPERTY("Version", "s", property_version, 0, SD_BUS_VTABLE_PROPERTY_CONST),
    SD_BUS_PROPERTY("CapacityExceeded", "as", property_capacity_exceeded, 0, 0),
    SD_BUS_VTABLE_END,
};

static int on_ready(sd_event_source *source, usec_t now, void *userdata) {
    Daemon *d = userdata;

    if (!d->ready) {
        footprint_trim();
        sd_notify(false, "READY=1");
    }
    d->ready = true;
    d->ready_timer = sd_event_source_disable_unref(d->ready_timer);
    return 0;
}

static int on_name_reply(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    enum {
        PRIMARY_OWNER = 1
    };
    Daemon *d = userdata;
    uint32_t result = 0;

    if (sd_bus_message_is_method_error(reply, NULL))
        log_warning("Cannot own %s on the bus: %s", d->info->bus_name,
                    sd_bus_message_get_error(reply)->message);
    else if (sd_bus_message_read(reply, "u", &result) >= 0 && result != PRIMARY_OWNER) {
        log_error("%s is taken: another %s is running", d->info->bus_name, d->info->name);
        return sd_event_exit(d->event, -EEXIST);
    }
    d->owns_name = result == PRIMARY_OWNER;
    resend_later(d);
    return on_ready(NULL, 0, d);
}

static int on_connect(sd_event_source *source, usec_t now, void *userdata);

static void disconnect(Daemon *d) {
    callers_detach(&d->callers);
    d->owns_name = false;
    if (d->bus)
        sd_bus_detach_event(d->bus);
    d->bus = sd_bus_close_unref(d->bus);
}

static int on_disconnected(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    Daemon *d = userdata;

    if (sd_bus_is_open(sd_bus_message_get_bus(message)) > 0)
        return 0;
    log_notice("Lost the bus; working on, and waiting for it to come back");
    return timer_set(d->event, &d->reconnect_timer, now_usec() + RECONNECT_DELAY, on_connect, d);
}

static int connect_bus(Daemon *d) {
    const char *address = secure_getenv("DBUS_SYSTEM_BUS_ADDRESS") ?: "unix:path=/run/dbus/system_bus_socket";
    const DaemonInfo *info = d->info;
    int r;

    if ((r = sd_bus_new(&d->bus)) < 0 || (r = sd_bus_set_address(d->bus, address)) < 0 ||
        (r = sd_bus_set_bus_client(d->bus, true)) < 0 || (r = sd_bus_set_watch_bind(d->bus, true)) < 0 ||
        (r = sd_bus_start(d->bus)) < 0 ||
        (r = sd_bus_attach_event(d->bus, d->event, SD_EVENT_PRIORITY_NORMAL)) < 0)
        return r;

    r = sd_bus_match_signal_async(d->bus, NULL, "org.freedesktop.DBus.Local", NULL,
                                  "org.freedesktop.DBus.Local", "Disconnected", on_disconnected, NULL, d);
    if (r >= 0)
        r = sd_bus_add_object_vtable(d->bus, NULL, info->bus_path, info->bus_name, info->vtable, d->userdata);
    if (r >= 0)
        r = sd_bus_add_object_vtable(d->bus, NULL, info->bus_path, info->bus_name, common_vtable, d);
    if (r >= 0)
        r = log_control_add(d->bus);
    if (r >= 0)
        r = callers_attach(&d->callers, d->bus, info->bus_name);
    for (size_t i = 0; r >= 0 && i < d->n_hooks; i++)
        r = d->hooks[i].function(d->bus, d->hooks[i].userdata);
    return r < 0 ? r : sd_bus_request_name_async(d->bus, NULL, info->bus_name, 0, on_name_reply, d);
}

static int on_connect(sd_event_source *source, usec_t now, void *userdata) {
    Daemon *d = userdata;

    disconnect(d);
    int r = connect_bus(d);
    if (r >= 0)
        return 0;

    log_debug_errno(r, "Cannot connect to the bus, trying again: %m");
    disconnect(d);
    return timer_set(d->event, &d->reconnect_timer, now_usec() + 4 * RECONNECT_DELAY, on_connect, d);
}

static int on_signal(sd_event_source *source, const struct signalfd_siginfo *info, void *userdata) {
    Daemon *d = userdata;

    if (info->ssi_signo != SIGHUP)
        return sd_event_exit(d->event, 0);

    sd_notify(false, "RELOADING=1");
    (void) daemon_reload(d, &(Problem){ 0 });
    sd_notify(false, "READY=1");
    return 0;
}

static int handle_signals(Daemon *d) {
    static const int handled[] = { SIGTERM, SIGINT, SIGHUP };
    sigset_t mask;

    sigemptyset(&mask);
    sigaddset(&mask, SIGCHLD); /* for sd_event_add_child() */
    for (size_t i = 0; i < ELEMENTSOF(handled); i++)
        sigaddset(&mask, handled[i]);
    sigprocmask(SIG_BLOCK, &mask, NULL);
    signal(SIGPIPE, SIG_IGN);

    for (size_t i = 0; i < ELEMENTSOF(handled); i++) {
        int r = sd_event_add_signal(d->event, NULL, handled[i], on_signal, d);
        if (r < 0)
            return r;
    }
    return 0;
}

int daemon_lock_instance(const char *name) {
    char path[PATH_MAX];

    (void) mkdir(runtime_directory(), 0700);
    snprintf(path, sizeof path, "%s/%s.lock", runtime_directory(), name);
    _cleanup_close_ int fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (fd < 0)
        return negative_errno();
    if (flock(fd, LOCK_EX | LOCK_NB) < 0 && errno == EWOULDBLOCK)
        return log_error_errno(-EBUSY, "Another %s is running; stop it first.", name);
    return TAKE_FD(fd);
}

/* None of this is needed to do the job, so a failure is only a warning. */
static void prepare_process(Daemon *d) {
    _cleanup_(process_close) Process self = PROCESS_NULL;
    struct rlimit files;

    /* Each process that a daemon knows costs a pidfd. */
    if (getrlimit(RLIMIT_NOFILE, &files) == 0)
        (void) setrlimit(RLIMIT_NOFILE, &(struct rlimit){ files.rlim_max, files.rlim_max });

    int r = kill_claims_open();
    if (r >= 0)
        r = process_open(&self, getpid());
    if (r >= 0)
        r = d->inhibit_fd = inhibit_take(&self, "it is one of Memwarden's daemons");
    if (r < 0)
        log_warning_errno(r, "Cannot use %s, which the daemons share: %m", runtime_directory());
}

int daemon_new(const DaemonInfo *info, void *userdata, Daemon **ret) {
    _cleanup_(daemon_freep) Daemon *d = malloc(sizeof(Daemon));

    if (!d)
        return log_error_errno(-ENOMEM, "Cannot allocate the daemon: %m");
    *d = (Daemon){ .info = info, .userdata = userdata, .inhibit_fd = -EBADF };

    int r = sd_event_new(&d->event);
    if (r < 0)
        return log_error_errno(r, "Cannot create the event loop: %m");
    r = handle_signals(d);
    if (r < 0)
        return log_error_errno(r, "Cannot handle signals: %m");
    r = sd_event_set_watchdog(d->event, true);
    if (r < 0)
        return log_error_errno(r, "Cannot set up systemd's watchdog: %m");
    r = capacity_attach_event(d->event, &d->capacity_watch);
    if (r < 0)
        return log_error_errno(r, "Cannot set up the log: %m");

    log_attach_event(d->event);
    prepare_process(d);
    *ret = TAKE_PTR(d);
    return 0;
}

Daemon *daemon_free(Daemon *d) {
    if (!d)
        return NULL;

    disconnect(d);
    log_attach_event(NULL);
    sd_event_source_disable_unref(d->reconnect_timer);
    sd_event_source_disable_unref(d->ready_timer);
    sd_event_source_disable_unref(d->resend_timer);
    sd_event_source_disable_unref(d->capacity_watch);
    FOREACH_ARRAY(signal, d->missed, d->n_missed)
        record_done(&signal->record);
    free(d->missed);
    sd_event_unref(d->event);
    safe_close(d->inhibit_fd);

    free(d);
    return NULL;
}

int daemon_add_bus_hook(Daemon *d, BusHook hook, void *userdata) {
    if (d->n_hooks == BUS_HOOKS_MAX)
        return -ENOBUFS;
    d->hooks[d->n_hooks].function = hook;
    d->hooks[d->n_hooks++].userdata = userdata;
    return 0;
}

static int on_loop_exit(sd_event_source *source, void *userdata) {
    /* Left attached, sd-bus would flush its queue, and wait for a stalled bus without limit. */
    disconnect(userdata);
    return 0;
}

int daemon_run(Daemon *d) {
    _cleanup_(sd_event_source_unrefp) sd_event_source *leaving = NULL;

    int r = sd_event_add_exit(d->event, &leaving, on_loop_exit, d);
    if (r >= 0)
        r = sd_event_source_set_priority(leaving, SD_EVENT_PRIORITY_IMPORTANT);
    if (r >= 0)
        r = timer_set(d->event, &d->ready_timer, now_usec() + READY_DELAY_MAX, on_ready, d);
    if (r >= 0)
        r = on_connect(NULL, 0, d);
    if (r < 0)
        return log_error_errno(r, "Cannot set up the event loop: %m");

    r = sd_event_loop(d->event);
    sd_notify(false, "STOPPING=1");
    return r;
}

bool daemon_can_send(const Daemon *d) {
    uint64_t queued;

    return d->bus && sd_bus_is_open(d->bus) > 0 && sd_bus_get_n_queued_write(d->bus, &queued) >= 0 &&
           queued < QUEUED_MESSAGES_MAX;
}

/* Those who listen believe only the owner of our name. */
static int send_record(Daemon *d, const char *member, const char *what, const Record *record) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *message = NULL;

    int r = d->owns_name && daemon_can_send(d)
                ? sd_bus_message_new_signal(d->bus, &message, d->info->bus_path, d->info->bus_name, member)
                : -ENOTCONN;
    if (r >= 0)
        r = sd_bus_message_append(message, "uss", (uint32_t) record_get_u64(record, "pid"),
                                  record_get_string(record, "name"), what);
    if (r >= 0)
        r = record_append(record, message);
    return r < 0 ? r : sd_bus_send(d->bus, message, NULL);
}

static void drop_oldest_missed(Daemon *d) {
    record_done(&d->missed[0].record);
    memmove(d->missed, d->missed + 1, --d->n_missed * sizeof(MissedSignal));
}

static int on_resend(sd_event_source *source, usec_t now, void *userdata) {
    Daemon *d = userdata;

    while (d->n_missed > 0 &&
           send_record(d, d->missed->member, d->missed->what, &d->missed->record) != -ENOTCONN)
        drop_oldest_missed(d);
    resend_later(d);
    return 0;
}

void daemon_emit_record(Daemon *d, const char *member, const char *what, const Record *record) {
    if (send_record(d, member, what, record) >= 0)
        return;

    if (d->n_missed == MISSED_SIGNALS_MAX) {
        CAPACITY_EXCEEDED(MISSED_SIGNALS_MAX,
                          "More than %u signals waited for the bus, so the oldest were dropped.");
        drop_oldest_missed(d);
    }
    MissedSignal *signal = ARRAY_APPEND(d->missed, d->n_missed);
    if (!signal) {
        log_warning_errno(-ENOMEM, "Cannot emit %s: %m", member);
        return;
    }
    signal->member = member;
    string_copy(signal->what, sizeof signal->what, what);
    record_merge(&signal->record, record);
    resend_later(d);
}
