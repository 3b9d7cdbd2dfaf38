#include "formats/store.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>

#include "base/fileio.h"
#include "base/log.h"

#define HEADER "memwarden-store 1\n"
#define STORE_SIZE_MAX (64 * MIB)
/* Rewriting at twice the live size plus this much keeps the cost of a change constant on average. */
#define COMPACT_SLACK (16 * KIB)

struct Store {
    char *path;
    int fd;
    uint64_t size, compacted_size;
    bool failing;
};

/* The lines in force of a store's file, in the order in which they were written. */
typedef struct Snapshot {
    char *text;
    char **lines; /* point into text */
    size_t n;
} Snapshot;

static void snapshot_done(Snapshot *snapshot) {
    free(snapshot->text);
    free(snapshot->lines);
}

static int compare_keys(const char *a, const char *b) {
    size_t n = strcspn(a, " "), m = strcspn(b, " ");

    return CMP(n, m) ?: memcmp(a + 1, b + 1, n - 1);
}

static int by_position(const void *a, const void *b) {
    return CMP(*(char *const *) a, *(char *const *) b);
}

static int by_key_then_position(const void *a, const void *b) {
    return compare_keys(*(char *const *) a, *(char *const *) b) ?: by_position(a, b);
}

static int snapshot_load(Snapshot *snapshot, const char *path) {
    size_t n_lines = 0, n = 0;

    int r = read_file_alloc(path, STORE_SIZE_MAX, &snapshot->text, NULL);
    if (r < 0)
        return r;
    if (!startswith(snapshot->text, HEADER))
        return -EPROTO;

    for (const char *p = snapshot->text; *p; p++)
        n_lines += *p == '\n';
    char **lines = snapshot->lines = calloc(n_lines + 1, sizeof(char *));
    if (!lines)
        return -ENOMEM;

    /* A last line without its newline was cut short, and is left out. */
    for (char *line = snapshot->text + strlen(HEADER), *end; (end = strchr(line, '\n')); line = end + 1) {
        *end = 0;
        if (line[0] == '+' || line[0] == '-')
            lines[n++] = line;
    }

    qsort(lines, n, sizeof(char *), by_key_then_position);
    for (size_t i = 0; i < n; i++)
        if (lines[i][0] == '+' && (i + 1 == n || compare_keys(lines[i], lines[i + 1]) != 0))
            lines[snapshot->n++] = lines[i];
    qsort(lines, snapshot->n, sizeof(char *), by_position);
    return 0;
}

static int store_compact(Store *store) {
    _cleanup_(snapshot_done) Snapshot snapshot = { 0 };
    size_t size = strlen(HEADER);

    int r = snapshot_load(&snapshot, store->path);
    if (r == -EPROTO || r == -EFBIG) {
        char aside[PATH_MAX];

        snprintf(aside, sizeof aside, "%s.unreadable", store->path);
        log_warning("%s is not in a format that this version knows; keeping it as %s", store->path, aside);
        if (rename(store->path, aside) < 0)
            return negative_errno();
    } else if (r < 0 && r != -ENOENT)
        return r;

    for (size_t i = 0; i < snapshot.n; i++)
        size += strlen(snapshot.lines[i]) + 1;
    _cleanup_free_ char *text = malloc(size + 1);
    if (!text)
        return -ENOMEM;
    char *end = stpcpy(text, HEADER);
    for (size_t i = 0; i < snapshot.n; i++)
        end = stpcpy(stpcpy(end, snapshot.lines[i]), "\n");

    r = write_file_atomic(store->path, text, size, false);
    if (r < 0)
        return r;

    safe_close(store->fd);
    store->fd = open(store->path, O_WRONLY | O_APPEND | O_CLOEXEC);
    store->size = store->compacted_size = size;
    return store->fd < 0 ? negative_errno() : 0;
}

static void store_note_result(Store *store, int r) {
    if (r < 0 && !store->failing)
        log_warning_errno(r, "Cannot write %s, so a restart would lose recent changes: %m", store->path);
    store->failing = r < 0;
}

int store_open(const char *name, Store **ret) {
    Store *store = calloc(1, sizeof(Store));

    if (!store || asprintf(&store->path, "%s/%s", runtime_directory(), name) < 0) {
        free(store);
        return -ENOMEM;
    }
    store->fd = -EBADF;
    store_note_result(store, store_compact(store));
    *ret = store;
    return 0;
}

Store *store_free(Store *store) {
    if (store) {
        safe_close(store->fd);
        free(store->path);
        free(store);
    }
    return NULL;
}

static int store_append(Store *store, char sign, const char *key, const char *body) {
    _cleanup_free_ char *line = NULL;

    /* After a failure the file may end in half a line, which compacting removes. */
    if (store->failing || store->size > 2 * store->compacted_size + COMPACT_SLACK) {
        int r = store_compact(store);
        if (r < 0)
            return r;
    }

    int size = asprintf(&line, "%c%s%s%s\n", sign, key, body[0] ? " " : "", body);
    if (size < 0) {
        line = NULL;
        return -ENOMEM;
    }
    ssize_t n = write(store->fd, line, (size_t) size);
    if (n != size)
        return n < 0 ? negative_errno() : -ENOSPC;
    store->size += (uint64_t) size;
    return 0;
}

int store_put(Store *store, const char *key, const Record *record) {
    _cleanup_free_ char *body = NULL;

    if (!store)
        return 0;

    int r = record_format(record, &body);
    if (r >= 0)
        r = store_append(store, '+', key, body);
    store_note_result(store, r);
    return r;
}

void store_remove(Store *store, const char *key) {
    if (store)
        store_note_result(store, store_append(store, '-', key, ""));
}

int store_foreach(Store *store, StoreVisitor visitor, void *userdata) {
    _cleanup_(snapshot_done) Snapshot snapshot = { 0 };

    int r = snapshot_load(&snapshot, store->path);
    if (r < 0)
        return r == -ENOENT ? 0 : r;

    for (size_t i = 0; i < snapshot.n; i++) {
        _cleanup_(record_done) Record record = { 0 };
        char *body = snapshot.lines[i] + 1;
        const char *key = strsep(&body, " ");

        r = record_parse(&record, body ? body : "");
        if (r < 0)
            log_warning_errno(r, "%s: skipping the entry %s: %m", store->path, key);
        else
            visitor(key, &record, userdata);
    }
    return 0;
}
