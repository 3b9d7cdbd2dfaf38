#include "zram/budget-file.h"

#include <limits.h>
#include <sys/stat.h>

#include "base/fileio.h"
#include "base/record.h"

#define HEADER "memwarden-writeback 1 "

int budget_file_load(const char *path, WriteBudget *ret) {
    _cleanup_(record_done) Record record = { 0 };
    char text[256];

    ssize_t n = read_file_into(path, text, sizeof text);
    if (n < 0)
        return (int) n;
    if (!startswith(text, HEADER) || text[n - 1] != '\n')
        return -EBADMSG;

    text[n - 1] = 0;
    if (record_parse(&record, text + strlen(HEADER)) < 0 || !record_find(&record, "written"))
        return -EBADMSG;
    *ret = (WriteBudget){ record_get_u64(&record, "day_began"), record_get_u64(&record, "written") };
    return 0;
}

int budget_file_save(const char *path, const WriteBudget *budget) {
    char text[256], folder[PATH_MAX];

    string_copy(folder, MIN(sizeof folder, (size_t) (path_name(path) - path)), path);
    if (mkdir(folder, 0700) < 0 && errno != EEXIST)
        return negative_errno();
    snprintf(text, sizeof text, HEADER "day_began=t:%" PRIu64 " written=t:%" PRIu64 "\n", budget->day_began,
             budget->written);
    return write_file_atomic(path, text, strlen(text), true);
}
