#include "api/reporter.h"

#include <stdio.h>
#include <sys/eventfd.h>

#include "api/low-memory-monitor.h"
#include "api/pressure-socket.h"
#include "api/socket-commands.h"
#include "base/log.h"
#include "control/kill-info.h"
#include "history/app-record.h"
#include "history/holder.h"
#include "units/unit-restart.h"

static void complete_record(Manager *m, Record *record) {
    MemInfo memory = { 0 };

    /* A requested kill was not decided by the system's figures, but its statistics have them. */
    if (meminfo_read(&memory) >= 0 && !record_find(record, "free_bytes")) {
        record_set_u64(record, "free_bytes", memory.free);
        record_set_u64(record, "free_swap_bytes", memory.swap_free);
    }
    holder_describe(record, memory.total);
    archive_add(&m->archive, &m->settings, record);
}

void reporter_remember_dry_run(Manager *m, Record *record) {
    record_set_bool(record, "dry_run", true);
    complete_record(m, record);
    history_add_other(&m->history, record);
    manager_emit_changed(m, "DryRunKillCount");
}

/* One death has one record, also if the kernel has taken our victim before that could exit. */
static void on_kernel_kill(Record *record, void *userdata) {
    Manager *m = userdata;

    if (history_has_kill(&m->history, record_get_i32(record, "pid"),
                         saturating_sub(now_usec(), params_default.cooldown)))
        return;

    complete_record(m, record);
    history_add_other(&m->history, record);
    log_notice("The kernel has killed '%s' (%d)", record_get_string(record, "name"),
               record_get_i32(record, "pid"));
    manager_emit_changed(m, "KernelKillCount");
}

void reporter_remember_kill(Manager *m, Record *record) {
    registry_describe_victim(&m->registry, record);
    complete_record(m, record);
    history_add(&m->history, record);
    socket_commands_publish_kill(m, record);
    unit_restart_ensure(m->daemon, record);
    after_kill_run(&m->after_kill, &m->settings, record);
    manager_emit_changed(m, "KillCount");
}

void reporter_announce_kill(Manager *m, Record *record) {
    reporter_remember_kill(m, record);
    victim_log_kill(record, false);
    daemon_emit_record(m->daemon, "Killed", record_get_string(record, "reason"), record);
}

static void describe_figures(const Figures *f, Record *record) {
    record_set_u64(record, "free_bytes", f->memory.free);
    record_set_u64(record, "available_bytes", f->memory.available);
    record_set_u64(record, "file_cache_bytes", f->file_cache);
    record_set_u64(record, "free_swap_bytes", f->free_swap);
    record_set_u64(record, "headroom_bytes", f->headroom);
    record_set_u64(record, "working_set_bytes", f->working_set);
    record_set_u64(record, "growth_bytes_per_sec", f->growth);
    record_set_u32(record, "thrashing", (uint32_t) MIN(f->thrashing, (int64_t) INT32_MAX));
    record_set_u32(record, "max_thrashing", (uint32_t) MIN(f->max_thrashing, (int64_t) INT32_MAX));
    record_set_u32(record, "stall_some_percent", f->stall_some / 100);
    record_set_u32(record, "stall_full_percent", f->stall_full / 100);
    record_set_u64(record, "since_event_usec", f->wakeups.since_event);
    record_set_u64(record, "since_wakeup_usec", f->wakeups.since_previous);
    record_set_u32(record, "wakeups_since_event", f->wakeups.n_since_event);
    record_set_u32(record, "skipped_wakeups", f->wakeups.skipped);
    if (f->memory.total > 0)
        kill_info_set_memory(record, &f->memory);
}

static void describe_runner_up(const RunnerUp *r, size_t rank, Record *record) {
    char key[40];
    char *suffix = key + snprintf(key, sizeof key, "runner_up_%zu_", rank);
    size_t room = sizeof key - (size_t) (suffix - key);

    string_copy(suffix, room, "pid");
    record_set_u32(record, key, (uint32_t) r->pid);
    string_copy(suffix, room, "name");
    record_set_string(record, key, r->name);
    string_copy(suffix, room, "score");
    record_set_i32(record, key, r->score);
    string_copy(suffix, room, "weight_bytes");
    record_set_u64(record, key, r->weight);
    string_copy(suffix, room, "spared");
    record_set_string(record, key, r->spared);
}

static void report_kill(Manager *m, const Report *report) {
    _cleanup_(record_done) Record record = { 0 };
    const Verdict *verdict = &report->verdict;
    const PendingKill *pending = &report->pending;

    if (pending->pid != 0)
        victim_describe_kill(&report->victim, pending->requester, pending->reason, pending->text, &record);
    else
        victim_describe_kill(&report->victim, "lmkd", kill_reason_name(verdict->reason), verdict->text,
                             &record);
    record_set_u64(&record, "time_usec", report->time);
    record_set_string(&record, "rule", rule_name(verdict->rule));
    record_set_i32(&record, "min_score", MAX(verdict->min_score, 0));
    record_set_u64(&record, "weight_bytes", report->weight);
    record_set_u64(&record, "graphics_total_bytes", report->graphics);
    record_set_u64(&record, "choice_usec", report->choice_usec);
    describe_figures(&verdict->figures, &record);
    if (report->app.n_processes > 0) {
        app_describe(&report->app, &record);
        record_set_string(&record, "why", report->why);
    }
    for (size_t i = 0; i < RUNNERS_UP_MAX && report->runners_up[i].pid != 0; i++)
        describe_runner_up(&report->runners_up[i], i + 1, &record);

    if (report->kind == REPORT_DRY_RUN) {
        reporter_remember_dry_run(m, &record);
        victim_log_kill(&record, true);
    } else
        reporter_announce_kill(m, &record);
    if (report->kind == REPORT_KILL && verdict->reason == KILL_WATCHDOG)
        log_warning("lmkd watchdog killed process %d, oom_score_adj %d", report->victim.pid,
                    report->victim.score);
}

static void report_no_kill(const Report *report) {
    const Figures *f = &report->verdict.figures;
    uint64_t kernel = f->memory.slab_unreclaimable + f->memory.kernel_stack + f->memory.page_tables;
    uint64_t most = MAX(MAX(f->memory.anon, f->memory.shmem), MAX(kernel, f->zram));
    const char *holder = most == f->memory.shmem ? "shared memory (tmpfs, memfd)"
                         : most == kernel        ? "the kernel"
                         : most == f->zram       ? "zram or zswap"
                                                 : "processes that may not be killed";
    char blame[PROCESS_NAME_MAX + CHOICE_TEXT_MAX + 64] = "";

    if (report->victim.pid != 0)
        snprintf(blame, sizeof blame, ". To blame is '%s' (%d), which %s%s", report->victim.stat.name,
                 report->victim.pid, report->app.protected ? "is protected, and " : "", report->why);
    log_warning("Killing nothing, although %s: %s. Most memory is held by %s (anonymous %llukB, shared "
                "%llukB, kernel %llukB, zram %llukB)%s",
                report->verdict.text,
                report->kind == REPORT_FUTILE ? "no candidate's death would help" : "no candidate is left",
                holder, kb(f->memory.anon), kb(f->memory.shmem), kb(kernel), kb(f->zram), blame);
}

/* It is not kept for a bus that is away: by then it would no longer be true. */
static void report_marked(Manager *m, const Report *report) {
    _cleanup_(record_done) Record record = { 0 };

    victim_describe(&report->victim, &record);
    app_describe(&report->app, &record);
    record_set_u64(&record, "weight_bytes", report->weight);
    record_set_u64(&record, "time_usec", report->time);
    record_set_u64(&record, "shortage_usec", report->shortage);
    record_done(&m->kernel_kills.marked);
    record_merge(&m->kernel_kills.marked, &record);
    if (m->daemon->owns_name && daemon_can_send(m->daemon))
        daemon_emit_record(m->daemon, "NextVictim", report->why, &record);
}

static void report_gone(Manager *m, const Report *report) {
    _cleanup_(record_done) Record addition = { 0 };
    MemInfo memory;

    log_debug("Process got killed in %" PRIu64 "ms", report->elapsed / USEC_PER_MSEC);
    record_set_u64(&addition, "exit_usec", report->elapsed);
    if (meminfo_read(&memory) >= 0)
        record_set_u64(&addition, "available_after_bytes", memory.available);
    history_amend(&m->history, report->pid, &addition);
}

static void handle(Manager *m, const Report *report) {
    switch (report->kind) {
    case REPORT_KILL:
    case REPORT_DRY_RUN:
        report_kill(m, report);
        break;
    case REPORT_REFUSED:
        log_warning("Cannot signal '%s' (%d), since %s; trying the next candidate", report->victim.stat.name,
                    report->victim.pid, report->victim.refusal);
        break;
    case REPORT_HOOK_FREED:
        log_info("The hook freed %llukB in place of a kill of '%s' (%d)", kb(report->weight),
                 report->victim.stat.name, report->victim.pid);
        break;
    case REPORT_NO_VICTIM:
    case REPORT_FUTILE:
        report_no_kill(report);
        break;
    case REPORT_GONE:
        report_gone(m, report);
        break;
    case REPORT_REAPED:
        log_debug("Process %d was reaped in %" PRIu64 "ms", report->pid, report->elapsed / USEC_PER_MSEC);
        break;
    case REPORT_STUCK:
        log_warning("Process %d is still there %" PRIu64
                    "ms after its kill; no longer counting on its memory",
                    report->pid, report->elapsed / USEC_PER_MSEC);
        break;
    case REPORT_PRESSURE:
        if (report->level > m->pressure) {
            low_memory_monitor_warn(m->daemon, report->level);
            pressure_socket_notify(m->pressure_socket);
        }
        m->pressure = report->level;
        log_debug("Pressure is %s", level_name(m->pressure));
        manager_emit_changed(m, "Pressure");
        break;
    case REPORT_BAD_SAMPLE:
        log_warning_errno(report->error, "Dropping samples, since %s makes no sense: %m", report->file);
        break;
    case REPORT_MARKED:
        report_marked(m, report);
        break;
    case REPORT_LIMITED:
        limit_lookup_start(&m->limit_lookup, report->pid);
        break;
    case REPORT_SCANNED:
        manager_take_scan(m);
        break;
    case REPORT_UNIT_SCORES: /* every drain ends with those */
        break;
    case REPORT_OOM_KILL:
        (void) kernel_kills_check(&m->kernel_kills);
        break;
    case REPORT_HANG:
        log_warning("lmkd watchdog timed out!");
        break;
    }
}

void reporter_drain(Manager *m) {
    ReportQueue *reports = &m->shared.reports;
    eventfd_t count;
    Report report;

    (void) eventfd_read(reports->fd, &count);
    while (report_queue_take(reports, &report))
        handle(m, &report);
    unit_lookup_advance(&m->unit_lookup);

    unsigned lost = report_queue_take_lost(reports);
    if (lost > 0)
        log_warning("%u reports of the kill path were lost while the main thread was held up", lost);
}

static int on_reports(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    reporter_drain(userdata);
    return 0;
}

int reporter_start(Manager *m) {
    int r = kernel_kills_init(&m->kernel_kills, m->daemon->event, on_kernel_kill, m);
    if (r >= 0)
        r = sd_event_add_io(m->daemon->event, &m->report_source, m->shared.reports.fd, EPOLLIN, on_reports,
                            m);

    /* Ahead of clients, however busy they are. */
    return r < 0 ? r : sd_event_source_set_priority(m->report_source, SD_EVENT_PRIORITY_IMPORTANT);
}
