/* The attribute that GNOME's compositor writes on the cgroup of a user's unit: -1 while the unit has the
 * focus, and afterwards the time at which it lost that. It does not say whether the windows can still be
 * seen, so we take them for hidden. */
#include <dirent.h>
#include <fcntl.h>
#include <sys/inotify.h>
#include <sys/xattr.h>

#include "base/array.h"
#include "base/fileio.h"
#include "base/parse.h"
#include "follow/source.h"
#include "kernel/process-tree.h"

#define ATTRIBUTE "user.xdg.inactive-since"
#define SLICE_DEPTH_MAX 8

typedef struct Gnome {
    Session *session;
    int inotify_fd;
    Window *windows; /* during a walk */
    size_t n_windows;
} Gnome;

static const char *manager_cgroup(char ret[static CGROUP_PATH_MAX]) {
    snprintf(ret, CGROUP_PATH_MAX, "/user.slice/user-%u.slice/user@%u.service", getuid(), getuid());
    return ret;
}

static void read_unit(Gnome *gnome, const char *cgroup) {
    char path[CGROUP_FILE_MAX], text[24] = "";
    int64_t since;
    Relative main;

    if (getxattr(cgroup_file(path, cgroup, ""), ATTRIBUTE, text, sizeof text - 1) <= 0 ||
        parse_i64(text, &since) < 0 || cgroup_guess_main(cgroup, &main) < 0)
        return;

    if (since < 0)
        session_set_focus(gnome->session, main.pid);

    Window *window = ARRAY_APPEND(gnome->windows, gnome->n_windows);
    if (window)
        *window = (Window){ main.pid, since < 0 ? VISIBILITY_FOCUSED : VISIBILITY_HIDDEN };
}

/* A watch on a slice also hears of the attributes of the units in it.
 * NOLINTNEXTLINE(misc-no-recursion): the depth is bounded */
static int read_slice(Gnome *gnome, const char *cgroup, unsigned depth) {
    _cleanup_(dir_scan_close) DirScan scan = DIR_SCAN_NULL;
    char path[CGROUP_FILE_MAX], child[CGROUP_PATH_MAX];
    unsigned char type;

    if (inotify_add_watch(gnome->inotify_fd, cgroup_file(path, cgroup, ""),
                          IN_ATTRIB | IN_CREATE | IN_DELETE) < 0)
        return negative_errno();

    int r = dir_scan_open(&scan, AT_FDCWD, path);
    for (const char *name; r >= 0 && (name = dir_scan_next(&scan, &type));) {
        if (type != DT_DIR || snprintf(child, sizeof child, "%s/%s", cgroup, name) >= (int) sizeof child)
            continue;
        if (!endswith(name, ".slice"))
            read_unit(gnome, child);
        else if (depth < SLICE_DEPTH_MAX)
            (void) read_slice(gnome, child, depth + 1);
    }
    return r;
}

static int read_all(Gnome *gnome) {
    char cgroup[CGROUP_PATH_MAX];

    int r = read_slice(gnome, manager_cgroup(cgroup), 0);
    if (r >= 0)
        session_set_windows(gnome->session, gnome->windows, gnome->n_windows);
    free(TAKE_PTR(gnome->windows));
    gnome->n_windows = 0;
    return r;
}

static int on_change(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    Gnome *gnome = userdata;
    char buffer[4096];

    while (read(fd, buffer, sizeof buffer) > 0)
        continue;
    if (read_all(gnome) < 0)
        session_end(gnome->session);
    return 0;
}

static bool fits(void) {
    char cgroup[CGROUP_PATH_MAX], path[CGROUP_FILE_MAX];

    return access(cgroup_file(path, manager_cgroup(cgroup), ""), R_OK) == 0;
}

static int start(Session *session) {
    static Gnome gnome;

    gnome = (Gnome){ .session = session, .inotify_fd = inotify_init1(IN_CLOEXEC | IN_NONBLOCK) };
    int r = gnome.inotify_fd < 0 ? negative_errno() : read_all(&gnome);
    if (r >= 0)
        r = sd_event_add_io(session_event(session), NULL, gnome.inotify_fd, EPOLLIN, on_change, &gnome);
    return r < 0 ? log_error_errno(r, "Cannot watch the cgroups of user@%u.service: %m", getuid()) : 0;
}

const Source source_gnome = { "gnome", fits, start };
