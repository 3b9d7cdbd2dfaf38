#include "profiles/kernel-path.h"

#include <linux/magic.h>
#include <stdio.h>
#include <sys/vfs.h>

#include "base/constants.h"
#include "base/macro.h"

#define IS_CGROUP_FILE "is a cgroup's file; SetAttribute sets those of the process's own cgroup"

const char *kernel_path_resolve(char ret[static PATH_MAX], const char *path) {
    bool is_kernels = startswith(path, "/dev/") || startswith(path, "/sys/") || startswith(path, "/proc/");

    if (!is_kernels || strstr(path, "/..") || access(SYSTEM_ROOT "/", F_OK) < 0 ||
        snprintf(ret, PATH_MAX, SYSTEM_ROOT "%s", path) >= PATH_MAX)
        return path;
    return ret;
}

/* On cgroup v1 a process is in a group of each hierarchy, and may join another. */
static bool joins_group(const char *path) {
    return endswith(path, "/tasks") || endswith(path, "/cgroup.procs");
}

const char *kernel_path_obstacle(const char *path) {
    return startswith(path, "/sys/fs/cgroup/") && !joins_group(path) ? IS_CGROUP_FILE : NULL;
}

const char *kernel_path_obstacle_of_file(const char *path, int fd) {
    struct statfs fs;

    if (fstatfs(fd, &fs) < 0)
        return NULL;
    return fs.f_type == CGROUP2_SUPER_MAGIC || (fs.f_type == CGROUP_SUPER_MAGIC && !joins_group(path))
               ? IS_CGROUP_FILE
               : NULL;
}
