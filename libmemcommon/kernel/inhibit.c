#include "kernel/inhibit.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>

#include "base/fileio.h"
#include "base/text.h"

static void inhibit_path(char ret[static PATH_MAX], pid_t pid, uint64_t start_time) {
    snprintf(ret, PATH_MAX, "%s/inhibit/%d-%" PRIu64, runtime_directory(), pid, start_time);
}

static bool is_locked(int fd) {
    struct flock lock = { .l_type = F_WRLCK };

    return fcntl(fd, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}

/* Removes the files of inhibitions that have ended, and counts the others. */
static unsigned sweep(DirScan *scan) {
    unsigned held = 0;

    for (const char *name; (name = dir_scan_next(scan, NULL));) {
        _cleanup_close_ int fd = openat(scan->fd, name, O_RDONLY | O_CLOEXEC);
        if (fd >= 0 && is_locked(fd))
            held++;
        else if (fd >= 0)
            unlinkat(scan->fd, name, 0);
    }
    return held;
}

int inhibit_take(const Process *process, const char *why) {
    _cleanup_(dir_scan_close) DirScan scan = DIR_SCAN_NULL;
    char path[PATH_MAX], text[INHIBIT_WHY_MAX];

    snprintf(path, sizeof path, "%s/inhibit", runtime_directory());
    if (mkdir(path, 0700) < 0 && errno != EEXIST)
        return negative_errno();
    int r = dir_scan_open(&scan, AT_FDCWD, path);
    if (r < 0)
        return r;

    /* Another daemon's sweep must not find our file between its creation and its lock. If that daemon is
     * stopped while it holds the directory, the small risk is better than a hang. */
    for (int tries = 0; tries < 100 && flock(scan.fd, LOCK_EX | LOCK_NB) < 0; tries++)
        usleep(1000);
    if (sweep(&scan) >= INHIBITORS_MAX)
        return -ENOBUFS;

    inhibit_path(path, process->pid, process->start_time);
    text_sanitize(text, sizeof text, why);
    _cleanup_close_ int writer = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    if (writer < 0 || write(writer, text, strlen(text)) < 0)
        return negative_errno();

    _cleanup_close_ int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0 || fcntl(fd, F_OFD_SETLK, &(struct flock){ .l_type = F_RDLCK }) < 0)
        return negative_errno();
    return TAKE_FD(fd);
}

bool inhibit_is_held(pid_t pid, uint64_t start_time, char ret_why[INHIBIT_WHY_MAX]) {
    char path[PATH_MAX];

    inhibit_path(path, pid, start_time);
    _cleanup_close_ int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0 || !is_locked(fd))
        return false;
    if (ret_why && read_fd_into(fd, ret_why, INHIBIT_WHY_MAX) < 0)
        ret_why[0] = 0;
    return true;
}

void inhibit_foreach(void (*visitor)(pid_t pid, void *userdata), void *userdata) {
    _cleanup_(dir_scan_close) DirScan scan = DIR_SCAN_NULL;
    char path[PATH_MAX];

    snprintf(path, sizeof path, "%s/inhibit", runtime_directory());
    if (dir_scan_open(&scan, AT_FDCWD, path) < 0)
        return;

    for (pid_t pid; (pid = dir_scan_next_pid(&scan)) > 0;) {
        ProcStat stat;

        if (proc_read_stat(pid, &stat) >= 0 && inhibit_is_held(pid, stat.start_time, NULL))
            visitor(pid, userdata);
    }
}
