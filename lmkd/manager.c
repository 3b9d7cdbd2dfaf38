#include "manager.h"

#include <systemd/sd-daemon.h>

#include "bus.h"
#include "log.h"
#include "reporter.h"

void manager_emit_changed(Manager *m, const char *property) {
    if (daemon_can_send(m->daemon))
        (void) sd_bus_emit_properties_changed(m->daemon->bus, LMKD_BUS_PATH, LMKD_BUS_NAME, property, NULL);
}

int manager_register(Manager *m, const Process *process, const Enrolment *enrolment) {
    Enrolment effective = *enrolment;

    effective.private_score |= m->options.dry_run;
    int r = effective.private_score ? 0 : process_set_score(process, enrolment->score);
    if (r == -ESRCH)
        return r;
    if (r < 0) {
        log_debug_errno(r, "Cannot write the oom_score_adj of process %d: %m", process->pid);
        effective.private_score = true;
    }
    return registry_put(&m->registry, process, &effective);
}

static void arm_monitor(Manager *m) {
    Monitor monitor;

    monitor_open(&monitor, &m->settings);
    m->source = monitor.source;
    string_copy(m->source_why, sizeof m->source_why, monitor.why);
    shared_set_monitor(&m->shared, &monitor);

    log_info("Events come from %s: %s", event_source_name(m->source), m->source_why);
    sd_notifyf(false, "STATUS=Events come from %s: %s", event_source_name(m->source), m->source_why);
    manager_emit_changed(m, "EventSource");
    manager_emit_changed(m, "EventSourceReason");
}

static void apply_settings(Manager *m, const Settings *settings) {
    if (settings->debug != m->settings.debug)
        log_set_level(settings->debug ? LOG_DEBUG : LOG_INFO);
    m->settings = *settings;
    shared_set_settings(&m->shared, settings);
    arm_monitor(m);
    manager_emit_changed(m, "Strategy");
    manager_emit_changed(m, "Settings");
}

static int reload(void *userdata, Problem *problem) {
    Manager *m = userdata;
    Settings settings;

    int r = settings_load(&settings, m->options.config, problem);
    if (r >= 0)
        apply_settings(m, &settings);
    return r;
}

static int manager_start(Manager *m) {
    Problem problem = { 0 };
    Settings settings;
    int r;

    if ((r = shared_init(&m->shared, m->options.dry_run)) < 0 ||
        (r = hunter_init(&m->hunter, &m->shared)) < 0 || (r = history_init(&m->history)) < 0 ||
        (r = registry_init(&m->registry, m->daemon->event, &m->shared.roster)) < 0 ||
        (r = reporter_start(m)) < 0)
        return log_error_errno(r, "Cannot start: %m");

    /* A device with a typing error in one line still needs its killer. */
    if (settings_load(&settings, m->options.config, &problem) < 0)
        log_error("%s; going on without that", problem.text);
    apply_settings(m, &settings);
    return killer_start(&m->killer, &m->shared);
}

int manager_run(Manager *m) {
    static const DaemonInfo info = {
        .name = "lmkd",
        .bus_name = LMKD_BUS_NAME,
        .bus_path = LMKD_BUS_PATH,
        .vtable = lmkd_vtable,
        .reload = reload,
    };

    int r = daemon_new(&info, m, &m->daemon);
    if (r >= 0)
        r = manager_start(m);
    if (r < 0)
        return r;

    r = daemon_run(m->daemon);
    reporter_drain(m);
    return r;
}
