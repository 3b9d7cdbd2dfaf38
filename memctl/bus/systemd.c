#include "bus/systemd.h"

#include <stdio.h>

#include "bus/client.h"
#include "cli/arguments.h"
#include "kernel/process-tree.h"

#define SYSTEMD "org.freedesktop.systemd1"
#define SYSTEMD_PATH "/org/freedesktop/systemd1"
#define MANAGER SYSTEMD ".Manager"
#define JOB_TIMEOUT (25 * USEC_PER_SEC)

static int unit_process(sd_bus *bus, const char *unit, pid_t *ret, sd_bus_error *error) {
    _cleanup_free_ char *path = NULL, *cgroup = NULL;

    int r = sd_bus_path_encode(SYSTEMD_PATH "/unit", unit, &path);
    if (r < 0)
        return sd_bus_error_set_errno(error, r);
    if (endswith(unit, ".service"))
        return sd_bus_get_property_trivial(bus, SYSTEMD, path, SYSTEMD ".Service", "MainPID", error, 'u',
                                           ret);

    r = sd_bus_get_property_string(bus, SYSTEMD, path, SYSTEMD ".Scope", "ControlGroup", error, &cgroup);
    if (r < 0)
        return r;

    /* A scope that is not running has no cgroup, or is just losing it. */
    Relative main = { 0 };
    r = cgroup[0] ? cgroup_guess_main(cgroup, &main) : 0;
    *ret = main.pid;
    return r < 0 && r != -ENOENT && r != -ENODEV ? sd_bus_error_set_errno(error, r) : 0;
}

bool names_a_pid(const char *pid_or_unit) {
    return !pid_or_unit[strspn(pid_or_unit, "-0123456789")];
}

int unit_find_process(Cli *cli, const char *unit, pid_t *ret) {
    _cleanup_(sd_bus_error_free) sd_bus_error error = SD_BUS_ERROR_NULL;

    int r = client_connect(cli);
    if (r < 0)
        return r;

    r = unit_process(cli->bus, unit, ret, &error);
    return r < 0 ? log_error_errno(r, "Cannot look up %s: %s", unit, error.message) : 0;
}

int resolve_process(Cli *cli, const char *pid_or_unit, pid_t *ret) {
    char unit[NAME_MAX + 16];

    if (names_a_pid(pid_or_unit))
        return argument_pid(pid_or_unit, ret);

    bool complete = endswith(pid_or_unit, ".service") || endswith(pid_or_unit, ".scope");
    snprintf(unit, sizeof unit, "%s%s", pid_or_unit, complete ? "" : ".service");
    int r = unit_find_process(cli, unit, ret);
    if (r < 0)
        return r;
    return *ret == 0 ? log_error_errno(-ESRCH, "%s is not running.", unit) : 0;
}

int unit_get_string(sd_bus *bus, const char *unit, const char *property, char **ret) {
    _cleanup_free_ char *path = NULL;

    int r = sd_bus_path_encode(SYSTEMD_PATH "/unit", unit, &path);
    return r < 0 ? r : sd_bus_get_property_string(bus, SYSTEMD, path, SYSTEMD ".Unit", property, NULL, ret);
}

/* Both lists have a unit's state of loading as a string after its name. */
static int list_has_unit(sd_bus *bus, const char *member, const char *pattern, const char *item) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *reply = NULL;
    bool is_file = streq(item, "ss");
    const char *state;
    int r;

    if ((r = sd_bus_call_method(bus, SYSTEMD, SYSTEMD_PATH, MANAGER, member, NULL, &reply, "asas", 0, 1,
                                pattern)) < 0 ||
        (r = sd_bus_message_enter_container(reply, 'a', NULL)) < 0)
        return r;

    while ((r = sd_bus_message_enter_container(reply, 'r', item)) > 0) {
        if ((r = sd_bus_message_skip(reply, is_file ? "s" : "ss")) < 0 ||
            (r = sd_bus_message_read(reply, "s", &state)) < 0)
            return r;
        if (!streq(state, "not-found") && !streq(state, "alias"))
            return 1;
        if ((r = sd_bus_message_skip(reply, item + (is_file ? 2 : 3))) < 0 ||
            (r = sd_bus_message_exit_container(reply)) < 0)
            return r;
    }
    return r;
}

int unit_pattern_matches_any(sd_bus *bus, const char *pattern) {
    const char *at = strchr(pattern, '@');
    char template[NAME_MAX + 1];

    snprintf(template, sizeof template, "%.*s@.service", at ? (int) (at - pattern) : 0, pattern);

    int r = list_has_unit(bus, "ListUnitsByPatterns", pattern, "ssssssouso");
    return r != 0 ? r : list_has_unit(bus, "ListUnitFilesByPatterns", at ? template : pattern, "ss");
}

typedef struct JobWait {
    const char *unit;
    char result[32];
} JobWait;

static int on_job_removed(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    JobWait *wait = userdata;
    const char *unit, *result;

    if (sd_bus_message_read(message, "uoss", NULL, NULL, &unit, &result) > 0 && streq(unit, wait->unit))
        string_copy(wait->result, sizeof wait->result, result);
    return 0;
}

int enter_new_scope(sd_bus *bus, const char *description, sd_bus_error *error) {
    _cleanup_(sd_bus_slot_unrefp) sd_bus_slot *match = NULL;
    usec_t deadline = now_usec() + JOB_TIMEOUT;
    char unit[64];
    JobWait wait = { .unit = unit };

    snprintf(unit, sizeof unit, "memctl-run-%d-%" PRIx64 ".scope", getpid(), deadline);
    int r =
        sd_bus_match_signal(bus, &match, SYSTEMD, SYSTEMD_PATH, MANAGER, "JobRemoved", on_job_removed, &wait);
    if (r < 0)
        return sd_bus_error_set_errno(error, r);

    r = sd_bus_call_method(bus, SYSTEMD, SYSTEMD_PATH, MANAGER, "StartTransientUnit", error, NULL,
                           "ssa(sv)a(sa(sv))", unit, "fail", 3, "PIDs", "au", 1, (uint32_t) getpid(),
                           "Description", "s", description, "CollectMode", "s", "inactive-or-failed", 0);
    if (r < 0)
        return r;

    while (r >= 0 && !wait.result[0]) {
        r = now_usec() < deadline ? sd_bus_process(bus, NULL) : -ETIMEDOUT;
        if (r == 0)
            r = sd_bus_wait(bus, saturating_sub(deadline, now_usec()));
    }
    if (r < 0)
        return sd_bus_error_set_errno(error, r);
    return streq(wait.result, "done")
               ? 0
               : sd_bus_error_setf(error, SD_BUS_ERROR_FAILED, "its job ended as '%s'", wait.result);
}
