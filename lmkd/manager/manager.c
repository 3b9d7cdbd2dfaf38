#include "manager/manager.h"

#include <systemd/sd-daemon.h>

#include "base/log.h"
#include "config/common-settings.h"
#include "config/load.h"
#include "control/score-change.h"
#include "kernel/score-mark.h"

/* Anyone may read Headroom, and each look runs at real-time priority. */
#define REQUESTED_LOOK_INTERVAL (250 * USEC_PER_MSEC)

void manager_emit_changed(Manager *m, const char *property) {
    if (daemon_can_send(m->daemon))
        (void) sd_bus_emit_properties_changed(m->daemon->bus, LMKD_BUS_PATH, LMKD_BUS_NAME, property, NULL);
}

static bool is_registered(pid_t pid, void *registry) {
    return registry_find(registry, pid);
}

int manager_register(Manager *m, uid_t client, const Process *process, const RegisterArgs *args) {
    RegisterArgs effective = *args;
    int before = args->score;

    (void) score_mark_read_own(process->pid, &before);
    effective.private_score |= m->options.dry_run;
    int r = effective.private_score ? 0 : process_set_score(process, args->score);
    if (r < 0)
        return r;

    ScoreChange change = { before,        before,      args->score, client, (uid_t) m->settings.min_uid,
                           is_registered, &m->registry };
    if (!effective.private_score) {
        score_mark_note_score(process, args->score);
        score_change_apply(&change, process, NULL);
    }
    return registry_put(&m->registry, process, &effective);
}

static void publish_settings(Manager *m) {
    MemInfo memory = { 0 };

    (void) meminfo_read(&memory);
    m->minfree = m->client_settings.minfree.n > 0 ? m->client_settings.minfree
                                                  : minfree_defaults(memory.total, sizeof(long) == 8);
    cross_thread_set_settings(&m->shared, &m->settings, &m->minfree);
    manager_emit_changed(m, "Settings");
}

void manager_set_minfree(Manager *m, const MinfreeLevels *levels) {
    m->client_settings.minfree = *levels;
    client_settings_save(&m->client_settings);
    publish_settings(m);
    manager_emit_changed(m, "MinfreeLevels");
}

bool manager_complete_boot(Manager *m) {
    if (m->client_settings.boot_completed)
        return false;
    m->client_settings.boot_completed = true;
    client_settings_save(&m->client_settings);
    return true;
}

static int on_boot_timeout(sd_event_source *source, usec_t now, void *userdata) {
    manager_start_monitoring(userdata);
    return 0;
}

/* No client may ever come to end the wait, so the uptime does too. */
static bool waits_for_boot(Manager *m) {
    usec_t end = (usec_t) m->settings.boot_timeout_secs * USEC_PER_SEC;

    return m->settings.delay_monitors_until_boot && !m->client_settings.monitoring && now_usec() < end &&
           timer_set(m->daemon->event, &m->boot_timer, end, on_boot_timeout, m) >= 0;
}

static void open_pressure_events(Manager *m) {
    PressureEvents events = PRESSURE_EVENTS_NULL;

    if (waits_for_boot(m))
        string_copy(events.why, sizeof events.why,
                    "ro.lmk.delay_monitors_until_boot waits for START_MONITORING");
    else
        pressure_events_open(&events, &m->settings);
    m->source = events.source;
    m->tracing = events.tracer;
    string_copy(m->source_why, sizeof m->source_why, events.why);
    cross_thread_set_events(&m->shared, &events);

    log_info("Strategy %s, events from %s: %s", strategy_name(settings_strategy(&m->settings)),
             event_source_name(m->source), m->source_why);
    sd_notifyf(false, "STATUS=Events from %s: %s", event_source_name(m->source), m->source_why);
    manager_emit_changed(m, "EventSource");
    manager_emit_changed(m, "EventSourceReason");
}

void manager_start_monitoring(Manager *m) {
    m->client_settings.monitoring = true;
    client_settings_save(&m->client_settings);
    if (m->source == SOURCE_NONE)
        open_pressure_events(m);
}

static bool may_protect(const Manager *m) {
    return m->settings.protect_foreground && !m->options.dry_run;
}

static void update_foreground(Manager *m) {
    VitalApps vital = { 0 };

    if (may_protect(m) && !cgroup_memory_controller_problem())
        scanner_get_vital_apps(&m->shared.scanner, &vital);
    foreground_update(&m->foreground, &vital);
}

bool manager_order_is_pending(Manager *m) {
    bool awaits_scan = m->selector.candidates.usage.awaits_command_lines;

    if (awaits_scan)
        scanner_refresh(&m->shared.scanner, true);
    return unit_lookup_advance(&m->unit_lookup) || awaits_scan;
}

void manager_request_look(Manager *m) {
    if (rate_limit_pass(&m->last_requested_look, now_usec(), REQUESTED_LOOK_INTERVAL))
        cross_thread_wake_killer(&m->shared);
}

void manager_take_scan(Manager *m) {
    bool has_hidden = m->session_reports.first && may_protect(m) && scanner_is_protecting(&m->shared.scanner);

    update_foreground(m);
    if (has_hidden || m->settings.after_kill_hook[0])
        scanner_get_usage(&m->shared.scanner, &m->scanned);
    if (has_hidden)
        page_out_hidden(m->worker, &m->hidden_pages, &m->scanned);
    if (m->settings.after_kill_hook[0])
        after_kill_prepare(&m->after_kill, &m->scanned);
}

static void apply_settings(Manager *m, const Settings *settings) {
    if (settings->debug != m->settings.debug)
        log_set_level(settings->debug ? LOG_DEBUG : LOG_INFO);
    m->settings = *settings;
    open_pressure_events(m);
    if (!m->tracing && m->source != SOURCE_NONE)
        m->settings.direct_reclaim_threshold_ms = 0;
    publish_settings(m);
    registry_set_per_app_memcg(&m->registry, settings->per_app_memcg && !m->options.dry_run);
    update_foreground(m);
    m->shared.scanner.reports_all = settings->after_kill_hook[0] != 0;
    kill_hook_set_program(&m->shared.hook, settings->before_kill_hook);
    manager_emit_changed(m, "Strategy");
}

int manager_reload(void *userdata, Problem *problem) {
    Manager *m = userdata;
    Settings settings;

    int r = settings_load(&settings, m->options.config, problem);
    if (r < 0)
        return r;
    common_settings_warn_of_dry_run(m->settings.dry_run, settings.dry_run);
    apply_settings(m, &settings);
    return r;
}

int manager_start(Manager *m) {
    Problem problem = { 0 };
    Settings settings;

    /* A device with a typing error in one line still needs its killer. */
    if (settings_load(&settings, m->options.config, &problem) < 0)
        log_error("%s; going on without that", problem.text);
    m->options.dry_run |= settings.dry_run;

    int r = cross_thread_init(&m->shared, m->options.dry_run);
    if (r < 0)
        return log_error_errno(r, "Cannot set up the data that the threads share: %m");
    r = selector_init(&m->selector, &m->shared, THREAD_MAIN);
    if (r < 0)
        return log_error_errno(
            r, "Cannot open the memory files in /proc, or reserve the table of candidates: %m");
    r = history_init(&m->history);
    if (r < 0)
        return log_error_errno(r, "Cannot open the kill history: %m");
    r = archive_init(&m->archive, m->daemon->event, &m->shared.recorder, &m->history, m->options.dry_run);
    if (r < 0)
        return log_error_errno(r, "Cannot set up the saving of recordings: %m");
    r = client_settings_init(&m->client_settings);
    if (r < 0)
        return log_error_errno(r, "Cannot open the settings that clients have made: %m");
    r = registry_init(&m->registry, m->daemon, &m->shared.scores);
    if (r < 0)
        return log_error_errno(r, "Cannot open the registry of scores: %m");

    if ((r = usage_table_init(&m->scanned)) < 0 || (r = worker_new(m->daemon->event, 2, &m->worker)) < 0)
        return log_error_errno(r, "Cannot set up the work that follows a scan: %m");

    m->after_kill = (AfterKill){ .daemon = m->daemon, .worker = m->worker };
    m->foreground = (Foreground){ .event = m->daemon->event, .limits = m->registry.memory_low_table };
    m->unit_lookup =
        (UnitLookup){ .daemon = m->daemon, .scores = &m->shared.unit_scores, .dry_run = m->options.dry_run };
    m->limit_lookup = (LimitLookup){ m->daemon, &m->shared.short_cgroups };
    kill_hook_init(&m->shared.hook, m->daemon->event);

    apply_settings(m, &settings);
    return 0;
}

void manager_stop(Manager *m) {
    m->shared.stopping = true;
    score_mark_clear();
    foreground_update(&m->foreground, &(VitalApps){ 0 });
    unit_lookup_done(&m->unit_lookup);
    limit_lookup_done(&m->limit_lookup);
    registry_done(&m->registry);
    archive_flush(&m->archive);
}
