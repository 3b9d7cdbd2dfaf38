/* What users' sessions say of their own apps. Anyone may make such a report: a list of processes, each with a
 * word whose meaning is the daemon's. It replaces the caller's last one, and ends when the calling process
 * does. Reports are not stored, so the caller repeats its own when the daemon is back after a restart. */
#pragma once

#include "daemon/daemon.h"

#define REPORTED_APPS_MAX 1024
/* So that no user can take all of the above. */
#define REPORTED_APPS_PER_UID_MAX 256

typedef struct ReportedApp {
    pid_t pid;
    uint64_t start_time;
    const void *meaning;
} ReportedApp;

typedef struct SessionReport {
    struct SessionReport *next;
    struct SessionReports *reports;
    Process caller;
    uid_t uid;
    sd_event_source *exit_watch;
    ReportedApp *apps;
    size_t n_apps;
} SessionReport;

/* Starts zeroed but for its last three fields. */
typedef struct SessionReports {
    SessionReport *first; /* the newest */
    /* Returns what a word means, which must last; or sets the error and returns NULL. */
    const void *(*parse)(const char *word, sd_bus_error *error);
    /* Called before the caller gets its reply. */
    void (*changed)(void *userdata);
    void *userdata;
} SessionReports;

/* Serves a call with the argument a(us), and replies to it. A process that has exited is left out. So is one
 * that is not the caller's, and then the reply is an error although the rest of the report holds. */
int session_reports_take(SessionReports *reports, Daemon *daemon, uid_t min_uid, sd_bus_message *call,
                         sd_bus_error *error);
/* Does not call changed(). */
void session_reports_done(SessionReports *reports);

/* The newest word on a process, or NULL. */
const ReportedApp *session_reports_find(const SessionReports *reports, const Process *process);
