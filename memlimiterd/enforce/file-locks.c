#include "enforce/file-locks.h"

#include <stdatomic.h>
#include <stdio.h>
#include <sys/inotify.h>

#include "base/array.h"
#include "base/capacity.h"
#include "base/fileio.h"
#include "base/parse.h"
#include "base/quota.h"
#include "base/sort.h"
#include "kernel/descriptors.h"

DEFINE_CLEANUP(FILE *, fclose);

/* Each takes an inotify watch. */
#define FILES_MAX 2048
#define FILES_PER_USER_MAX 512

typedef struct LockedFile {
    struct LockedFile *next;
    LockLine lock;      /* write if any of the app's locks on the file is */
    struct statx id;    /* on some file systems, stat() names a file otherwise than the locks do */
    atomic_int watch;   /* one for all apps that have locked the file; 0 before there is one */
    atomic_bool shared; /* another process has opened it */
} LockedFile;

struct FileLocks {
    FileLocks *next;
    uid_t user;
    LockedFile *files;
    void (*opened)(void *userdata); /* NULL once it is detached */
    void *userdata;
};

/* sd-event's own inotify would look at each file from the loop, and could wait there for its file system. */
static struct {
    pthread_mutex_t lock; /* over the lists, and the removal of a watch */
    FileLocks *first;
    int fd;
} watches = { PTHREAD_MUTEX_INITIALIZER, .fd = -EBADF };

static Quota quota = QUOTA_INIT(FILES_MAX, FILES_PER_USER_MAX);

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
    for (LockedFile *f = locks->files; f; f = f->next)
        if (streq(f->lock.file, lock->file))
            return f;
    return NULL;
}

/* The app is frozen, so it was somebody else. After an overflow, it may have been any file. */
static void note_opened(const struct inotify_event *event) {
    pthread_mutex_lock(&watches.lock);
    for (FileLocks *locks = watches.first; locks; locks = locks->next)
        for (LockedFile *f = locks->files; f; f = f->next)
            if ((f->watch == event->wd || (event->mask & IN_Q_OVERFLOW)) && !f->shared && locks->opened) {
                f->shared = true;
                locks->opened(locks->userdata);
            }
    pthread_mutex_unlock(&watches.lock);
}

static int on_events(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    _Alignas(struct inotify_event) char buffer[4096];
    const struct inotify_event *event;

    ssize_t n = read(fd, buffer, sizeof buffer);
    for (ssize_t at = 0; at < n; at += (ssize_t) (sizeof *event + event->len)) {
        event = (const struct inotify_event *) (buffer + at);
        if (event->len > 0) /* about a file in a locked folder */
            continue;
        note_opened(event);
        (void) inotify_rm_watch(fd, event->wd); /* the first opener is all that we need to hear of */
    }
    return 0;
}

/* Another app's end may remove the watch that we are given, until it shows as ours. */
static int watch_file(LockedFile *f, const Descriptor *descriptor) {
    char path[48];

    snprintf(path, sizeof path, "/proc/%d/fd/%d", descriptor->thread, descriptor->number);
    for (;;) {
        int watch = inotify_add_watch(watches.fd, path, IN_OPEN);
        if (watch < 0 || watch == f->watch)
            return watch < 0 ? negative_errno() : 0;

        pthread_mutex_lock(&watches.lock);
        f->watch = watch;
        pthread_mutex_unlock(&watches.lock);
        if (f->shared)
            return 0;
    }
}

static int add_lock(FileLocks *locks, const Descriptor *descriptor, const LockLine *lock) {
    LockedFile *f = find_file(locks, lock);

    if (f) {
        f->lock.write |= lock->write;
        return 0;
    }

    int r = quota_take(&quota, locks->user);
    if (r == -EDQUOT)
        CAPACITY_EXCEEDED(
            FILES_PER_USER_MAX,
            "A user's frozen apps may have locks on up to %u files, so one with more was left running.");
    if (r < 0)
        return r;
    if (!(f = malloc(sizeof(LockedFile)))) {
        quota_release(&quota, locks->user, 1);
        return -ENOMEM;
    }
    *f = (LockedFile){ .next = locks->files, .lock = *lock };
    pthread_mutex_lock(&watches.lock);
    locks->files = f;
    pthread_mutex_unlock(&watches.lock);

    r = descriptor_stat(descriptor, STATX_INO, &f->id);
    return r < 0 ? r : watch_file(f, descriptor);
}

static int add_locks_of(const Descriptor *descriptor, void *locks) {
    char text[4096];
    LockLine lock;
    int r = 0;

    if (descriptor_read_info(descriptor, text, sizeof text) < 0)
        return 0;
    for (const char *line = text; r >= 0 && line; line = next_line(line))
        if (startswith(line, "lock:") && lock_line_parse(line + strlen("lock:"), &lock) >= 0)
            r = add_lock(locks, descriptor, &lock);
    return r;
}

static int mark_if_locked(const Descriptor *descriptor, void *userdata) {
    const FileLocks *locks = userdata;
    struct statx id;

    if (descriptor_stat(descriptor, STATX_INO, &id) < 0)
        return 0;
    for (LockedFile *f = locks->files; f; f = f->next)
        if (id.stx_ino == f->id.stx_ino && id.stx_dev_major == f->id.stx_dev_major &&
            id.stx_dev_minor == f->id.stx_dev_minor)
            f->shared = true;
    return 0;
}

static int mark_shared(FileLocks *locks, const pid_t *pids, size_t n_pids) {
    _cleanup_(dir_scan_close) DirScan proc = DIR_SCAN_NULL;

    int r = dir_scan_open(&proc, AT_FDCWD, "/proc");
    for (pid_t pid; r >= 0 && (pid = dir_scan_next_pid(&proc)) > 0;)
        if (pid != getpid() && !bsearch(&pid, pids, n_pids, sizeof pid, compare_pids))
            (void) descriptors_foreach(pid, mark_if_locked, locks);
    return r;
}

bool file_locks_are_shared(const FileLocks *locks) {
    for (LockedFile *f = locks->files; f; f = f->next)
        if (f->shared)
            return true;
    return false;
}

/* Reading the file holds up every lock operation of the system for a moment. */
bool file_locks_poll(const FileLocks *locks) {
    _cleanup_free_ char *line = NULL;
    size_t size = 0;
    LockLine lock;

    for (LockedFile *f = locks->files; f; f = f->next)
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

int file_locks_find(FileLocks *locks, const pid_t *pids, size_t n_pids) {
    /* The watches come first, so that no opener slips between the two steps. */
    for (size_t i = 0; i < n_pids; i++) {
        int r = descriptors_foreach(pids[i], add_locks_of, locks);
        if (r < 0 && r != -ESRCH && r != -ENOENT)
            return r;
    }
    return locks->files ? mark_shared(locks, pids, n_pids) : 0;
}

static bool is_watch_in_use(int watch) {
    for (const FileLocks *locks = watches.first; locks; locks = locks->next)
        for (const LockedFile *f = locks->files; f; f = f->next)
            if (f->watch == watch)
                return true;
    return false;
}

FileLocks *file_locks_free(FileLocks *locks) {
    if (!locks)
        return NULL;

    pthread_mutex_lock(&watches.lock);
    LIST_REMOVE(watches.first, locks);
    for (LockedFile *f; (f = locks->files); free(f)) {
        locks->files = f->next;
        if (!is_watch_in_use(f->watch))
            (void) inotify_rm_watch(watches.fd, f->watch);
        quota_release(&quota, locks->user, 1);
    }
    pthread_mutex_unlock(&watches.lock);
    free(locks);
    return NULL;
}

void file_locks_detach(FileLocks *locks) {
    if (locks)
        locks->opened = NULL;
}

/* It lasts as long as the loop. */
static int open_inotify(sd_event *event) {
    _cleanup_close_ int fd = inotify_init1(IN_CLOEXEC | IN_NONBLOCK);

    int r = fd < 0 ? negative_errno() : sd_event_add_io(event, NULL, fd, EPOLLIN, on_events, NULL);
    if (r >= 0)
        watches.fd = TAKE_FD(fd);
    return r;
}

int file_locks_new(sd_event *event, uid_t user, void (*opened)(void *userdata), void *userdata,
                   FileLocks **ret) {
    int r = watches.fd < 0 ? open_inotify(event) : 0;
    if (r < 0)
        return r;

    FileLocks *locks = malloc(sizeof(FileLocks));
    if (!locks)
        return -ENOMEM;
    pthread_mutex_lock(&watches.lock);
    *locks = (FileLocks){ .next = watches.first, .user = user, .opened = opened, .userdata = userdata };
    *ret = watches.first = locks;
    pthread_mutex_unlock(&watches.lock);
    return 0;
}
