#include "control/oom-result.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>

#include "base/fileio.h"
#include "base/text.h"
#include "kernel/cgroup.h"

#define XATTR_KILLS "user.oomd_ooms"
#define XATTR_PROCESSES "user.oomd_kill"
#define XATTR_POLICY "user.memwarden.oom_policy"
#define XATTR_EXEMPT "user.memwarden.restarts_on_abort"

/* systemd asks whether the count has risen, and remembers it over a restart of the service, which starts a
 * new cgroup at 0. So a service's count is also kept as the size of a file without contents, which takes no
 * page. */
static int open_service_count(const char *cgroup) {
    char path[256];

    if (!endswith(cgroup, ".service") ||
        snprintf(path, sizeof path, "%s/oom-kills.%016" PRIx64, runtime_directory(), text_hash(cgroup)) >=
            (int) sizeof path)
        return -EBADF;
    return open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
}

static int add_to_count(const char *cgroup, int change) {
    _cleanup_close_ int fd = open_service_count(cgroup);
    uint64_t count = cgroup_get_xattr(cgroup, XATTR_KILLS);
    struct stat st;

    if (fd >= 0 && fstat(fd, &st) >= 0)
        count = MAX(count, (uint64_t) st.st_size);
    count = change > 0 ? count + 1 : saturating_sub(count, 1);

    int r = cgroup_set_xattr(cgroup, XATTR_KILLS, count);
    if (r >= 0 && fd >= 0 && ftruncate(fd, (off_t) count) < 0)
        return 0; /* the cgroup has it all the same */
    return r;
}

int oom_result_exempt(const char *cgroup) {
    return cgroup_set_xattr(cgroup, XATTR_EXEMPT, 1);
}

bool oom_result_begin(const char *cgroup) {
    if (!(endswith(cgroup, ".service") || endswith(cgroup, ".scope")) ||
        cgroup_get_xattr(cgroup, XATTR_EXEMPT) != 0)
        return false;
    return add_to_count(cgroup, +1) >= 0;
}

void oom_result_end(const char *cgroup, unsigned n_killed) {
    if (n_killed > 0)
        (void) cgroup_set_xattr(cgroup, XATTR_PROCESSES,
                                cgroup_get_xattr(cgroup, XATTR_PROCESSES) + n_killed);
    else
        (void) add_to_count(cgroup, -1);
}

int oom_policy_note(const char *cgroup, OomPolicy policy) {
    return cgroup_set_xattr(cgroup, XATTR_POLICY, policy);
}

bool oom_policy_is_group(const char *cgroup) {
    uint64_t group;

    return cgroup_read_u64(cgroup, "memory.oom.group", &group) >= 0 && group != 0;
}

OomPolicy oom_policy_find(const char *cgroup, char ret[static CGROUP_PATH_MAX]) {
    string_copy(ret, CGROUP_PATH_MAX, cgroup);
    cgroup_trim_to_unit(ret);
    if (!cgroup_can_be_owned(ret))
        return OOM_POLICY_CONTINUE;

    uint64_t noted = cgroup_get_xattr(ret, XATTR_POLICY);
    size_t unit_length = strlen(ret);

    /* Like the kernel, we take the highest group. */
    for (size_t n = unit_length; noted != OOM_POLICY_KILL && !oom_policy_is_group(ret);) {
        if (!cgroup[n]) {
            ret[unit_length] = 0;
            return noted == OOM_POLICY_STOP ? OOM_POLICY_STOP : OOM_POLICY_CONTINUE;
        }
        n += 1 + strcspn(cgroup + n + 1, "/");
        string_copy(ret, n + 1, cgroup);
    }
    return OOM_POLICY_KILL;
}
