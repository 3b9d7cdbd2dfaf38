#include "control/kill-spool.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>

#include "base/fileio.h"

/* Names sort by time. The suffix is the format's version. */
#define SUFFIX ".1"
#define RECORD_SIZE_MAX (64 * KIB)

const char *kill_spool_directory(char ret[static PATH_MAX]) {
    snprintf(ret, PATH_MAX, "%s/kills", runtime_directory());
    (void) mkdir(ret, 0700);
    return ret;
}

/* Returns how many records there are. */
static int find_oldest(char ret_path[static PATH_MAX]) {
    _cleanup_(dir_scan_close) DirScan scan = DIR_SCAN_NULL;
    char directory[PATH_MAX], oldest[NAME_MAX + 1] = "";

    int n = dir_scan_open(&scan, AT_FDCWD, kill_spool_directory(directory));
    for (const char *name; n >= 0 && (name = dir_scan_next(&scan, NULL));)
        if (endswith(name, SUFFIX) && (n++ == 0 || strcmp(name, oldest) < 0))
            string_copy(oldest, sizeof oldest, name);
    snprintf(ret_path, PATH_MAX, "%s/%s", directory, oldest);
    return n;
}

int kill_spool_add(const Record *kill) {
    _cleanup_free_ char *text = NULL;
    char directory[PATH_MAX], path[PATH_MAX];

    if (find_oldest(path) >= KILL_SPOOL_MAX)
        (void) unlink(path);
    snprintf(path, sizeof path, "%s/%020" PRIu64 "-%" PRIu64 SUFFIX, kill_spool_directory(directory),
             record_get_u64(kill, "time_usec"), record_get_u64(kill, "pid"));

    int r = record_format(kill, &text);
    return r < 0 ? r : write_file_atomic(path, text, strlen(text), false);
}

int kill_spool_take(Record *ret) {
    _cleanup_free_ char *text = NULL;
    char path[PATH_MAX];

    int r = find_oldest(path);
    if (r <= 0)
        return r;

    r = read_file_alloc(path, RECORD_SIZE_MAX, &text, NULL);
    if (unlink(path) < 0)
        return negative_errno();
    if (r >= 0)
        r = record_parse(ret, text);
    return r < 0 ? r : 1;
}
