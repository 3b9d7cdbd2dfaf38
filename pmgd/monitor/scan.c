#include "monitor/scan.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>

#include "base/array.h"
#include "base/fileio.h"
#include "kernel/procfs.h"

/* The kernel keeps this much of a program's name. */
#define COMM_LENGTH 15

static bool pid_set_contains(const PidSet *list, pid_t pid) {
    for (size_t i = list->n; i > 0; i--)
        if (list->pids[i - 1] == pid)
            return true;
    return false;
}

int pid_set_add(PidSet *list, pid_t pid) {
    if (pid_set_contains(list, pid))
        return 0;

    pid_t *slot = ARRAY_APPEND(list->pids, list->n);
    if (!slot)
        return -ENOMEM;
    *slot = pid;
    return 0;
}

void pid_set_done(PidSet *list) {
    free(list->pids);
    *list = (PidSet){ 0 };
}

static char *read_program(pid_t pid) {
    char program[PATH_MAX];

    return proc_read_program(pid, program) < 0 ? NULL : strdup(program);
}

int found_process_copy(FoundProcess *ret, const FoundProcess *found) {
    *ret = *found;
    return found->program && !(ret->program = strdup(found->program)) ? -ENOMEM : 0;
}

void found_process_done(FoundProcess *found) {
    free(TAKE_PTR(found->program));
}

bool found_process_is_outdated(const FoundProcess *found) {
    _cleanup_free_ char *program = read_program(found->pid);

    return program && found->program && !streq(program, found->program);
}

int scan_set_commands(TargetScan *scan, const Config *config) {
    for (size_t i = 0; i < config->n_targets; i++) {
        char **slot = ARRAY_APPEND(scan->commands, scan->n_commands);
        if (!slot || !(*slot = strdup(config->targets[i].command)))
            return -ENOMEM;
    }
    return 0;
}

static bool is_refusal(int error) {
    return error == -EACCES || error == -EPERM;
}

/* Returns 1 if argv[0] is wanted. */
static int read_name(TargetScan *scan, pid_t pid, char ret[static COMMAND_MAX]) {
    scan->reading = pid;
    int r = proc_read_argv0(pid, ret, COMMAND_MAX);
    scan->reading = 0;

    if (r < 0 || strlen(ret) == COMMAND_MAX - 1) /* cut off, so its end is unknown */
        return r;
    for (size_t i = 0; i < scan->n_commands; i++)
        if (command_matches(scan->commands[i], ret))
            return 1;
    return 0;
}

/* Where argv[0] is hidden from us, a comm that fits a target is worth a word to the operator. */
static bool guess_name(const TargetScan *scan, pid_t pid, char ret[static COMMAND_MAX]) {
    ProcStat stat;

    if (proc_read_stat(pid, &stat) < 0)
        return false;
    for (size_t i = 0; i < scan->n_commands; i++)
        if (strncmp(path_name(scan->commands[i]), stat.name, COMM_LENGTH) == 0) {
            string_copy(ret, COMMAND_MAX, scan->commands[i]);
            return true;
        }
    return false;
}

static uid_t guess_uid(pid_t pid) {
    char path[32];
    struct stat st;

    snprintf(path, sizeof path, "/proc/%d", pid);
    return stat(path, &st) < 0 ? UID_ANY : st.st_uid;
}

/* For a process whose name is wanted. Returns 0 if it is on its way out. */
static int identify(TargetScan *scan, FoundProcess *seen) {
    ProcStatus status;
    ProcStat stat;
    int r;

    if ((r = proc_read_stat(seen->pid, &stat)) < 0 || (r = proc_read_status(seen->pid, &status)) < 0)
        return r;
    seen->start_time = stat.start_time;
    /* The real uid. Android takes the owner of /proc/PID, which is root for any process that is not dumpable
     * or runs a setuid program. */
    seen->uid = status.uid;
    seen->program = read_program(seen->pid);
    /* The name is read again after these, or it could be that of an earlier program or owner of the pid. */
    return stat.exiting || status.killed ? 0 : read_name(scan, seen->pid, seen->argv0);
}

static int look_at(TargetScan *scan, pid_t pid) {
    _cleanup_(found_process_done) FoundProcess seen = { .pid = pid };

    if (pid_set_contains(&scan->avoid, pid))
        return 0;

    int r = read_name(scan, pid, seen.argv0);
    if (r > 0)
        r = identify(scan, &seen);
    else if (!is_refusal(r) || !guess_name(scan, pid, seen.argv0))
        return 0;

    if (is_refusal(r)) {
        seen.error = r;
        seen.uid = guess_uid(pid);
    } else if (r <= 0)
        return 0;

    FoundProcess *slot = ARRAY_APPEND(scan->found, scan->n_found);
    if (!slot)
        return -ENOMEM;
    *slot = seen;
    seen.program = NULL;
    return 0;
}

static int by_age(const void *a, const void *b) {
    const FoundProcess *x = a, *y = b;

    return CMP(x->start_time, y->start_time) ?: x->pid - y->pid;
}

int scan_run(TargetScan *scan) {
    _cleanup_(dir_scan_close) DirScan proc = DIR_SCAN_NULL;
    int r = 0;

    if (scan->everyone) {
        r = dir_scan_open(&proc, AT_FDCWD, "/proc");
        for (pid_t pid; r >= 0 && (pid = dir_scan_next_pid(&proc)) > 0;)
            r = look_at(scan, pid);
    } else
        for (size_t i = 0; r >= 0 && i < scan->only.n; i++)
            r = look_at(scan, scan->only.pids[i]);

    if (scan->n_found > 1)
        qsort(scan->found, scan->n_found, sizeof(FoundProcess), by_age);
    return r;
}

void scan_done(TargetScan *scan) {
    for (size_t i = 0; i < scan->n_commands; i++)
        free(scan->commands[i]);
    free(scan->commands);
    FOREACH_ARRAY(found, scan->found, scan->n_found)
        found_process_done(found);
    free(scan->found);
    pid_set_done(&scan->only);
    pid_set_done(&scan->avoid);
}
