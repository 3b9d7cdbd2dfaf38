/* The file locks that a frozen app holds (flock, POSIX and OFD), and whether anybody else needs them.
 *
 * /proc/locks lists only those who sleep on a lock. SQLite and many others try again and again instead, and
 * show nowhere. So a write lock is taken to be needed as soon as another process has its file open. A read
 * lock, which some databases hold for as long as they are open, is needed when another process waits for a
 * lock on the file or has begun to write. */
#pragma once

#include <systemd/sd-event.h>

#include "base/macro.h"

typedef struct FileLocks FileLocks;

/* For the loop. Until the detach, opened() is called when another process opens one of the files. */
int file_locks_new(sd_event *event, uid_t user, void (*opened)(void *userdata), void *userdata,
                   FileLocks **ret);
void file_locks_detach(FileLocks *locks);
/* Whether another process has opened one of the files. Until then, no lock can be needed. */
bool file_locks_are_shared(const FileLocks *locks);

/* The rest may block, so it is for a worker. The processes must be frozen, and sorted. */
int file_locks_find(FileLocks *locks, const pid_t *pids, size_t n_pids);
/* Whether a lock is needed now. */
bool file_locks_poll(const FileLocks *locks);
FileLocks *file_locks_free(FileLocks *locks);

/* A line of /proc/locks, or what follows "lock:" in a descriptor's fdinfo. */
typedef struct LockLine {
    bool waiting, write;
    pid_t pid;     /* -1 for an OFD lock */
    char file[48]; /* "MAJOR:MINOR:INODE" */
} LockLine;

int lock_line_parse(const char *line, LockLine *ret);
