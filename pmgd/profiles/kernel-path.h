/* The paths that WriteFile and JoinCgroup name, beside pmgd's sandbox. */
#pragma once

#include <limits.h>

/* The sandbox hides /dev and makes /sys read-only, but vendors' profiles write to both. So a path under those
 * or /proc is taken as PID 1 sees it. Returns ret, or the path itself if it needs no change. */
const char *kernel_path_resolve(char ret[static PATH_MAX], const char *path);

/* Returns why a profile may not write the file, to follow "which", or NULL. This judges by the path alone. */
const char *kernel_path_obstacle(const char *path);
/* Returns why a profile may not write the open file, or NULL. This also sees through links and other mount
 * points. */
const char *kernel_path_obstacle_of_file(const char *path, int fd);
