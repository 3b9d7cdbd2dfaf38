#include "units/unit-restart.h"

#include "base/log.h"
#include "daemon/service-manager.h"
#include "kernel/cgroup.h"
#include "kernel/process.h"
#include "kernel/procfs.h"

/* Most programs end well within this. A slower one only gets its signal twice. */
#define EXIT_TIMEOUT (5 * USEC_PER_SEC)

typedef struct UnitRestart {
    Daemon *daemon;
    Process main;
    UnitPlace place;
} UnitRestart;

static void unit_restart_free(void *userdata) {
    UnitRestart *restart = userdata;

    process_close(&restart->main);
    free(restart);
}

static int on_timeout(sd_event_source *source, usec_t now, void *userdata) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *call = NULL;
    _cleanup_(service_manager_close) ServiceManager systemd = { 0 };
    UnitRestart *restart = userdata;
    int r = 0;

    if (!process_has_exited(&restart->main)) {
        log_notice("%s is still running after SIGTERM, so systemd is asked to restart it",
                   restart->place.unit);
        if ((r = service_manager_open(&systemd, restart->daemon, &restart->place)) >= 0 &&
            (r = service_manager_new_call(&systemd, "TryRestartUnit", &call)) >= 0 &&
            (r = sd_bus_message_append(call, "ss", restart->place.unit, "replace")) >= 0)
            r = sd_bus_send(NULL, call, NULL);
    }
    if (r < 0)
        log_warning_errno(r, "Cannot have %s restarted: %m", restart->place.unit);
    sd_event_source_unref(source);
    return 0;
}

void unit_restart_ensure(Daemon *daemon, const Record *kill) {
    pid_t pid = record_get_i32(kill, "stopped_pid");
    UnitRestart *restart = pid > 0 ? malloc(sizeof(UnitRestart)) : NULL;
    char cgroup[CGROUP_PATH_MAX] = "";
    sd_event_source *timer;

    if (!restart)
        return;
    *restart = (UnitRestart){ daemon, PROCESS_NULL };
    if (process_open(&restart->main, pid) >= 0)
        (void) proc_read_cgroup(pid, cgroup, sizeof cgroup);
    unit_place_parse(cgroup, &restart->place);

    if (restart->place.under_user || !restart->place.unit[0] ||
        !streq(restart->place.unit, record_get_string(kill, "unit")) ||
        sd_event_add_time_relative(daemon->event, &timer, CLOCK_MONOTONIC, EXIT_TIMEOUT, 0, on_timeout,
                                   restart) < 0)
        unit_restart_free(restart);
    else
        (void) sd_event_source_set_destroy_callback(timer, unit_restart_free);
}
