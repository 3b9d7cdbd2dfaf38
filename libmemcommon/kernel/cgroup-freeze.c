#include "kernel/cgroup-freeze.h"

#include <stdio.h>
#include <sys/stat.h>

#include "base/constants.h"

/* Each round moves all that it sees, so only a fork bomb outlasts a few. */
#define MOVE_ROUNDS_MAX 8

typedef struct Move {
    const char *to;
    bool moved;
} Move;

static int child_of(char ret[static CGROUP_PATH_MAX], const char *cgroup) {
    return snprintf(ret, CGROUP_PATH_MAX, "%s" FREEZER_CHILD, cgroup) < CGROUP_PATH_MAX ? 0 : -ENAMETOOLONG;
}

static int move_process(pid_t pid, void *userdata) {
    Move *move = userdata;

    int r = cgroup_write_u64(move->to, "cgroup.procs", (uint64_t) pid);
    move->moved |= r >= 0;
    return r == -ESRCH ? 0 : r;
}

static int move_all(const char *from, const char *to) {
    Move move = { to, true };
    int r = 0;

    for (unsigned round = 0; r >= 0 && move.moved && round < MOVE_ROUNDS_MAX; round++) {
        move.moved = false;
        r = cgroup_foreach_pid(from, false, move_process, &move);
    }
    return r;
}

int cgroup_freeze_prepare_child(const char *cgroup) {
    char child[CGROUP_PATH_MAX], path[CGROUP_FILE_MAX];

    int r = child_of(child, cgroup);
    if (r < 0)
        return r;
    /* Whatever our umask, a user's manager must be able to look inside. */
    if ((mkdir(cgroup_file(path, child, ""), 0755) < 0 && errno != EEXIST) || chmod(path, 0755) < 0)
        return negative_errno();
    return move_all(cgroup, child);
}

const char *cgroup_freeze_target(char ret[static CGROUP_PATH_MAX], const char *cgroup) {
    char path[CGROUP_FILE_MAX];

    if (child_of(ret, cgroup) < 0 || access(cgroup_file(path, ret, ""), F_OK) < 0)
        string_copy(ret, CGROUP_PATH_MAX, cgroup);
    return ret;
}

bool cgroup_is_frozen_in_child(const char *cgroup) {
    char target[CGROUP_PATH_MAX];

    return !streq(cgroup_freeze_target(target, cgroup), cgroup);
}

bool cgroup_is_frozen(const char *cgroup) {
    char target[CGROUP_PATH_MAX];
    uint64_t frozen;

    return cgroup_read_key(cgroup_freeze_target(target, cgroup), "cgroup.events", "frozen", &frozen) >= 0 &&
           frozen;
}

int cgroup_thaw(const char *cgroup) {
    char target[CGROUP_PATH_MAX];

    return cgroup_write(cgroup_freeze_target(target, cgroup), "cgroup.freeze", "0");
}

int cgroup_freeze_remove_child(const char *cgroup) {
    char child[CGROUP_PATH_MAX], path[CGROUP_FILE_MAX];

    if (streq(cgroup_freeze_target(child, cgroup), cgroup))
        return 0;

    int r = move_all(child, cgroup);
    return r < 0 ? r : rmdir(cgroup_file(path, child, "")) < 0 ? negative_errno() : 0;
}
