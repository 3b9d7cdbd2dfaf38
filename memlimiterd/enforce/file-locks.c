#include "enforce/file-locks.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/inotify.h>
#include <sys/stat.h>

#include "base/array.h"
#include "base/fileio.h"
#include "base/parse.h"
#include "base/sort.h"
#include "kernel/procfs.h"

DEFINE_CLEANUP(FILE *, fclose);

typedef struct LockedFile {
    LockLine lock;   /* write if any of the app's locks on the file is */
    struct statx id; /* on some file systems, stat() names a file otherwise than the locks do */
    sd_event_source *watch;
    bool shared; /* another process has opened it */
} LockedFile;

struct FileLocks {
    LockedFile *files;
    size_t n;
    void (*opened)(void *userdata);
    void *userdata;
};

int lock_line_parse(const char *line, LockLine *ret) {
    char copy[160], *words[7], *state;
    size_t n = 0;
    int64_t pid;

    *ret = (LockLine){ 0 };
    string_copy(copy, MIN(sizeof copy, strcspn(line, "\n") + 1), line);
    for (char *w = strtok_r(copy, " \t", &state); w && n < ELEMENTSOF(words);
         w = strtok_r(NULL, " \t", &state))
        if (streq(w, "->"))
            ret->waiting = true;
        else
            words[n++] = w;

    /* Number, kind, mode, type, pid, file. */
    if (n < 6 || parse_i64(words[4], &pid) < 0)
        return -EBADMSG;
    ret->write = streq(words[3], "WRITE");
    ret->pid = (pid_t) pid;
    string_copy(ret->file, sizeof ret->file, words[5]);
    return 0;
}

static LockedFile *find_file(const FileLocks *locks, const LockLine *lock) {
    FOREACH_ARRAY(f, locks->files, locks->n)
        if (streq(f->lock.file, lock->file))
            return f;
    return NULL;
}

/* From the kernel's cache only: a file on a network must not hold us up. */
static int identify(int directory_fd, const char *path, struct statx *ret) {
    return statx(directory_fd, path, AT_STATX_DONT_SYNC, STATX_INO, ret) < 0 ? negative_errno() : 0;
}

/* The app is frozen, so it was somebody else. An event with a name is about a file in a locked folder. */
static int on_opened(sd_event_source *source, const struct inotify_event *event, void *userdata) {
    FileLocks *locks = userdata;

    if (event->len > 0)
        return 0;
    FOREACH_ARRAY(f, locks->files, locks->n)
        if (f->watch == source) {
            f->shared = true;
            f->watch = sd_event_source_disable_unref(f->watch);
            locks->opened(locks->userdata);
        }
    return 0;
}

static int add_lock(FileLocks *locks, sd_event *event, const char *descriptor, const LockLine *lock) {
    LockedFile *f = find_file(locks, lock);

    if (f) {
        f->lock.write |= lock->write;
        return 0;
    }
    f = ARRAY_APPEND(locks->files, locks->n);
    if (!f)
        return -ENOMEM;
    f->lock = *lock;

    int r = identify(AT_FDCWD, descriptor, &f->id);
    return r < 0 ? r : sd_event_add_inotify(event, &f->watch, descriptor, IN_OPEN, on_opened, locks);
}

static int add_locks_of(FileLocks *locks, sd_event *event, pid_t pid) {
    _cleanup_(dir_scan_close) DirScan fds = DIR_SCAN_NULL;
    char path[64], text[4096];
    LockLine lock;

    int r = dir_scan_open_proc(&fds, pid, "fd");
    for (const char *name; r >= 0 && (name = dir_scan_next(&fds, NULL));) {
        snprintf(path, sizeof path, "fdinfo/%s", name);
        if (proc_read_file(pid, path, text, sizeof text) < 0)
            continue;

        snprintf(path, sizeof path, "/proc/%d/fd/%s", pid, name);
        for (const char *line = text; r >= 0 && line; line = next_line(line))
            if (startswith(line, "lock:") && lock_line_parse(line + strlen("lock:"), &lock) >= 0)
                r = add_lock(locks, event, path, &lock);
    }
    return r == -ENOENT ? 0 : r;
}

static void mark_opened_by(FileLocks *locks, pid_t pid) {
    _cleanup_(dir_scan_close) DirScan fds = DIR_SCAN_NULL;
    struct statx id;

    if (dir_scan_open_proc(&fds, pid, "fd") < 0)
        return;
    for (const char *name; (name = dir_scan_next(&fds, NULL));) {
        if (identify(fds.fd, name, &id) < 0)
            continue;
        FOREACH_ARRAY(f, locks->files, locks->n)
            f->shared |= id.stx_ino == f->id.stx_ino && id.stx_dev_major == f->id.stx_dev_major &&
                         id.stx_dev_minor == f->id.stx_dev_minor;
    }
}

static int mark_shared(FileLocks *locks, const pid_t *pids, size_t n_pids) {
    _cleanup_(dir_scan_close) DirScan proc = DIR_SCAN_NULL;

    int r = dir_scan_open(&proc, AT_FDCWD, "/proc");
    for (pid_t pid; r >= 0 && (pid = dir_scan_next_pid(&proc)) > 0;)
        if (pid != getpid() && !bsearch(&pid, pids, n_pids, sizeof pid, compare_pids))
            mark_opened_by(locks, pid);
    return r;
}

bool file_locks_are_shared(const FileLocks *locks) {
    FOREACH_ARRAY(f, locks->files, locks->n)
        if (f->shared)
            return true;
    return false;
}

/* Reading the file holds up every lock operation of the system for a moment. */
bool file_locks_poll(const FileLocks *locks) {
    _cleanup_free_ char *line = NULL;
    size_t size = 0;
    LockLine lock;

    FOREACH_ARRAY(f, locks->files, locks->n)
        if (f->shared && f->lock.write)
            return true;

    _cleanup_(fclosep) FILE *file = file_locks_are_shared(locks) ? fopen("/proc/locks", "re") : NULL;
    while (file && getline(&line, &size, file) > 0) {
        const LockedFile *f = lock_line_parse(line, &lock) >= 0 ? find_file(locks, &lock) : NULL;

        if (f && (lock.waiting || (lock.write && !f->lock.write)))
            return true;
    }
    return false;
}

FileLocks *file_locks_free(FileLocks *locks) {
    if (locks) {
        FOREACH_ARRAY(f, locks->files, locks->n)
            sd_event_source_disable_unref(f->watch);
        free(locks->files);
        free(locks);
    }
    return NULL;
}

DEFINE_CLEANUP(FileLocks *, file_locks_free);

int file_locks_new(sd_event *event, const pid_t *pids, size_t n_pids, void (*opened)(void *userdata),
                   void *userdata, FileLocks **ret) {
    _cleanup_(file_locks_freep) FileLocks *locks = calloc(1, sizeof(FileLocks));
    int r = 0;

    if (!locks)
        return -ENOMEM;
    locks->opened = opened;
    locks->userdata = userdata;

    /* The watches come first, so that no opener slips between the two steps. */
    for (size_t i = 0; r >= 0 && i < n_pids; i++)
        r = add_locks_of(locks, event, pids[i]);
    if (r >= 0 && locks->n > 0)
        r = mark_shared(locks, pids, n_pids);
    if (r < 0)
        return r;
    if (file_locks_poll(locks))
        return -EBUSY;

    *ret = TAKE_PTR(locks);
    return 0;
}
