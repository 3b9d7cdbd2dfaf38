#include "api/arbitration.h"

#include <sys/inotify.h>

#include "api/reporter.h"
#include "base/log.h"
#include "control/kill-spool.h"

#define REASON_MAX 64
/* Longer than a heap dump takes. After that the other daemon has evidently changed its mind. */
#define PENDING_KILL_TIMEOUT (60 * USEC_PER_SEC)

static KillOutcome kill_on_request(Manager *m, const Process *process, const char *reason,
                                   const Record *details) {
    _cleanup_(record_done) Record record = { 0 };
    usec_t deadline = record_get_u64(details, "deadline_usec");
    Victim victim;

    pending_kills_drop(&m->shared.pending_kills, process->pid);
    int r = selector_inspect(&m->selector, process, &victim);
    if (r < 0)
        return r == -ESRCH ? OUTCOME_ALREADY_DYING : OUTCOME_REFUSED;

    /* The requester has stopped waiting and decided alone, and its grounds may be long gone. */
    if (deadline != 0 && now_usec() >= deadline)
        return process_is_dying(process) ? OUTCOME_ALREADY_DYING : OUTCOME_REFUSED;

    KillOutcome outcome =
        selector_execute(&m->selector, &victim, process, record_get_u64(details, "owns_cgroup"));
    cross_thread_wake_killer(&m->shared);

    victim_describe_kill(&victim, record_get_string(details, "requester"), reason,
                         record_get_string(details, "text"), &record);
    record_merge(&record, details);
    if (outcome == OUTCOME_KILLED)
        reporter_announce_kill(m, &record);
    else if (outcome == OUTCOME_DRY_RUN) {
        reporter_remember_dry_run(m, &record);
        victim_log_kill(&record, true);
    } else if (outcome == OUTCOME_REFUSED)
        log_info("Not killing '%s' (%d) for %s: %s", victim.stat.name, victim.pid,
                 record_get_string(details, "requester"), victim.refusal);
    return outcome;
}

int method_request_kill(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    _cleanup_(process_close) Process process = PROCESS_NULL;
    _cleanup_(record_done) Record details = { 0 };
    Manager *m = userdata;
    const char *reason;
    ProcStat stat;
    Caller caller;
    int fd, r;

    if ((r = access_check_root(&m->daemon->callers, message, &caller, error)) < 0 ||
        (r = sd_bus_message_read(message, "hs", &fd, &reason)) < 0 ||
        (r = record_read(&details, message)) < 0)
        return r;
    if (!reason[0] || strlen(reason) > REASON_MAX)
        return sd_bus_error_setf(error, SD_BUS_ERROR_INVALID_ARGS, "A reason has 1 to %d bytes.", REASON_MAX);

    r = process_from_pidfd(&process, fd);
    if (r == -EBADF)
        return sd_bus_error_set(error, SD_BUS_ERROR_INVALID_ARGS, "The file descriptor is not a pidfd.");
    if (r < 0 && r != -ESRCH)
        return r;

    if (!record_get_string(&details, "requester")[0])
        record_set_string(&details, "requester", proc_read_stat(caller.pid, &stat) >= 0 ? stat.name : "root");
    KillOutcome outcome = r < 0 ? OUTCOME_ALREADY_DYING : kill_on_request(m, &process, reason, &details);
    return sd_bus_reply_method_return(message, "s", kill_outcome_name(outcome));
}

/* Signals carry no pidfd, but a process that started after the signal was sent cannot be the one it means. */
static int open_subject(const Record *record, Process *ret) {
    int r = process_open(ret, record_get_i32(record, "pid"));

    /* Start times go on during a suspend, and ours do not. */
    usec_t sent =
        record_get_u64(record, "time_usec") + saturating_sub(clock_usec(CLOCK_BOOTTIME), now_usec());
    if (r >= 0 && ticks_to_usec(ret->start_time) > sent)
        return -ESRCH;
    return r;
}

/* The peer has logged and signalled this kill. The record is ours to keep, and the memory to wait for. */
static void note_kill(Manager *m, Record *record) {
    _cleanup_(process_close) Process process = PROCESS_NULL;

    reporter_remember_kill(m, record);
    if (open_subject(record, &process) < 0 || !process_is_dying(&process))
        return;
    dying_add(&m->shared.dying, &process, &(ProcStatus){ .anon = record_get_u64(record, "anon_bytes") }, 0);
    reaper_submit(&m->shared.reaper, &process);
    cross_thread_wake_killer(&m->shared);
}

static int on_spooled(sd_event_source *source, const struct inotify_event *event, void *userdata) {
    for (unsigned n = 0; n <= KILL_SPOOL_MAX; n++) {
        _cleanup_(record_done) Record record = { 0 };

        int r = kill_spool_take(&record);
        if (r == 0)
            break;
        if (r < 0)
            log_warning_errno(r, "Cannot read the record of another daemon's kill: %m");
        else if (record_get_u64(&record, "dry_run"))
            reporter_remember_dry_run(userdata, &record);
        else
            note_kill(userdata, &record);
    }
    return 0;
}

static void note_breach(Manager *m, const char *requester, const Record *record) {
    _cleanup_(process_close) Process process = PROCESS_NULL;

    if (!streq(record_get_string(record, "action"), "kill") || open_subject(record, &process) < 0)
        return;

    PendingKill entry = {
        .pid = process.pid,
        .start_time = process.start_time,
        .until = now_usec() + PENDING_KILL_TIMEOUT,
        .owns_cgroup = record_get_u64(record, "owns_cgroup"),
    };
    string_copy(entry.requester, sizeof entry.requester, requester);
    text_sanitize(entry.reason, sizeof entry.reason, record_get_string(record, "reason"));
    text_sanitize(entry.text, sizeof entry.text, record_get_string(record, "text"));
    pending_kills_add(&m->shared.pending_kills, &entry);
}

static void on_peer_signal(sd_bus_message *message, void *userdata) {
    _cleanup_(record_done) Record record = { 0 };
    Manager *m = userdata;
    uint32_t pid;

    if (sd_bus_message_is_signal(message, PMGD_BUS_NAME, "KillCalledOff")) {
        if (sd_bus_message_read(message, "u", &pid) > 0)
            pending_kills_drop(&m->shared.pending_kills, (pid_t) pid);
        return;
    }

    if (sd_bus_message_is_signal(message, PMGD_BUS_NAME, "LimitExceeded") &&
        sd_bus_message_skip(message, "uss") > 0 && record_read(&record, message) > 0)
        note_breach(m, "pmgd", &record);
}

/* A pmgd that starts again decides again. */
static void on_pmgd_changed(bool present, void *userdata) {
    Manager *m = userdata;

    pending_kills_drop(&m->shared.pending_kills, 0);
}

int arbitration_start(Manager *m) {
    char path[PATH_MAX];

    m->pmgd =
        (Peer){ .name = PMGD_BUS_NAME, .changed = on_pmgd_changed, .signal = on_peer_signal, .userdata = m };

    int r =
        sd_event_add_inotify(m->daemon->event, NULL, kill_spool_directory(path), IN_MOVED_TO, on_spooled, m);
    if (r < 0)
        log_warning_errno(r, "Cannot watch %s, so the other daemons' own kills will not be listed: %m", path);
    else
        on_spooled(NULL, NULL, m);
    return peer_watch(&m->pmgd, m->daemon);
}
