/* Finds configuration files as systemd does. A file in /etc/memwarden hides the one of its name in
 * /usr/lib/memwarden, and a link to /dev/null hides that one without standing in for it. */
#pragma once

#include <limits.h>

#include "base/text.h"

/* Starts zeroed. */
typedef struct ConfFiles {
    char **paths;
    size_t n;
} ConfFiles;

void conf_files_done(ConfFiles *files);

/* Appends the files that match, sorted by name. The pattern is a path below each of the roots, of which only
 * the last part may be a glob. roots ends with NULL, and has the one that wins first. After a folder that
 * cannot be read it goes on, and returns the first error at the end. */
int conf_files_add(ConfFiles *files, const char *const *roots, const char *pattern, Problem *problem);

/* Memwarden's two roots. $MEMWARDEN_CONFIG_ROOT is put in front of both. */
const char *const *conf_roots(void);

typedef enum ConfFileState {
    CONF_FILE_ABSENT,
    CONF_FILE_MASKED,
    CONF_FILE_FOUND,
} ConfFileState;

/* Looks for one file in Memwarden's roots, and then at vendor_path unless that is NULL. */
ConfFileState conf_file_find(const char *name, const char *vendor_path, char ret[static PATH_MAX]);

/* A file that is there but out of reach is an error to report, not one to pass over. */
static inline bool file_is_present(const char *path) {
    return access(path, F_OK) == 0 || (errno != ENOENT && errno != ENOTDIR);
}
