/* A handle on a process. It holds a pidfd from the moment that the process is named, and signals go only
 * through that, so a pid that is used again never receives what was meant for its last owner.
 *
 * To trust what /proc/PID said, read it first and call process_verify() after. */
#pragma once

#include "kernel/procfs.h"

typedef struct Process {
    pid_t pid;
    int fd; /* owned; readable once every thread has exited */
    uint64_t start_time;
} Process;

#define PROCESS_NULL ((Process){ .fd = -EBADF })

/* -ESRCH if there is no such process, -EINVAL if the number is a thread's. */
int process_open(Process *ret, pid_t pid);
/* For a process that was seen earlier: -ESRCH if the pid now belongs to another. */
int process_reopen(Process *ret, pid_t pid, uint64_t start_time);
/* From someone else's pidfd, which is duplicated. -EBADF if it is another kind of file. */
int process_from_pidfd(Process *ret, int fd);
int process_copy(Process *ret, const Process *process);
void process_close(Process *process);

/* -ESRCH once the pid may belong to another process. */
int process_verify(const Process *process);
bool process_has_exited(const Process *process);
/* Killed, exiting or gone. */
bool process_is_dying(const Process *process);

int process_signal(const Process *process, int signal);
/* Frees a killed process's private memory in the calling thread. -ENOSYS before Linux 5.15. */
int process_release_memory(const Process *process);
/* madvise() on another process. Returns 0 also for a range that takes no advice: locked, of a device, or
 * gone. */
int process_advise(const Process *process, uint64_t start, uint64_t size, int advice);
int process_set_score(const Process *process, int score);
/* sched_setscheduler(), which in musl only fails. The thread may be any process's, and 0 is the caller. */
int thread_set_scheduler(pid_t thread, int policy, int priority);
/* Starts a program with default signal handling. fds are its stdin, stdout and stderr; a negative one is
 * ours. */
int process_spawn(char *const argv[], char *const environment[], const int fds[static 3], pid_t *ret);
