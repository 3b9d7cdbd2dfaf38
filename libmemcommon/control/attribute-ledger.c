#include "control/attribute-ledger.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>

#include "base/fileio.h"
#include "base/parse.h"
#include "base/record.h"

#define ENTRY_VERSION 1
/* A lock is held for as long as a write reclaims. Giving up now and then frees the waiting thread for
 * other work, should the holder be stopped. */
#define LOCK_WAIT_MAX USEC_PER_SEC
#define LOCK_RETRY (10 * USEC_PER_MSEC)
/* No signal stops a write's reclaim, so this much is what a later change may have to wait for. */
#define RECLAIM_STEP (4 * MIB)

/* Each attribute has a byte of the lock file for each of these. */
typedef enum LockKind {
    LOCK_CHANGE,
    LOCK_EXCLUSIVE,
    LOCK_KINDS,
} LockKind;

/* The first line of an attribute. */
typedef struct LedgerValue {
    char text[LEDGER_VALUE_MAX];
} LedgerValue;

typedef struct LedgerEntry {
    Attribute attribute;
    char holder[32]; /* "" if there is no entry */
    LedgerValue own;
    LedgerValue asked, written; /* what the holder wrote, and how the kernel spells that */
    LedgerValue previous;       /* still in force if the holder died just before its write */
} LedgerEntry;

static LedgerValue value_from_text(const char *text) {
    LedgerValue value;

    string_copy(value.text, sizeof value.text, text);
    return value;
}

static LedgerValue value_from_number(uint64_t number) {
    LedgerValue value = { "max" };

    if (number != CGROUP_UNLIMITED)
        snprintf(value.text, sizeof value.text, "%" PRIu64, number);
    return value;
}

static uint64_t value_to_number(const LedgerValue *value) {
    uint64_t number;

    return parse_u64(value->text, &number) < 0 ? CGROUP_UNLIMITED : number;
}

static bool value_equal(const LedgerValue *a, const LedgerValue *b) {
    return streq(a->text, b->text);
}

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

static int attribute_read(const Attribute *attribute, LedgerValue *ret) {
    _cleanup_close_ int fd = attribute_open(attribute, O_RDONLY);

    ssize_t n = fd < 0 ? fd : read_fd_into(fd, ret->text, sizeof ret->text);
    if (n < 0)
        return n == -ENODEV ? -ENOENT : (int) n;
    ret->text[strcspn(ret->text, "\n")] = 0;
    return 0;
}

static int attribute_write(const Attribute *attribute, const LedgerValue *value) {
    _cleanup_close_ int fd = attribute_open(attribute, O_WRONLY);
    char line[LEDGER_VALUE_MAX + 1];

    if (fd < 0)
        return fd;
    snprintf(line, sizeof line, "%s\n", value->text);
    if (write(fd, line, strlen(line)) < 0)
        return errno == ENODEV ? -ENOENT : negative_errno();
    return 0;
}

static int read_usage(const Attribute *attribute, uint64_t *ret) {
    char path[CGROUP_FILE_MAX + 16], text[32];

    snprintf(path, sizeof path, "%.*s/memory.current",
             (int) (strrchr(attribute->path, '/') - attribute->path), attribute->path);
    ssize_t n = read_file_into(path, text, sizeof text);
    return n < 0 ? (int) n : parse_u64(text, ret);
}

/* The next value on the way down. If the last step reclaimed next to nothing, the rest will not take long. */
static uint64_t step_towards(const Attribute *attribute, uint64_t current, uint64_t goal) {
    uint64_t usage = 0;

    if (goal >= current || !endswith(attribute->path, "/memory.high") || read_usage(attribute, &usage) < 0 ||
        saturating_sub(usage, current) > RECLAIM_STEP / 2)
        return goal;
    return MAX(goal, saturating_sub(MIN(usage, current), RECLAIM_STEP));
}

/* The writer of memory.high or memory.max reclaims whatever is over the new value. Other controllers take
 * global locks, and cpuset may migrate memory. */
static bool write_may_block(const Attribute *attribute, uint64_t current, uint64_t value) {
    const char *name = strrchr(attribute->path, '/');
    uint64_t usage = 0;

    if (!name || !startswith(name, "/memory."))
        return true;
    if (value == CGROUP_UNLIMITED || !(streq(name, "/memory.high") || streq(name, "/memory.max")))
        return false;
    return value < current || read_usage(attribute, &usage) < 0 || usage > value;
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

static int take_lock(struct flock lock, usec_t timeout) {
    _cleanup_close_ int fd = open_locks();
    usec_t deadline = now_usec() + timeout;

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

int attribute_ledger_take_exclusive(const Attribute *attribute) {
    return take_lock(lock_for(attribute, LOCK_EXCLUSIVE, F_RDLCK), 0);
}

bool attribute_ledger_is_exclusive(const Attribute *attribute) {
    struct flock lock = lock_for(attribute, LOCK_EXCLUSIVE, F_WRLCK);
    _cleanup_close_ int fd = open_locks();

    return fd >= 0 && fcntl(fd, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}

void attribute_ledger_notify(const Attribute *attribute) {
    safe_close(attribute_open(attribute, O_WRONLY));
}

static const char *entry_path(char ret[static PATH_MAX], uint64_t id) {
    snprintf(ret, PATH_MAX, "%s/limits/%" PRIu64, runtime_directory(), id);
    return ret;
}

/* One that cannot be understood counts as none. */
static LedgerEntry entry_load(uint64_t id) {
    _cleanup_(record_done) Record record = { 0 };
    char path[PATH_MAX], text[4 * sizeof(LedgerEntry)];
    LedgerEntry entry = { .attribute.id = id };

    if (read_file_into(entry_path(path, id), text, sizeof text) < 0 || record_parse(&record, text) < 0 ||
        record_get_u64(&record, "version") != ENTRY_VERSION)
        return entry;

    string_copy(entry.attribute.path, sizeof entry.attribute.path, record_get_string(&record, "path"));
    string_copy(entry.holder, sizeof entry.holder, record_get_string(&record, "holder"));
    entry.own = value_from_text(record_get_string(&record, "own"));
    entry.asked = value_from_text(record_get_string(&record, "asked"));
    entry.written = value_from_text(record_get_string(&record, "written"));
    entry.previous = value_from_text(record_get_string(&record, "previous"));
    return entry;
}

static int entry_save(const LedgerEntry *entry) {
    _cleanup_(record_done) Record record = { 0 };
    _cleanup_free_ char *text = NULL;
    char path[PATH_MAX];

    record_set_u32(&record, "version", ENTRY_VERSION);
    record_set_bytes(&record, "path", entry->attribute.path);
    record_set_string(&record, "holder", entry->holder);
    record_set_bytes(&record, "own", entry->own.text);
    record_set_bytes(&record, "asked", entry->asked.text);
    record_set_bytes(&record, "written", entry->written.text);
    record_set_bytes(&record, "previous", entry->previous.text);

    snprintf(path, sizeof path, "%s/limits", runtime_directory());
    (void) mkdir(path, 0700);
    int r = record_format(&record, &text);
    return r < 0 ? r : write_file_atomic(entry_path(path, entry->attribute.id), text, strlen(text), false);
}

static void entry_remove(uint64_t id) {
    char path[PATH_MAX];

    (void) unlink(entry_path(path, id));
}

static LedgerValue entry_own_value(const LedgerEntry *entry, const LedgerValue *current) {
    bool ours = value_equal(current, &entry->written) || value_equal(current, &entry->previous);

    return entry->holder[0] && ours ? entry->own : *current;
}

int attribute_ledger_read(const Attribute *attribute, uint64_t *ret_own, uint64_t *ret_current) {
    LedgerValue current;

    int r = attribute_read(attribute, &current);
    if (r < 0)
        return r;

    LedgerEntry entry = entry_load(attribute->id);
    LedgerValue own = entry_own_value(&entry, &current);
    *ret_own = value_to_number(&own);
    *ret_current = value_to_number(&current);
    return 0;
}

int attribute_ledger_read_own(const char *path, char ret[static LEDGER_VALUE_MAX]) {
    Attribute attribute = { 0 };
    LedgerValue current;

    int r = attribute_find(&attribute, path);
    if (r >= 0)
        r = attribute_read(&attribute, &current);
    if (r < 0)
        return r;

    const LedgerEntry entry = entry_load(attribute.id);
    const LedgerValue own = entry_own_value(&entry, &current);
    string_copy(ret, LEDGER_VALUE_MAX, own.text);
    return 0;
}

/* The entry goes first and is removed last, so that a crash at any point leaves the way back. */
static int write_through(LedgerEntry *entry, LedgerChange *change) {
    const Attribute *attribute = &entry->attribute;

    if (!change->may_block &&
        write_may_block(attribute, value_to_number(&entry->previous), value_to_number(&entry->asked)))
        return -EAGAIN;

    entry->written = entry->asked;
    int r = value_equal(&entry->asked, &entry->own) ? 0 : entry_save(entry);

    /* Only the kernel knows how it spells a text. If that reads as before, systemd may have written in
     * between, so it gets a second try. */
    for (unsigned tries = 2; r >= 0 && tries > 0; tries--) {
        r = attribute_write(attribute, &entry->asked);
        if (r >= 0 && change->text)
            r = attribute_read(attribute, &entry->written);
        if (!value_equal(&entry->written, &entry->previous))
            break;
    }
    change->written = r >= 0;
    return r;
}

static LedgerValue value_to_write(const LedgerChange *change, const LedgerValue *own) {
    if (change->release)
        return *own;
    if (change->text)
        return value_from_text(change->text);
    return value_from_number(attribute_ledger_combine(change->floor, value_to_number(own), change->wanted));
}

static int apply(const Attribute *attribute, LedgerChange *change) {
    _cleanup_close_ int lock =
        take_lock(lock_for(attribute, LOCK_CHANGE, F_WRLCK), change->may_block ? LOCK_WAIT_MAX : 0);
    LedgerValue current;

    if (lock < 0)
        return lock;

    int r = attribute_read(attribute, &current);
    if (r < 0)
        return r;

    const LedgerEntry old = entry_load(attribute->id);
    LedgerEntry entry = { .attribute = *attribute, .written = current, .previous = current };
    string_copy(entry.holder, sizeof entry.holder, change->holder);
    entry.own = entry_own_value(&old, &current);
    entry.asked = value_to_write(change, &entry.own);
    if (change->may_block && !change->release && !change->text) {
        uint64_t goal = value_to_number(&entry.asked),
                 step = step_towards(attribute, value_to_number(&current), goal);

        change->partial = step != goal;
        entry.asked = value_from_number(step);
    }

    bool held = streq(old.holder, change->holder);
    change->own = value_to_number(&entry.own);
    change->yielded = !change->exclusive && !change->release && attribute_ledger_is_exclusive(attribute);
    if (change->yielded || (change->release && !held))
        return 0;

    bool as_left = held && value_equal(&old.asked, &entry.asked) && value_equal(&old.written, &current) &&
                   value_equal(&old.previous, &current);
    if (!as_left && !value_equal(&entry.asked, &current))
        r = write_through(&entry, change);

    /* A value that the kernel refuses now, it will refuse at the next start too. */
    if (r < 0 && !(change->release && r == -EINVAL))
        return r;
    /* An exclusive holder keeps its entry, so that the others are told when it is released after a crash. */
    if (value_equal(&entry.asked, &entry.own) && (change->release || !change->exclusive)) {
        entry_remove(attribute->id);
        return r;
    }
    entry.previous = entry.written;
    return as_left ? 0 : entry_save(&entry);
}

/* systemd removes an app's cgroup just when we let go of it, so that can come between any two steps. */
int attribute_ledger_apply(const Attribute *attribute, LedgerChange *change) {
    int r = apply(attribute, change);

    if (r == -ENOENT)
        entry_remove(attribute->id);
    return r;
}

int attribute_ledger_release_all(const char *holder) {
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
        LedgerEntry entry = entry_load(id);
        if (!streq(entry.holder, holder))
            continue;

        int r = attribute_ledger_apply(
            &entry.attribute, &(LedgerChange){ .holder = holder, .release = true, .may_block = true });
        if (r < 0 && r != -ENOENT)
            result = r;
        attribute_ledger_notify(&entry.attribute);
    }
    return result;
}
