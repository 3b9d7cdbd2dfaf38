/* The methods about kills: those that were, and those that a caller wants. */
#include "bus.h"
#include "log.h"
#include "reporter.h"

#define REASON_MAX 64

int method_get_kill_count(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    Manager *m = userdata;
    int32_t min, max;

    int r = sd_bus_message_read(message, "ii", &min, &max);
    return r < 0 ? r : sd_bus_reply_method_return(message, "u", history_count(&m->history, min, max));
}

typedef struct KillList {
    sd_bus_message *reply;
    int result;
} KillList;

static void append_kill(const char *key, const Record *record, void *userdata) {
    KillList *list = userdata;

    if (list->result >= 0)
        list->result = record_append(record, list->reply);
}

int method_list_kills(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *reply = NULL;
    Manager *m = userdata;
    int r;

    if ((r = access_check(&m->daemon->access, message, NULL, error)) < 0 ||
        (r = reply_list_begin(message, &reply)) < 0)
        return r;

    KillList list = { .reply = reply };
    r = history_foreach(&m->history, append_kill, &list);
    return r < 0 ? r : list.result < 0 ? list.result : reply_list_send(reply);
}

static KillOutcome kill_on_request(Manager *m, const Process *process, const char *reason,
                                   const Record *details) {
    _cleanup_(record_done) Record record = { 0 };
    usec_t deadline = record_get_u64(details, "deadline_usec");
    Victim victim;

    int r = hunter_inspect(&m->hunter, process, &victim);
    if (r < 0)
        return r == -ESRCH ? OUTCOME_ALREADY_DYING : OUTCOME_REFUSED;

    /* The requester has stopped waiting and decided alone, and its grounds may be long gone. */
    if (deadline != 0 && now_usec() >= deadline)
        return process_is_dying(process) ? OUTCOME_ALREADY_DYING : OUTCOME_REFUSED;

    KillOutcome outcome =
        hunter_execute(&m->hunter, &victim, process, record_get_u64(details, "owns_cgroup"));
    shared_wake_killer(&m->shared);

    victim_describe_kill(&victim, record_get_string(details, "requester"), reason,
                         record_get_string(details, "text"), &record);
    record_merge(&record, details);
    if (outcome == OUTCOME_KILLED)
        reporter_announce_kill(m, &record);
    else if (outcome == OUTCOME_DRY_RUN)
        victim_log_kill(&record, true);
    else if (outcome == OUTCOME_REFUSED)
        log_info("Not killing '%s' (%d) for %s: %s", victim.stat.name, victim.pid,
                 record_get_string(details, "requester"),
                 victim_protection(&victim) ?: "it cannot be signalled");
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

    if ((r = access_identify(&m->daemon->access, message, &caller, error)) < 0)
        return r;
    if (caller.uid != 0)
        return sd_bus_error_set(error, SD_BUS_ERROR_ACCESS_DENIED, "Only root may request a kill.");
    if ((r = sd_bus_message_read(message, "hs", &fd, &reason)) < 0 ||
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
