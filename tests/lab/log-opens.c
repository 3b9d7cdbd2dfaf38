/* For LD_PRELOAD: appends a line to the file $LOG_OPENS for each open(): the thread's name, r or w, and the
 * path. */
#undef _FILE_OFFSET_BITS
#undef _TIME_BITS
#undef _FORTIFY_SOURCE
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

static long log_fd = -1;

__attribute__((constructor)) static void open_log(void) {
    log_fd =
        syscall(SYS_openat, AT_FDCWD, getenv("LOG_OPENS"), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0600);
}

static int logged_open(int folder, const char *path, int flags, va_list rest) {
    char thread[16] = "", line[PATH_MAX + 32];
    mode_t mode = (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(rest, mode_t) : 0;

    prctl(PR_GET_NAME, thread);
    int n = snprintf(line, sizeof line, "%s %c %.4000s\n", thread, flags & O_ACCMODE ? 'w' : 'r', path);
    (void) syscall(SYS_write, log_fd, line, n);
    return (int) syscall(SYS_openat, folder, path, flags | O_LARGEFILE, mode);
}

int open64(const char *path, int flags, ...) {
    va_list rest;

    va_start(rest, flags);
    int fd = logged_open(AT_FDCWD, path, flags, rest);
    va_end(rest);
    return fd;
}

int openat64(int folder, const char *path, int flags, ...) {
    va_list rest;

    va_start(rest, flags);
    int fd = logged_open(folder, path, flags, rest);
    va_end(rest);
    return fd;
}
