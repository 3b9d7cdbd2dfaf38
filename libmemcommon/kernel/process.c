#include "kernel/process.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#include "base/fileio.h"
#include "base/parse.h"

/* New system calls have one numbering on all architectures, apart from a constant offset. */
#ifndef SYS_process_mrelease
#define SYS_process_mrelease (SYS_pidfd_open + 14)
#endif

/* Takes the fd. */
static int process_adopt(Process *ret, pid_t pid, int fd) {
    Process process = { .pid = pid, .fd = fd };
    ProcStat stat;

    int r = proc_read_stat(pid, &stat);
    if (r >= 0)
        r = process_verify(&process);
    if (r < 0) {
        safe_close(fd);
        return r;
    }
    process.start_time = stat.start_time;
    *ret = process;
    return 0;
}

int process_open(Process *ret, pid_t pid) {
    if (pid <= 0)
        return -ESRCH;

    int fd = (int) syscall(SYS_pidfd_open, pid, 0);
    if (fd < 0)
        return errno == ENOENT ? -EINVAL : negative_errno(); /* kernels differ on a thread's id */
    return process_adopt(ret, pid, fd);
}

int process_reopen(Process *ret, pid_t pid, uint64_t start_time) {
    int r = process_open(ret, pid);
    if (r < 0)
        return r == -EINVAL ? -ESRCH : r;
    if (ret->start_time != start_time) {
        process_close(ret);
        return -ESRCH;
    }
    return 0;
}

int process_from_pidfd(Process *ret, int fd) {
    char path[48], text[512];
    uint64_t pid;

    snprintf(path, sizeof path, "/proc/self/fdinfo/%d", fd);
    ssize_t n = read_file_into(path, text, sizeof text);
    const char *p = n < 0 ? NULL : strstr(text, "\nPid:");
    if (!p)
        return -EBADF;

    /* -1 once it is reaped, 0 in a foreign pid namespace. */
    p += strlen("\nPid:");
    if (parse_next_u64(&p, &pid) < 0 || pid == 0)
        return -ESRCH;

    int copy = fcntl(fd, F_DUPFD_CLOEXEC, 3);
    return copy < 0 ? negative_errno() : process_adopt(ret, (pid_t) pid, copy);
}

int process_copy(Process *ret, const Process *process) {
    int fd = fcntl(process->fd, F_DUPFD_CLOEXEC, 3);
    if (fd < 0)
        return negative_errno();
    *ret = (Process){ .pid = process->pid, .fd = fd, .start_time = process->start_time };
    return 0;
}

void process_close(Process *process) {
    process->fd = safe_close(process->fd);
}

int process_signal(const Process *process, int signal) {
    return syscall(SYS_pidfd_send_signal, process->fd, signal, NULL, 0) < 0 ? negative_errno() : 0;
}

int process_verify(const Process *process) {
    int r = process_signal(process, 0);

    return r == -EPERM || r == -EACCES ? 0 : r;
}

bool process_has_exited(const Process *process) {
    struct pollfd p = { .fd = process->fd, .events = POLLIN };

    return poll(&p, 1, 0) > 0;
}

bool process_is_dying(const Process *process) {
    ProcStatus status;
    ProcStat stat;

    return (proc_read_status(process->pid, &status) >= 0 && status.killed) ||
           (proc_read_stat(process->pid, &stat) >= 0 && stat.exiting) || process_has_exited(process);
}

int process_release_memory(const Process *process) {
    return syscall(SYS_process_mrelease, process->fd, 0) < 0 ? negative_errno() : 0;
}

int thread_set_scheduler(pid_t thread, int policy, int priority) {
    /* The kernel's struct sched_param holds only the priority. */
    return syscall(SYS_sched_setscheduler, thread, policy, &priority) < 0 ? negative_errno() : 0;
}

int process_spawn(char *const argv[], char *const environment[], const int fds[static 3], pid_t *ret) {
    posix_spawn_file_actions_t files;
    posix_spawnattr_t attributes;
    sigset_t none, all;
    int r = 0;

    sigemptyset(&none);
    sigfillset(&all);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
    posix_spawn_file_actions_init(&files);
    for (int i = 0; r == 0 && i < 3; i++)
        r = fds[i] < 0 ? 0 : posix_spawn_file_actions_adddup2(&files, fds[i], i);
    if (r == 0)
        r = posix_spawn(ret, argv[0], &files, &attributes, argv, environment);
    posix_spawn_file_actions_destroy(&files);
    posix_spawnattr_destroy(&attributes);
    return -r;
}

int process_advise(const Process *process, uint64_t start, uint64_t size, int advice) {
    /* A 32-bit daemon cannot name all the addresses of a 64-bit app. */
    if (start + size != (uintptr_t) (start + size))
        return 0;

    /* The kernel cuts a longer range short. */
    for (uint64_t done = 0; done < size; done += GIB) {
        struct iovec range = { (void *) (uintptr_t) (start + done), (size_t) MIN(GIB, size - done) };

        if (syscall(SYS_process_madvise, process->fd, &range, 1, advice, 0) < 0)
            return errno == EINVAL || errno == ENOMEM ? 0 : negative_errno();
    }
    return 0;
}

int process_set_score(const Process *process, int score) {
    char path[48];

    /* An open /proc file stays with its process, so the check leaves no window. */
    snprintf(path, sizeof path, "/proc/%d/oom_score_adj", process->pid);
    _cleanup_close_ int fd = open(path, O_WRONLY | O_CLOEXEC);
    if (fd < 0)
        return errno == ENOENT ? -ESRCH : negative_errno();

    char text[16];
    int n = snprintf(text, sizeof text, "%d", score), r = process_verify(process);
    return r < 0 ? r : write(fd, text, (size_t) n) < 0 ? negative_errno() : 0;
}
