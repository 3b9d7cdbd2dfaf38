#include "config/conf-files.h"

#include <fcntl.h>
#include <fnmatch.h>
#include <sys/stat.h>

#include "base/array.h"
#include "base/constants.h"
#include "base/fileio.h"

#define VENDOR_CONFIG_DIR "/usr/lib/memwarden"

void conf_files_done(ConfFiles *files) {
    FOREACH_ARRAY(path, files->paths, files->n)
        free(*path);
    free(files->paths);
    *files = (ConfFiles){ 0 };
}

static bool is_mask(const char *path) {
    struct stat st;

    return stat(path, &st) >= 0 && S_ISCHR(st.st_mode);
}

static int by_name(const void *a, const void *b) {
    return strcmp(path_name(*(char *const *) a), path_name(*(char *const *) b));
}

static bool has_name(const ConfFiles *files, size_t first, const char *name) {
    for (size_t i = first; i < files->n; i++)
        if (streq(path_name(files->paths[i]), name))
            return true;
    return false;
}

static int add_folder(ConfFiles *files, size_t first, const char *folder, const char *glob) {
    _cleanup_(dir_scan_close) DirScan scan = DIR_SCAN_NULL;

    int r = dir_scan_open(&scan, AT_FDCWD, folder);
    if (r < 0)
        return r == -ENOENT || r == -ENOTDIR ? 0 : r;

    for (const char *name; (name = dir_scan_next(&scan, NULL));) {
        char *path, **slot;

        if (fnmatch(glob, name, FNM_PERIOD | FNM_NOESCAPE) != 0 || has_name(files, first, name))
            continue;
        if (asprintf(&path, "%s/%s", folder, name) < 0)
            return -ENOMEM;
        if (!(slot = ARRAY_APPEND(files->paths, files->n))) {
            free(path);
            return -ENOMEM;
        }
        *slot = path;
    }
    return 0;
}

int conf_files_add(ConfFiles *files, const char *const *roots, const char *pattern, Problem *problem) {
    const char *glob = path_name(pattern);
    size_t first = files->n, kept = first;
    int result = 0;

    for (; *roots; roots++) {
        char folder[PATH_MAX];

        snprintf(folder, sizeof folder, "%s/%.*s", *roots, (int) (glob - pattern), pattern);
        folder[strlen(folder) - 1] = 0;

        int r = add_folder(files, first, folder, glob);
        if (r < 0 && result == 0)
            result = problem_set(problem, r, "%s: %m", folder);
    }

    for (size_t i = first; i < files->n; i++)
        if (is_mask(files->paths[i]))
            free(files->paths[i]);
        else
            files->paths[kept++] = files->paths[i];
    files->n = kept;
    if (kept > first)
        qsort(files->paths + first, kept - first, sizeof(char *), by_name);
    return result;
}

const char *const *conf_roots(void) {
    static char local[256], vendor[256];
    static const char *const roots[] = { local, vendor, NULL };
    const char *prefix = secure_getenv("MEMWARDEN_CONFIG_ROOT") ?: "";

    snprintf(local, sizeof local, "%s" MEMWARDEN_CONFIG_DIR, prefix);
    snprintf(vendor, sizeof vendor, "%s" VENDOR_CONFIG_DIR, prefix);
    return roots;
}

ConfFileState conf_file_find(const char *name, const char *vendor_path, char ret[static PATH_MAX]) {
    for (const char *const *root = conf_roots(); *root; root++) {
        snprintf(ret, PATH_MAX, "%s/%s", *root, name);
        if (file_is_present(ret))
            return is_mask(ret) ? CONF_FILE_MASKED : CONF_FILE_FOUND;
    }
    if (!vendor_path || !file_is_present(vendor_path))
        return CONF_FILE_ABSENT;
    string_copy(ret, PATH_MAX, vendor_path);
    return CONF_FILE_FOUND;
}
