#include "inspect/survey.h"

#include <fcntl.h>

#include "base/fileio.h"
#include "cli/arguments.h"
#include "kernel/score-mark.h"

#define SEE_ALL " Run this as root to see them all."

void surveyed_process_describe(const SurveyedProcess *process, Record *record) {
    record_set_u32(record, "pid", (uint32_t) process->pid);
    record_set_string(record, "name", process->name);
    record_set_u32(record, "uid", process->uid);
    record_set_i32(record, "score", process->score);
}

int surveyed_process_read_footprint(const SurveyedProcess *process, Footprint *ret) {
    int r = smaps_rollup_read(process->thread, ret);

    if (r >= 0)
        ret->vss = process->vss;
    return r;
}

static int visit_pid(pid_t pid, SurveyVisitor visit, void *userdata) {
    SurveyedProcess process = { .pid = pid };
    ProcStatus status;
    ProcStat stat;

    int r = proc_read_stat(pid, &stat);
    if (r < 0)
        return r;
    if (stat.kernel_thread)
        return -ESRCH;

    r = smaps_find_thread(pid, &process.thread, &process.vss);
    if (r >= 0)
        r = score_mark_read_own(pid, &process.score);
    if (r >= 0)
        r = proc_read_status(pid, &status);
    if (r < 0)
        return r;
    process.uid = status.uid;
    string_copy(process.name, sizeof process.name, stat.name);

    /* The files of a process that has begun to exit pass to root, which is no lack of permission. */
    r = visit(&process, userdata);
    return r == -EACCES && smaps_find_thread(pid, &process.thread, &process.vss) == -ESRCH ? -ESRCH : r;
}

static bool is_denial(int error) {
    return error == -EACCES || error == -EPERM;
}

/* Root too can be refused: by a security module, or in a container. */
static const char *advice(const char *text) {
    return geteuid() != 0 ? text : "";
}

static int log_failure(int error, pid_t pid) {
    if (error == -EOPNOTSUPP)
        return log_error_errno(error, "This needs a kernel with CONFIG_PROC_PAGE_MONITOR.");
    if (is_denial(error))
        return log_error_errno(error, "No permission to look at process %d.%s", pid,
                               advice(" Run this as root."));
    return log_error_errno(error, "Cannot read the memory of process %d: %m", pid);
}

int survey_all(SurveyVisitor visit, void *userdata) {
    _cleanup_(dir_scan_close) DirScan scan = DIR_SCAN_NULL;
    bool saw_init = false;
    unsigned denied = 0;

    int r = dir_scan_open(&scan, AT_FDCWD, "/proc");
    if (r < 0)
        return log_error_errno(r, "Cannot open /proc: %m");

    for (pid_t pid; (pid = dir_scan_next_pid(&scan)) > 0;) {
        saw_init |= pid == 1;
        r = visit_pid(pid, visit, userdata);
        if (is_denial(r))
            denied++;
        else if (r < 0 && r != -ESRCH)
            return log_failure(r, pid);
    }

    if (!saw_init)
        log_warning("/proc hides other users' processes.%s", advice(SEE_ALL));
    else if (denied > 0)
        log_warning("No permission to look at %u process%s.%s", denied, denied == 1 ? "" : "es",
                    advice(SEE_ALL));
    return !saw_init || denied > 0;
}

int survey_one(const char *argument, SurveyVisitor visit, void *userdata) {
    ProcStat stat;
    pid_t pid;

    int r = argument_pid(argument, &pid);
    if (r < 0)
        return r;

    r = visit_pid(pid, visit, userdata);
    if (r != -ESRCH)
        return r < 0 ? log_failure(r, pid) : 0;
    if (proc_read_stat(pid, &stat) < 0)
        return log_error_errno(r, "There is no process %d.", pid);
    return log_error_errno(r, "Process %d has no memory: it %s.", pid,
                           stat.kernel_thread ? "is a kernel thread" : "has exited");
}
