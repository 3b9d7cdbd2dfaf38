#include "control/oom-result.h"

#include "kernel/cgroup.h"

#define XATTR_KILLS "user.oomd_ooms"
#define XATTR_PROCESSES "user.oomd_kill"
#define XATTR_EXEMPT "user.memwarden.restarts_on_abort"

int oom_result_exempt(const char *cgroup) {
    return cgroup_set_xattr(cgroup, XATTR_EXEMPT, 1);
}

bool oom_result_begin(const char *cgroup) {
    if (!(endswith(cgroup, ".service") || endswith(cgroup, ".scope")) ||
        cgroup_get_xattr(cgroup, XATTR_EXEMPT) != 0)
        return false;

    /* systemd only asks whether the number has risen. It remembers the last over a restart, which starts a
     * new cgroup at 0, so the clock stands in for a count. */
    uint64_t last = cgroup_get_xattr(cgroup, XATTR_KILLS), now = now_usec();
    return cgroup_set_xattr(cgroup, XATTR_KILLS, MAX(last + 1, now)) >= 0;
}

void oom_result_end(const char *cgroup, unsigned n_killed) {
    if (n_killed > 0)
        (void) cgroup_set_xattr(cgroup, XATTR_PROCESSES,
                                cgroup_get_xattr(cgroup, XATTR_PROCESSES) + n_killed);
    else
        (void) cgroup_set_xattr(cgroup, XATTR_KILLS, 0);
}
