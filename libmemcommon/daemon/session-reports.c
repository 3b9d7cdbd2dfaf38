#include "daemon/session-reports.h"

#include "base/array.h"
#include "base/constants.h"
#include "base/quota.h"

static SessionReport *report_free(SessionReport *report) {
    sd_event_source_disable_unref(report->exit_watch);
    process_close(&report->caller);
    free(report->apps);
    free(report);
    return NULL;
}

DEFINE_CLEANUP(SessionReport *, report_free);

static void report_remove(SessionReport *report) {
    LIST_REMOVE(report->reports->first, report);
    report_free(report);
}

static int on_caller_exited(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    SessionReport *report = userdata;
    SessionReports *reports = report->reports;

    report_remove(report);
    reports->changed(reports->userdata);
    return 0;
}

static SessionReport *find_report(const SessionReports *reports, pid_t caller) {
    SessionReport *report = reports->first;

    while (report && report->caller.pid != caller)
        report = report->next;
    return report;
}

/* How many apps the caller may report. */
static size_t room_for(const SessionReports *reports, const Caller *caller) {
    size_t all = 0, own = 0;

    for (const SessionReport *report = reports->first; report; report = report->next)
        if (report->caller.pid != caller->pid) {
            all += report->n_apps;
            own += report->uid == caller->uid ? report->n_apps : 0;
        }
    return quota_room((QuotaSize){ REPORTED_APPS_MAX, REPORTED_APPS_PER_UID_MAX }, caller->uid, all, own);
}

/* Sets the error for the first process that is not the caller's. */
static int add_app(SessionReport *report, const Caller *caller, uid_t min_uid, uint32_t pid,
                   const void *meaning, sd_bus_error *refusal) {
    _cleanup_(process_close) Process process = PROCESS_NULL;
    ProcStatus status;

    if (pid <= 1 || pid > INT32_MAX || process_open(&process, (pid_t) pid) < 0 ||
        proc_read_status(process.pid, &status) < 0 || !status.has_memory || process_verify(&process) < 0)
        return 0;

    if (!access_allows(caller->uid, caller->in_group ? min_uid : (uid_t) -1, status.uid)) {
        if (!sd_bus_error_is_set(refusal))
            sd_bus_error_setf(refusal, SD_BUS_ERROR_ACCESS_DENIED,
                              "Process %" PRIu32 " belongs to another user (uid %u).", pid, status.uid);
        return 0;
    }

    ReportedApp *app = ARRAY_APPEND(report->apps, report->n_apps);
    if (!app)
        return -ENOMEM;
    *app = (ReportedApp){ process.pid, process.start_time, meaning };
    return 0;
}

static int report_read(SessionReport *report, const Caller *caller, uid_t min_uid, sd_bus_message *call,
                       sd_bus_error *refusal, sd_bus_error *error) {
    size_t room = room_for(report->reports, caller);
    const char *word;
    uint32_t pid;

    int r = sd_bus_message_enter_container(call, 'a', "(us)");
    for (size_t n = 0; r >= 0 && (r = sd_bus_message_read(call, "(us)", &pid, &word)) > 0; n++) {
        if (n == room)
            return sd_bus_error_setf(error, SD_BUS_ERROR_LIMITS_EXCEEDED,
                                     "At most %d apps can be reported, and %d by one user.",
                                     REPORTED_APPS_MAX, REPORTED_APPS_PER_UID_MAX);

        const void *meaning = report->reports->parse(word, error);
        r = meaning ? add_app(report, caller, min_uid, pid, meaning, refusal) : -EINVAL;
    }
    return r;
}

int session_reports_take(SessionReports *reports, Daemon *daemon, uid_t min_uid, sd_bus_message *call,
                         sd_bus_error *error) {
    _cleanup_(sd_bus_error_free) sd_bus_error refusal = SD_BUS_ERROR_NULL;
    _cleanup_(report_freep) SessionReport *report = malloc(sizeof(SessionReport));
    Caller caller;
    int r;

    if (!report)
        return -ENOMEM;
    *report = (SessionReport){ .reports = reports, .caller = PROCESS_NULL };
    if ((r = access_identify(&daemon->callers, call, &caller, error)) < 0 ||
        (r = report_read(report, &caller, min_uid, call, &refusal, error)) < 0)
        return r;

    report->uid = caller.uid;
    if (process_open(&report->caller, caller.pid) < 0)
        return sd_bus_error_setf(
            error, BUS_ERROR_NO_SUCH_PROCESS,
            "A report lasts as long as the process that opened the connection, and that has exited.");
    r = sd_event_add_io(daemon->event, &report->exit_watch, report->caller.fd, EPOLLIN, on_caller_exited,
                        report);
    if (r < 0)
        return r;

    SessionReport *old = find_report(reports, caller.pid);
    if (old)
        report_remove(old);
    if (report->n_apps > 0) {
        report->next = reports->first;
        reports->first = TAKE_PTR(report);
    }
    reports->changed(reports->userdata);

    if (sd_bus_error_is_set(&refusal))
        (void) sd_bus_reply_method_error(call, &refusal);
    else
        (void) sd_bus_reply_method_return(call, NULL);
    return 1;
}

void session_reports_done(SessionReports *reports) {
    while (reports->first) {
        SessionReport *report = reports->first;

        reports->first = report->next;
        report_free(report);
    }
}

const ReportedApp *session_reports_find(const SessionReports *reports, const Process *process) {
    for (const SessionReport *report = reports->first; report; report = report->next)
        FOREACH_ARRAY(app, report->apps, report->n_apps)
            if (app->pid == process->pid && app->start_time == process->start_time)
                return app;
    return NULL;
}
