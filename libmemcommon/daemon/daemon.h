/* What every daemon is: an event loop with systemd's watchdog, a name on the system bus, and a reload.
 *
 * The bus is never waited for. A daemon works while it is away, and connects again when it is back, so
 * daemon->bus can be NULL at any time and must not be kept. */
#pragma once

#include <systemd/sd-bus.h>
#include <systemd/sd-event.h>

#include "base/record.h"
#include "base/text.h"
#include "base/timer.h"
#include "daemon/access.h"

typedef struct DaemonInfo {
    const char *name;
    const char *bus_name; /* the interface's name too */
    const char *bus_path;
    /* Without Reload, Version and CapacityExceeded, which are added. Methods are SD_BUS_VTABLE_UNPRIVILEGED,
     * and call access_check() themselves. */
    const sd_bus_vtable *vtable;
    /* For SIGHUP and Reload(). If it fails, the old settings must stay. */
    int (*reload)(void *userdata, Problem *problem);
} DaemonInfo;

/* Called for each new connection, to add matches and objects with floating slots. */
typedef int (*BusHook)(sd_bus *bus, void *userdata);

#define BUS_HOOKS_MAX 8

typedef struct Daemon {
    const DaemonInfo *info;
    void *userdata; /* for the vtable and reload */
    sd_event *event;
    sd_bus *bus;
    Callers callers;
    bool owns_name;

    sd_event_source *reconnect_timer, *ready_timer, *resend_timer, *capacity_watch;
    struct MissedSignal *missed; /* oldest first */
    size_t n_missed;
    struct {
        BusHook function;
        void *userdata;
    } hooks[BUS_HOOKS_MAX];
    size_t n_hooks;
    int inhibit_fd;
    bool ready;
} Daemon;

/* Returns a descriptor to keep. A second instance, such as a dry run by hand, would replace the first one's
 * state and undo its limits before the bus had told it that its name is taken. Only -EBUSY is logged, and
 * only that is a reason to stop. */
int daemon_lock_instance(const char *name);

/* Logs its failure. Call it before starting a thread: it blocks the signals that the loop handles. */
int daemon_new(const DaemonInfo *info, void *userdata, Daemon **ret);
Daemon *daemon_free(Daemon *daemon);
DEFINE_CLEANUP(Daemon *, daemon_free);

/* Before daemon_run(). The hook's userdata must last as long as the loop runs. */
int daemon_add_bus_hook(Daemon *daemon, BusHook hook, void *userdata);
/* Connects, tells systemd that the daemon is ready, and runs until SIGTERM or SIGINT. */
int daemon_run(Daemon *daemon);
/* Logs the result. */
int daemon_reload(Daemon *daemon, Problem *problem);

/* False without a bus, and while so much is queued for a stalled one that more would only cost memory. */
bool daemon_can_send(const Daemon *daemon);
/* Emits a signal of the form (u pid, s name, s what, a{sv} details): Killed or LimitExceeded. One that
 * the bus cannot take is sent when it can. member must be a constant. */
void daemon_emit_record(Daemon *daemon, const char *member, const char *what, const Record *record);

#define PROPERTY_GETTER(name)                                                                                \
    static int name(sd_bus *bus, const char *path, const char *interface, const char *property,              \
                    sd_bus_message *reply, void *userdata, sd_bus_error *error)
