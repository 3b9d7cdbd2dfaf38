#include "state/manager.h"

#include <systemd/sd-daemon.h>

#include "api/arbitration.h"
#include "api/bus.h"
#include "api/low-memory-monitor.h"
#include "api/reporter.h"
#include "api/socket-commands.h"
#include "base/log.h"
#include "state/child-scores.h"

void manager_emit_changed(Manager *m, const char *property) {
    if (daemon_can_send(m->daemon))
        (void) sd_bus_emit_properties_changed(m->daemon->bus, LMKD_BUS_PATH, LMKD_BUS_NAME, property, NULL);
}

int manager_register(Manager *m, uid_t client, const Process *process, const Enrolment *enrolment) {
    Enrolment effective = *enrolment;
    int before = enrolment->score;

    (void) proc_read_score(process->pid, &before);
    effective.private_score |= m->options.dry_run;
    int r = effective.private_score ? 0 : process_set_score(process, enrolment->score);
    if (r < 0)
        return r;
    if (!effective.private_score)
        child_scores_follow(&m->registry, process, before, enrolment->score, client,
                            (uid_t) m->settings.min_uid);
    return registry_put(&m->registry, process, &effective);
}

static void publish_settings(Manager *m) {
    MemInfo memory = { 0 };

    (void) meminfo_read(&memory);
    m->minfree =
        m->orders.minfree.n > 0 ? m->orders.minfree : minfree_defaults(memory.total, sizeof(long) == 8);
    shared_set_settings(&m->shared, &m->settings, &m->minfree);
    manager_emit_changed(m, "Settings");
}

void manager_set_minfree(Manager *m, const MinfreeLevels *levels) {
    m->orders.minfree = *levels;
    orders_save(&m->orders);
    publish_settings(m);
    manager_emit_changed(m, "MinfreeLevels");
}

bool manager_complete_boot(Manager *m) {
    if (m->orders.boot_completed)
        return false;
    m->orders.boot_completed = true;
    orders_save(&m->orders);
    return true;
}

static int on_boot_timeout(sd_event_source *source, usec_t now, void *userdata) {
    manager_start_monitoring(userdata);
    return 0;
}

/* No client may ever come to end the wait, so the uptime does too. */
static bool waits_for_boot(Manager *m) {
    usec_t end = (usec_t) m->settings.boot_timeout_secs * USEC_PER_SEC;

    return m->settings.delay_monitors_until_boot && !m->orders.monitoring && now_usec() < end &&
           timer_set(m->daemon->event, &m->boot_timer, end, on_boot_timeout, m) >= 0;
}

static void arm_monitor(Manager *m) {
    Monitor monitor = MONITOR_NULL;

    if (waits_for_boot(m))
        string_copy(monitor.why, sizeof monitor.why,
                    "ro.lmk.delay_monitors_until_boot waits for START_MONITORING");
    else
        monitor_open(&monitor, &m->settings);
    m->source = monitor.source;
    m->tracing = monitor.tracer;
    string_copy(m->source_why, sizeof m->source_why, monitor.why);
    shared_set_monitor(&m->shared, &monitor);

    log_info("Strategy %s, events from %s: %s", strategy_name(settings_strategy(&m->settings)),
             event_source_name(m->source), m->source_why);
    sd_notifyf(false, "STATUS=Events from %s: %s", event_source_name(m->source), m->source_why);
    manager_emit_changed(m, "EventSource");
    manager_emit_changed(m, "EventSourceReason");
}

void manager_start_monitoring(Manager *m) {
    m->orders.monitoring = true;
    orders_save(&m->orders);
    if (m->source == SOURCE_NONE)
        arm_monitor(m);
}

void manager_update_shield(Manager *m) {
    VitalApps vital = { 0 };

    if (m->settings.protect_foreground && !m->options.dry_run && !cgroup_memory_controller_problem())
        surveyor_get_vital_apps(&m->shared.surveyor, &vital);
    shield_update(&m->shield, &vital);
}

static void apply_settings(Manager *m, const Settings *settings) {
    if (settings->debug != m->settings.debug)
        log_set_level(settings->debug ? LOG_DEBUG : LOG_INFO);
    m->settings = *settings;
    arm_monitor(m);
    if (!m->tracing && m->source != SOURCE_NONE)
        m->settings.direct_reclaim_threshold_ms = 0;
    publish_settings(m);
    registry_set_per_app_memcg(&m->registry, settings->per_app_memcg && !m->options.dry_run);
    manager_update_shield(m);
    kill_hook_set_program(&m->shared.hook, settings->before_kill_hook);
    manager_emit_changed(m, "Strategy");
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

    if ((r = shared_init(&m->shared, m->options.dry_run)) < 0 || (r = shared_start(&m->shared)) < 0 ||
        (r = hunter_init(&m->hunter, &m->shared, SCAN_THOROUGH)) < 0 || (r = history_init(&m->history)) < 0 ||
        (r = orders_init(&m->orders)) < 0 ||
        (r = registry_init(&m->registry, m->daemon, &m->shared.roster)) < 0 || (r = reporter_start(m)) < 0 ||
        (r = arbitration_start(m)) < 0 ||
        (r = daemon_add_bus_hook(m->daemon, low_memory_monitor_add, NULL)) < 0)
        return log_error_errno(r, "Cannot start: %m");

    m->shield = (Shield){ .event = m->daemon->event, .limits = m->registry.soft_limits };
    m->unit_lookup = (UnitLookup){ .daemon = m->daemon, .scores = &m->shared.unit_scores };
    kill_hook_init(&m->shared.hook, m->daemon->event);

    /* A device with a typing error in one line still needs its killer. */
    if (settings_load(&settings, m->options.config, &problem) < 0)
        log_error("%s; going on without that", problem.text);
    apply_settings(m, &settings);
    r = commands_start(m);
    if (r < 0)
        log_warning_errno(r, "Cannot serve " LMKD_SOCKET_PATH ", so only the bus is open to clients: %m");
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
    shield_update(&m->shield, &(VitalApps){ 0 });
    unit_lookup_done(&m->unit_lookup);
    registry_done(&m->registry);
    return r;
}
