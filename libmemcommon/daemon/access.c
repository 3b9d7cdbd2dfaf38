#include "daemon/access.h"

#include "base/constants.h"

int access_identify(const Callers *callers, sd_bus_message *message, Caller *ret, sd_bus_error *error) {
    const Caller *caller = callers_find(callers, message);

    if (!caller) {
        sd_bus_error_set(error, SD_BUS_ERROR_ACCESS_DENIED, "The caller is not known.");
        return -EACCES;
    }
    if (ret)
        *ret = *caller;
    return 0;
}

int access_check(const Callers *callers, sd_bus_message *message, Caller *ret, sd_bus_error *error) {
    const Caller *caller = callers_find(callers, message);

    if (caller && caller->uid != 0 && !caller->in_group)
        return sd_bus_error_setf(error, SD_BUS_ERROR_ACCESS_DENIED,
                                 "Only root and the group " MEMWARDEN_GROUP " may call %s.",
                                 sd_bus_message_get_member(message));
    return access_identify(callers, message, ret, error);
}

int access_check_root(const Callers *callers, sd_bus_message *message, Caller *ret, sd_bus_error *error) {
    const Caller *caller = callers_find(callers, message);

    if (caller && caller->uid != 0)
        return sd_bus_error_setf(error, SD_BUS_ERROR_ACCESS_DENIED, "Only root may call %s.",
                                 sd_bus_message_get_member(message));
    return access_identify(callers, message, ret, error);
}

int access_open_process(uid_t caller, uid_t min_uid, uint32_t pid, Process *ret, sd_bus_error *error) {
    _cleanup_(process_close) Process process = PROCESS_NULL;
    ProcStatus status = { 0 };

    int r = process_open(&process, (pid_t) pid);
    if (r >= 0)
        r = proc_read_status(process.pid, &status);
    if (r == -EINVAL)
        return sd_bus_error_setf(error, BUS_ERROR_NO_SUCH_PROCESS,
                                 "%" PRIu32 " is the id of a thread, not of a process.", pid);
    if (r == -ESRCH || (r >= 0 && process_has_exited(&process)))
        return sd_bus_error_setf(error, BUS_ERROR_NO_SUCH_PROCESS,
                                 "There is no process with the pid %" PRIu32 ".", pid);
    if (r < 0)
        return sd_bus_error_set_errnof(error, r, "Cannot open process %" PRIu32 ": %m", pid);

    if (!access_allows(caller, min_uid, status.uid))
        return sd_bus_error_setf(
            error, SD_BUS_ERROR_ACCESS_DENIED,
            "Process %" PRIu32 " is a system process (uid %u), which only root may change.", pid, status.uid);
    if (pid == 1 || !status.has_memory)
        return sd_bus_error_setf(error, BUS_ERROR_PROTECTED, "Process %" PRIu32 " is %s.", pid,
                                 pid == 1 ? "PID 1" : "a kernel thread, or exiting");

    *ret = process;
    process.fd = -EBADF;
    return 0;
}

int access_check_score(int32_t score, sd_bus_error *error) {
    if (score < SCORE_MIN || score > SCORE_MAX)
        return sd_bus_error_setf(error, BUS_ERROR_INVALID_SCORE,
                                 "The score %" PRIi32 " is not in the range -1000 to 1000.", score);
    return 0;
}
