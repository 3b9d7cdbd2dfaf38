#include "statistics/measure.h"

#include <dirent.h>
#include <fcntl.h>

#include "base/fileio.h"
#include "base/text.h"
#include "enforce/usage.h"
#include "kernel/smaps.h"

#define DEPTH_MAX 8

typedef struct UnitSearch {
    Measurement *found;
    size_t n, max;
    uint64_t least;
    bool (*is_declared)(const char *cgroup, void *userdata);
    void *userdata;
} UnitSearch;

static int add_process(pid_t pid, void *userdata) {
    Measurement *m = userdata;
    char argv0[PATH_MAX];
    ProcStatus status;
    ProcStat stat;
    Footprint f;

    if (proc_read_status(pid, &status) < 0 || !status.has_memory || status.killed)
        return 0;
    /* Without the kernel's support, or the right to look, the resident size has to do. */
    if (smaps_rollup_read(pid, &f) < 0)
        f = (Footprint){ .pss = status.rss, .swap_pss = status.swap };
    m->resident += status.rss;
    m->pss += f.pss;
    m->swap += f.swap_pss;

    if (status.anon + status.swap > m->anon && proc_read_stat(pid, &stat) >= 0) {
        m->anon = status.anon + status.swap;
        m->uid = status.uid;
        string_copy(m->name, sizeof m->name, stat.name);

        /* Reading a command line would bring it back from swap. */
        bool known = status.swap < status.anon && proc_read_argv0(pid, argv0, sizeof argv0) >= 0;
        text_sanitize(m->command, sizeof m->command, known ? path_name(argv0) : "");
    }
    return 0;
}

void measurement_take(Measurement *m) {
    m->resident = m->pss = m->swap = m->anon = 0;
    if (m->cgroup[0])
        (void) cgroup_foreach_pid(m->cgroup, true, add_process, m);
    else
        add_process(m->pid, m);
}

static void consider_unit(UnitSearch *s, const char *cgroup) {
    uint64_t resident = s->is_declared(cgroup, s->userdata) ? 0 : app_usage_read(cgroup, 0).resident;
    Measurement *place = s->found;

    if (resident < s->least)
        return;
    FOREACH_ARRAY(m, s->found, s->n)
        if (m->resident < place->resident)
            place = m;
    if (s->n < s->max)
        place = &s->found[s->n++];
    else if (place->resident >= resident)
        return;
    *place = (Measurement){ .resident = resident };
    string_copy(place->cgroup, sizeof place->cgroup, cgroup);
}

/* NOLINTNEXTLINE(misc-no-recursion): the depth is bounded */
static void search_slice(UnitSearch *s, const char *cgroup, unsigned depth) {
    _cleanup_(dir_scan_close) DirScan scan = DIR_SCAN_NULL;
    char path[CGROUP_FILE_MAX], child[CGROUP_PATH_MAX];
    unsigned char type;

    if (depth == DEPTH_MAX ||
        dir_scan_open(&scan, AT_FDCWD, cgroup_file(path, cgroup[0] ? cgroup : "/", "")) < 0)
        return;

    for (const char *name; (name = dir_scan_next(&scan, &type));) {
        if (type != DT_DIR || snprintf(child, sizeof child, "%s/%s", cgroup, name) >= (int) sizeof child)
            continue;
        if (endswith(name, ".slice") || startswith(name, "user@"))
            search_slice(s, child, depth + 1);
        else if (!streq(name, "init.scope") && (endswith(name, ".service") || endswith(name, ".scope")))
            consider_unit(s, child);
    }
}

size_t measurement_find_units(Measurement *ret, size_t max, uint64_t least,
                              bool (*is_declared)(const char *cgroup, void *userdata), void *userdata) {
    UnitSearch search = { ret, 0, max, least, is_declared, userdata };

    search_slice(&search, "", 0);
    return search.n;
}
