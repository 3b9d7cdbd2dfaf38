#include "ledger.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>

#include "fileio.h"
#include "parse.h"
#include "record.h"

#define ENTRY_VERSION 1
/* A lock is held for as long as a write reclaims. Giving up now and then frees the waiting thread for
 * other work, should the holder be stopped. */
#define LOCK_WAIT_MAX USEC_PER_SEC
#define LOCK_RETRY (10 * USEC_PER_MSEC)

/* Each attribute has a byte of the lock file for each of these. */
typedef enum LockKind {
    LOCK_CHANGE,
    LOCK_EXCLUSIVE,
    LOCK_KINDS,
} LockKind;

typedef struct Entry {
    Attribute attribute;
    char holder[32]; /* "" if there is no entry */
    uint64_t own, written;
    uint64_t previous; /* still in force if the holder died just before its write */
} Entry;

int attribute_find(Attribute *ret, const char *path) {
    struct stat st;

    if (stat(path, &st) < 0)
        return negative_errno();
    string_copy(ret->path, sizeof ret->path, path);
    ret->id = st.st_ino;
    return 0;
}

static int attribute_open(const Attribute *attribute, int mode) {
    _cleanup_close_ int fd = open(attribute->path, mode | O_CLOEXEC);
    struct stat st;

    if (fd < 0 || fstat(fd, &st) < 0)
        return negative_errno();
    return st.st_ino == attribute->id ? TAKE_FD(fd) : -ENOENT;
}

static int attribute_read(const Attribute *attribute, uint64_t *ret) {
    _cleanup_close_ int fd = attribute_open(attribute, O_RDONLY);
    char text[32];

    ssize_t n = fd < 0 ? fd : read_fd_into(fd, text, sizeof text);
    if (n < 0)
        return n == -ENODEV ? -ENOENT : (int) n;

    text[strcspn(text, "\n")] = 0;
    *ret = CGROUP_UNLIMITED;
    return streq(text, "max") ? 0 : parse_u64(text, ret);
}

static int attribute_write(const Attribute *attribute, uint64_t value) {
    _cleanup_close_ int fd = attribute_open(attribute, O_WRONLY);
    char text[24] = "max\n";

    if (fd < 0)
        return fd;
    if (value != CGROUP_UNLIMITED)
        snprintf(text, sizeof text, "%" PRIu64 "\n", value);
    if (write(fd, text, strlen(text)) < 0)
        return errno == ENODEV ? -ENOENT : negative_errno();
    return 0;
}

/* The kernel makes the writer of these two reclaim whatever is over the new value. */
static bool write_may_block(const Attribute *attribute, uint64_t current, uint64_t value) {
    const char *name = strrchr(attribute->path, '/');
    char path[CGROUP_FILE_MAX + 16], text[32];
    uint64_t usage;

    if (value == CGROUP_UNLIMITED || !name || !(streq(name, "/memory.high") || streq(name, "/memory.max")))
        return false;
    snprintf(path, sizeof path, "%.*s/memory.current", (int) (name - attribute->path), attribute->path);
    return value < current || read_file_into(path, text, sizeof text) < 0 || parse_u64(text, &usage) < 0 ||
           usage > value;
}

static int open_locks(void) {
    char path[PATH_MAX];

    snprintf(path, sizeof path, "%s/limits.lock", runtime_directory());
    int fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    return fd < 0 ? negative_errno() : fd;
}

static struct flock lock_for(const Attribute *attribute, LockKind kind, short type) {
    uint64_t slot = attribute->id % (INT64_MAX / LOCK_KINDS);

    return (struct flock){ .l_type = type, .l_start = (off_t) (slot * LOCK_KINDS + kind), .l_len = 1 };
}

static int take_lock(struct flock lock, usec_t patience) {
    _cleanup_close_ int fd = open_locks();
    usec_t deadline = now_usec() + patience;

    if (fd < 0)
        return fd;
    while (fcntl(fd, F_OFD_SETLK, &lock) < 0) {
        if (errno != EAGAIN)
            return negative_errno();
        if (now_usec() >= deadline)
            return -EAGAIN;
        usleep(LOCK_RETRY);
    }
    return TAKE_FD(fd);
}

int ledger_take_exclusive(const Attribute *attribute) {
    return take_lock(lock_for(attribute, LOCK_EXCLUSIVE, F_RDLCK), 0);
}

bool ledger_is_exclusive(const Attribute *attribute) {
    struct flock lock = lock_for(attribute, LOCK_EXCLUSIVE, F_WRLCK);
    _cleanup_close_ int fd = open_locks();

    return fd >= 0 && fcntl(fd, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}

void ledger_notify(const Attribute *attribute) {
    safe_close(attribute_open(attribute, O_WRONLY));
}

static const char *entry_path(char ret[static PATH_MAX], uint64_t id) {
    snprintf(ret, PATH_MAX, "%s/limits/%" PRIu64, runtime_directory(), id);
    return ret;
}

/* One that cannot be understood counts as none. */
static Entry entry_load(uint64_t id) {
    _cleanup_(record_done) Record record = { 0 };
    char path[PATH_MAX], text[4 * CGROUP_FILE_MAX];
    Entry entry = { .attribute.id = id };

    if (read_file_into(entry_path(path, id), text, sizeof text) < 0 || record_parse(&record, text) < 0 ||
        record_get_u64(&record, "version") != ENTRY_VERSION)
        return entry;

    string_copy(entry.attribute.path, sizeof entry.attribute.path, record_get_string(&record, "path"));
    string_copy(entry.holder, sizeof entry.holder, record_get_string(&record, "holder"));
    entry.own = record_get_u64(&record, "own");
    entry.written = record_get_u64(&record, "written");
    entry.previous = record_get_u64(&record, "previous");
    return entry;
}

static int entry_save(const Entry *entry) {
    _cleanup_(record_done) Record record = { 0 };
    _cleanup_free_ char *text = NULL;
    char path[PATH_MAX];

    record_set_u32(&record, "version", ENTRY_VERSION);
    record_set_bytes(&record, "path", entry->attribute.path);
    record_set_string(&record, "holder", entry->holder);
    record_set_u64(&record, "own", entry->own);
    record_set_u64(&record, "written", entry->written);
    record_set_u64(&record, "previous", entry->previous);

    snprintf(path, sizeof path, "%s/limits", runtime_directory());
    (void) mkdir(path, 0700);
    int r = record_format(&record, &text);
    return r < 0 ? r : write_file_atomic(entry_path(path, entry->attribute.id), text, strlen(text), false);
}

static void entry_remove(uint64_t id) {
    char path[PATH_MAX];

    (void) unlink(entry_path(path, id));
}

static uint64_t entry_own_value(const Entry *entry, uint64_t current) {
    return entry->holder[0] && (current == entry->written || current == entry->previous) ? entry->own
                                                                                         : current;
}

int ledger_read(const Attribute *attribute, uint64_t *ret_own, uint64_t *ret_current) {
    int r = attribute_read(attribute, ret_current);
    if (r < 0)
        return r;

    Entry entry = entry_load(attribute->id);
    *ret_own = entry_own_value(&entry, *ret_current);
    return 0;
}

/* The entry goes first and is removed last, so that a crash at any point leaves the way back. */
static int write_through(const Attribute *attribute, LedgerChange *change, uint64_t current, uint64_t value) {
    Entry entry = { .attribute = *attribute, .own = change->own, .written = value, .previous = current };

    if (!change->may_block && write_may_block(attribute, current, value))
        return -EAGAIN;

    string_copy(entry.holder, sizeof entry.holder, change->holder);
    int r = value == change->own ? 0 : entry_save(&entry);
    if (r >= 0)
        r = attribute_write(attribute, value);
    change->written = r >= 0;
    return r;
}

int ledger_apply(const Attribute *attribute, LedgerChange *change) {
    _cleanup_close_ int lock =
        take_lock(lock_for(attribute, LOCK_CHANGE, F_WRLCK), change->may_block ? LOCK_WAIT_MAX : 0);
    uint64_t current;

    if (lock < 0)
        return lock;

    int r = attribute_read(attribute, &current);
    if (r == -ENOENT)
        entry_remove(attribute->id);
    if (r < 0)
        return r;

    Entry entry = entry_load(attribute->id);
    change->own = entry_own_value(&entry, current);
    change->yielded = !change->exclusive && !change->release && ledger_is_exclusive(attribute);
    if (change->yielded || (change->release && !streq(entry.holder, change->holder)))
        return 0;

    uint64_t value =
        change->release ? change->own : ledger_combine(change->floor, change->own, change->wanted);
    if (value != current && (r = write_through(attribute, change, current, value)) < 0)
        return r;

    /* An exclusive holder keeps its entry, so that the others are told when it is released after a crash. */
    if (value == change->own && (change->release || !change->exclusive)) {
        entry_remove(attribute->id);
        return 0;
    }
    if (!change->written && streq(entry.holder, change->holder) && entry.own == change->own &&
        entry.written == value && entry.previous == value)
        return 0;

    entry = (Entry){ .attribute = *attribute, .own = change->own, .written = value, .previous = value };
    string_copy(entry.holder, sizeof entry.holder, change->holder);
    return entry_save(&entry);
}

int ledger_release_all(const char *holder) {
    _cleanup_(dir_scan_close) DirScan scan = DIR_SCAN_NULL;
    char path[PATH_MAX];
    uint64_t id;

    snprintf(path, sizeof path, "%s/limits", runtime_directory());
    int result = dir_scan_open(&scan, AT_FDCWD, path);
    if (result < 0)
        return result == -ENOENT ? 0 : result;

    for (const char *name; (name = dir_scan_next(&scan, NULL));) {
        if (parse_u64(name, &id) < 0)
            continue;
        Entry entry = entry_load(id);
        if (!streq(entry.holder, holder))
            continue;

        int r = ledger_apply(&entry.attribute,
                             &(LedgerChange){ .holder = holder, .release = true, .may_block = true });
        if (r < 0 && r != -ENOENT)
            result = r;
        ledger_notify(&entry.attribute);
    }
    return result;
}
