/* The files of /proc/PID, as plain structs. Nothing here allocates, and only the command line can block.
 * A process that is gone gives -ESRCH. A pid alone is no identity: see process.h. */
#pragma once

#include "base/macro.h"

#include "kernel/readings.h"
#include <limits.h>

/* A comm of 15 bytes, each of which may need escaping, and room for Android's longer names. */
#define PROCESS_NAME_MAX 128

typedef struct ProcStat {
    char name[PROCESS_NAME_MAX]; /* sanitized */
    pid_t ppid, process_group, session;
    bool kernel_thread, has_terminal;
    bool exiting; /* the whole process, not only its main thread */
    bool zombie;  /* and has finished doing so */
    bool blocked; /* its main thread is in uninterruptible sleep */
    bool forked;  /* and has run no program since, so it may share its parent's pages */
    uint64_t minor_faults, major_faults;
    uint64_t system_ticks; /* CPU time in the kernel, with that of the children that it has waited for */
    uint64_t start_time;   /* clock ticks since boot: with the pid, it identifies a process */
} ProcStat;

#define SIGNAL_BIT(signal) (UINT64_C(1) << ((signal) -1))

typedef struct ProcStatus {
    pid_t ppid;
    uid_t uid;       /* real */
    bool has_memory; /* false for kernel threads, zombies and processes that have let go of theirs */
    bool killed;     /* SIGKILL is pending */
    uint64_t pending, blocked; /* signals, for the process or its main thread */
    uint64_t rss, anon, file, shmem, swap, page_tables;
} ProcStatus;

int proc_stat_parse(const char *text, ProcStat *ret);
int proc_status_parse(const char *text, ProcStatus *ret);
/* Finds the path in systemd's hierarchy: the unified one, else name=systemd. The child cgroup in
 * which a process may be frozen is left out. */
int proc_cgroup_parse(const char *text, char *ret, size_t size);

ssize_t proc_read_file(pid_t pid, const char *file, char *buffer, size_t size);
/* For a status file of any length. Returns 1 if the process has several threads. */
int proc_status_read_fd(int fd, ProcStatus *ret);

int proc_read_stat(pid_t pid, ProcStat *ret);
/* Asks another thread for the sizes if the main thread has exited. */
int proc_read_status(pid_t pid, ProcStatus *ret);
int proc_read_cgroup(pid_t pid, char *ret, size_t size);
/* As the kernel has it. score-mark.h tells a score from lmkd's mark. */
int proc_read_score(pid_t pid, int *ret);

/* Adds up the memfds and deleted /dev/shm files that it holds open. Unless they are mapped too, they show in
 * none of its sizes. Each descriptor costs one of *budget: when that is spent, the result is -E2BIG, and
 * another call goes on from there. */
int proc_read_unnamed_shmem(pid_t pid, size_t *budget, DescriptorWalk *walk);
/* How much it has read with system calls, from the cache or not. Each call counts for at least a page. */
int proc_read_bytes_read(pid_t pid, uint64_t *ret);
/* Where /proc/PID/exe points. A package upgrade does not make that another program. */
int proc_read_program(pid_t pid, char ret[static PATH_MAX]);
/* Raw bytes. Waits for the process's mmap lock, possibly for ever: keep it off event loops. */
int proc_read_argv0(pid_t pid, char *ret, size_t size);
/* Likewise, with blanks between the arguments. */
int proc_read_command_line(pid_t pid, char *ret, size_t size);

static inline usec_t ticks_to_usec(uint64_t ticks) {
    return ticks * USEC_PER_SEC / (uint64_t) sysconf(_SC_CLK_TCK);
}

/* What ending the process would give back. Mapped files count for a quarter: they are mostly shared, and
 * reclaimable without a kill, but their user is the one who keeps bringing them in. */
static inline uint64_t proc_status_weight(const ProcStatus *status) {
    return status->anon + status->shmem + status->swap + status->page_tables + status->file / 4;
}
