#include "history/kill-folder.h"

#include <fcntl.h>
#include <sys/stat.h>

#include "base/fileio.h"
#include "formats/recording-file.h"

/* The number is the format's version. When the first is full, it takes the place of the second. */
#define LOG_NAME "kills.1"
#define OLD_LOG_NAME "kills.1.old"
#define LOG_SIZE_MAX (256 * KIB)
/* Of the size, for each log; and of a day's writes, for the log alone. */
#define LOG_SHARE 8
#define BLOCK_SIZE (4 * KIB)
#define CHECKSUM_LENGTH 9

typedef int (*LineVisitor)(uint64_t day, uint64_t written, const char *record, void *userdata);

static uint64_t in_blocks(uint64_t size) {
    return howmany(size, BLOCK_SIZE) * BLOCK_SIZE;
}

static const char *path_of(char ret[static PATH_MAX], const char *folder, const char *name) {
    snprintf(ret, PATH_MAX, "%s/%s", folder, name);
    return ret;
}

static uint64_t log_size_max(const KillFolder *f) {
    return f->is_durable ? MIN(f->size_max / LOG_SHARE, LOG_SIZE_MAX) : 0;
}

static int visit_line(char *line, LineVisitor visitor, void *userdata) {
    char *rest;

    if (strlen(line) <= CHECKSUM_LENGTH ||
        strtoul(line, NULL, 16) != crc32_of(line + CHECKSUM_LENGTH, strlen(line + CHECKSUM_LENGTH)))
        return 0;

    uint64_t day = strtoull(line + CHECKSUM_LENGTH, &rest, 10);
    uint64_t written = strtoull(rest, &rest, 10);
    return visitor(day, written, rest + (*rest == ' '), userdata);
}

static int foreach_line(const KillFolder *f, LineVisitor visitor, void *userdata) {
    static const char *const names[] = { OLD_LOG_NAME, LOG_NAME };

    FOREACH_ARRAY(name, names, ELEMENTSOF(names)) {
        _cleanup_free_ char *text = NULL;
        char path[PATH_MAX];
        size_t size;

        int r = read_file_alloc(path_of(path, f->path, *name), 4 * LOG_SIZE_MAX, &text, &size);
        if (r == -ENOENT)
            continue;
        for (char *line = text, *end; r >= 0 && (end = memchr(line, '\n', size - (size_t) (line - text)));
             line = end + 1) {
            *end = 0;
            r = visit_line(line, visitor, userdata);
        }
        if (r < 0)
            return r;
    }
    return 0;
}

static int restore_day(uint64_t day, uint64_t written, const char *record, void *userdata) {
    KillFolder *f = userdata;

    f->day = day;
    f->written = written;
    return 0;
}

/* A write that fails may have worn the flash all the same. */
static int charge(KillFolder *f, uint64_t day, uint64_t size, uint64_t most) {
    if (!f->is_durable)
        return 0;
    if (f->written == 0)
        (void) foreach_line(f, restore_day, f);
    if (f->day != day)
        f->written = 0;
    f->day = day;
    if (f->written + in_blocks(size) > most)
        return -EDQUOT;
    f->written += in_blocks(size);
    return 0;
}

typedef struct Listing {
    uint64_t size;
    unsigned long first, last;
    char oldest[NAME_MAX + 1];
} Listing;

static int list_recordings(const char *path, Listing *ret) {
    _cleanup_(dir_scan_close) DirScan scan = DIR_SCAN_NULL;
    struct stat st;

    *ret = (Listing){ .first = ULONG_MAX };
    int r = dir_scan_open(&scan, AT_FDCWD, path);
    for (const char *name; r >= 0 && (name = dir_scan_next(&scan, NULL));) {
        /* The second is what a power cut leaves, and goes first. */
        bool is_whole = endswith(name, RECORDING_SUFFIX);
        unsigned long number = is_whole ? strtoul(name, NULL, 10) : 0;

        if ((is_whole ? number == 0 : !endswith(name, RECORDING_SUFFIX ".new")) ||
            fstatat(scan.fd, name, &st, AT_SYMLINK_NOFOLLOW) < 0 || !S_ISREG(st.st_mode))
            continue;
        ret->size += in_blocks((uint64_t) st.st_size);
        ret->last = MAX(ret->last, number);
        if (number <= ret->first) {
            ret->first = number;
            string_copy(ret->oldest, sizeof ret->oldest, name);
        }
    }
    return r;
}

unsigned long kill_folder_last_number(const char *path) {
    Listing listing;

    return list_recordings(path, &listing) < 0 ? 0 : listing.last;
}

int kill_folder_add_recording(KillFolder *f, uint64_t day, const char *name, const void *data, size_t size) {
    uint64_t room = saturating_sub(f->size_max, 2 * in_blocks(log_size_max(f)));
    char path[PATH_MAX];
    Listing listing;

    if (in_blocks(size) > room)
        return -EFBIG;
    if (mkdir(f->path, 0700) < 0 && errno != EEXIST)
        return negative_errno();

    int r = charge(f, day, size, f->daily_max - f->daily_max / LOG_SHARE);
    while (r >= 0 && (r = list_recordings(f->path, &listing)) >= 0 &&
           (listing.size + in_blocks(size) > room || listing.first == 0))
        r = unlink(path_of(path, f->path, listing.oldest)) < 0 ? negative_errno() : 0;
    return r < 0 ? r : write_file_atomic(path_of(path, f->path, name), data, size, f->is_durable);
}

static int append(const KillFolder *f, const char *line) {
    char path[PATH_MAX], old[PATH_MAX];
    size_t size = strlen(line);
    struct stat st;

    bool exists = stat(path_of(path, f->path, LOG_NAME), &st) >= 0;
    bool is_full = exists && (uint64_t) st.st_size + size > log_size_max(f);
    if (is_full && rename(path, path_of(old, f->path, OLD_LOG_NAME)) < 0)
        return negative_errno();

    _cleanup_close_ int fd =
        open(path, O_WRONLY | O_APPEND | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0600);
    ssize_t n = fd < 0 ? -1 : write(fd, line, size);
    if (n < 0 || fsync(fd) < 0)
        return negative_errno();
    if ((size_t) n < size)
        return -ENOSPC;
    if (exists && !is_full)
        return 0;

    _cleanup_close_ int parent = open(f->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return parent < 0 || fsync(parent) < 0 ? negative_errno() : 0;
}

int kill_folder_add_record(KillFolder *f, uint64_t day, const Record *record) {
    _cleanup_free_ char *fields = NULL, *body = NULL, *line = NULL;
    int r;

    if ((r = record_format(record, &fields)) < 0)
        return r;
    if (mkdir(f->path, 0700) < 0 && errno != EEXIST)
        return negative_errno();
    if ((r = charge(f, day, strlen(fields), f->daily_max)) < 0)
        return r;

    /* The first newline ends whatever a power cut has left of the line before. */
    if (asprintf(&body, "%" PRIu64 " %" PRIu64 " %s", f->day, f->written, fields) < 0 ||
        asprintf(&line, "\n%08" PRIx32 " %s\n", crc32_of(body, strlen(body)), body) < 0)
        return -ENOMEM;
    return append(f, line);
}

static int add_to_list(uint64_t day, uint64_t written, const char *text, void *list) {
    _cleanup_(record_done) Record record = { 0 };

    if (record_parse(&record, text) < 0)
        return 0;

    Record *entry = record_list_add(list);
    record_merge(entry, &record);
    return entry->failed ? -ENOMEM : 0;
}

int kill_folder_list(const KillFolder *f, RecordList *ret) {
    return foreach_line(f, add_to_list, ret);
}
