#include "statistics/statistics-files.h"

#include <fcntl.h>
#include <limits.h>
#include <sys/stat.h>

#include "base/fileio.h"

#define HEADER "memwarden-procstats 1\n"
#define FILE_SIZE_MAX MIB

static const char *hour_path(char ret[static PATH_MAX], const char *folder, uint64_t hour) {
    snprintf(ret, PATH_MAX, "%s/%" PRIu64, folder, hour);
    return ret;
}

/* By number and not by age, so that a wrong clock cannot empty the folder. */
static void remove_oldest(const char *folder, uint64_t keep) {
    char path[PATH_MAX];

    for (;;) {
        _cleanup_(dir_scan_close) DirScan scan = DIR_SCAN_NULL;
        uint64_t oldest = UINT64_MAX;
        size_t n = 0;

        if (dir_scan_open(&scan, AT_FDCWD, folder) < 0)
            return;
        for (uint64_t hour; (hour = (uint64_t) dir_scan_next_pid(&scan)) > 0; n++)
            oldest = hour != keep ? MIN(oldest, hour) : oldest;
        if (n <= STATISTICS_HOURS_MAX || unlink(hour_path(path, folder, oldest)) < 0)
            return;
    }
}

static int make_folder(const char *folder) {
    char parent[PATH_MAX];

    string_copy(parent, MIN(sizeof parent, (size_t) (path_name(folder) - folder)), folder);
    if (mkdir(parent, 0700) < 0 && errno != EEXIST)
        return negative_errno();
    return mkdir(folder, 0700) < 0 && errno != EEXIST ? negative_errno() : 0;
}

int statistics_files_save(const char *folder, uint64_t hour, const StatisticsTable *table) {
    _cleanup_free_ char *text = NULL;
    char path[PATH_MAX];
    size_t size;

    FILE *file = open_memstream(&text, &size);
    if (!file)
        return -ENOMEM;
    fputs(HEADER, file);
    FOREACH_ARRAY(entry, table->entries, table->n) {
        _cleanup_free_ char *line = NULL;

        if (record_format(entry, &line) >= 0)
            fprintf(file, "%s\n", line);
    }
    if (fclose(file) != 0)
        return -ENOMEM;

    int r = make_folder(folder);
    if (r < 0)
        return r;
    r = write_file_atomic(hour_path(path, folder, hour), text, size, true);
    remove_oldest(folder, hour);
    return r;
}

int statistics_files_load(const char *folder, uint64_t hour, StatisticsTable *table) {
    _cleanup_free_ char *text = NULL;
    char path[PATH_MAX];
    size_t size;

    int r = read_file_alloc(hour_path(path, folder, hour), FILE_SIZE_MAX, &text, &size);
    if (r < 0)
        return r;
    if (!startswith(text, HEADER))
        return -EBADMSG;

    char *line = text + strlen(HEADER);
    for (char *end; (end = strchr(line, '\n')); line = end + 1) {
        _cleanup_(record_done) Record entry = { 0 };

        *end = 0;
        if (record_parse(&entry, line) >= 0 && statistics_entry_is_valid(&entry))
            (void) statistics_table_add_entry(table, STATISTICS_ENTRIES_MAX, &entry);
        else
            r = -EBADMSG;
    }
    return line == text + size ? r : -EBADMSG;
}
