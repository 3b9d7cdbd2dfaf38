#include "scan.h"

#include <fcntl.h>

#include "array.h"
#include "fileio.h"
#include "procfs.h"

static bool pid_list_contains(const PidList *list, pid_t pid) {
    for (size_t i = list->n; i > 0; i--)
        if (list->pids[i - 1] == pid)
            return true;
    return false;
}

int pid_list_add(PidList *list, pid_t pid) {
    if (pid_list_contains(list, pid))
        return 0;

    pid_t *slot = ARRAY_APPEND(list->pids, list->n);
    if (!slot)
        return -ENOMEM;
    *slot = pid;
    return 0;
}

void pid_list_done(PidList *list) {
    free(list->pids);
    *list = (PidList){ 0 };
}

int scan_set_commands(Scan *scan, const Config *config) {
    for (size_t i = 0; i < config->n_targets; i++) {
        char **slot = ARRAY_APPEND(scan->commands, scan->n_commands);
        if (!slot || !(*slot = strdup(config->targets[i].command)))
            return -ENOMEM;
    }
    return 0;
}

static bool has_wanted_name(Scan *scan, pid_t pid, char ret[static COMMAND_MAX]) {
    scan->reading = pid;
    int r = proc_read_argv0(pid, ret, COMMAND_MAX);
    scan->reading = 0;

    if (r < 0 || strlen(ret) == COMMAND_MAX - 1) /* cut off, so its end is unknown */
        return false;
    for (size_t i = 0; i < scan->n_commands; i++)
        if (command_matches(scan->commands[i], ret))
            return true;
    return false;
}

static int look_at(Scan *scan, pid_t pid) {
    Sighting seen = { .pid = pid };
    ProcStatus status;
    ProcStat stat;

    if (pid_list_contains(&scan->avoid, pid) || !has_wanted_name(scan, pid, seen.argv0))
        return 0;

    /* The name is read again after the start time, or it could be that of the pid's previous owner. */
    if (proc_read_stat(pid, &stat) < 0 || stat.exiting || proc_read_status(pid, &status) < 0 ||
        status.killed || !has_wanted_name(scan, pid, seen.argv0))
        return 0;
    seen.start_time = stat.start_time;
    seen.uid = status.uid;

    Sighting *slot = ARRAY_APPEND(scan->sightings, scan->n_sightings);
    if (!slot)
        return -ENOMEM;
    *slot = seen;
    return 0;
}

static int by_age(const void *a, const void *b) {
    const Sighting *x = a, *y = b;

    return x->start_time != y->start_time ? (x->start_time < y->start_time ? -1 : 1) : x->pid - y->pid;
}

int scan_run(Scan *scan) {
    _cleanup_(dir_scan_close) DirScan proc = DIR_SCAN_NULL;
    int r = 0;

    if (scan->everyone) {
        r = dir_scan_open(&proc, AT_FDCWD, "/proc");
        for (pid_t pid; r >= 0 && (pid = dir_scan_next_pid(&proc)) > 0;)
            r = look_at(scan, pid);
    } else
        for (size_t i = 0; r >= 0 && i < scan->only.n; i++)
            r = look_at(scan, scan->only.pids[i]);

    if (scan->n_sightings > 1)
        qsort(scan->sightings, scan->n_sightings, sizeof(Sighting), by_age);
    return r;
}

void scan_done(Scan *scan) {
    for (size_t i = 0; i < scan->n_commands; i++)
        free(scan->commands[i]);
    free(scan->commands);
    free(scan->sightings);
    pid_list_done(&scan->only);
    pid_list_done(&scan->avoid);
}
