#include "access.h"

#include <grp.h>

#include "names.h"

/* The bus has just delivered the call, so it is normally prompt. This bounds the wait if it has stalled. */
#define CREDENTIALS_TIMEOUT (5 * USEC_PER_SEC)

static void look_up_group(Access *access) {
    const struct group *group = getgrnam(MEMWARDEN_GROUP);

    access->group = group ? group->gr_gid : (gid_t) -1;
}

void access_init(Access *access) {
    *access = (Access){ 0 };
    look_up_group(access);
}

void access_forget_callers(Access *access) {
    memset(access->cache, 0, sizeof access->cache);
}

static int read_groups(const Access *access, sd_bus_message *reply, Caller *caller) {
    const void *data;
    size_t size;

    int r = sd_bus_message_enter_container(reply, 'v', "au");
    if (r >= 0)
        r = sd_bus_message_read_array(reply, 'u', &data, &size);
    if (r < 0)
        return r;

    caller->in_group = false;
    for (size_t i = 0; i < size / sizeof(uint32_t); i++)
        caller->in_group |= ((const uint32_t *) data)[i] == access->group;
    return sd_bus_message_exit_container(reply);
}

static int read_credentials(const Access *access, sd_bus_message *reply, Caller *caller) {
    int r = sd_bus_message_enter_container(reply, 'a', "{sv}");

    while (r >= 0 && (r = sd_bus_message_enter_container(reply, 'e', "sv")) > 0) {
        const char *key;

        r = sd_bus_message_read(reply, "s", &key);
        if (r < 0)
            return r;
        if (streq(key, "UnixUserID"))
            r = sd_bus_message_read(reply, "v", "u", &caller->uid);
        else if (streq(key, "ProcessID"))
            r = sd_bus_message_read(reply, "v", "u", &caller->pid);
        else if (streq(key, "UnixGroupIDs"))
            r = read_groups(access, reply, caller);
        else
            r = sd_bus_message_skip(reply, "v");
        if (r >= 0)
            r = sd_bus_message_exit_container(reply);
    }
    return r < 0 ? r : caller->uid == (uid_t) -1 ? -ENODATA : 0;
}

static int query_caller(Access *access, sd_bus *bus, const char *name, Caller *ret) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *call = NULL, *reply = NULL;

    if (access->group == (gid_t) -1)
        look_up_group(access);

    /* A bus too old to tell the groups leaves that part to its policy. */
    *ret = (Caller){ .uid = (uid_t) -1, .in_group = true };
    string_copy(ret->name, sizeof ret->name, name);

    int r = sd_bus_message_new_method_call(bus, &call, "org.freedesktop.DBus", "/org/freedesktop/DBus",
                                           "org.freedesktop.DBus", "GetConnectionCredentials");
    if (r >= 0)
        r = sd_bus_message_append(call, "s", name);
    if (r >= 0)
        r = sd_bus_call(bus, call, CREDENTIALS_TIMEOUT, NULL, &reply);
    return r < 0 ? r : read_credentials(access, reply, ret);
}

int access_identify(Access *access, sd_bus_message *message, Caller *ret, sd_bus_error *error) {
    const char *name = sd_bus_message_get_sender(message);
    Caller caller;
    size_t i = 0;

    if (!name)
        return sd_bus_error_set(error, SD_BUS_ERROR_ACCESS_DENIED, "The call has no sender.");

    while (i < ACCESS_CACHE_SIZE && !streq(access->cache[i].name, name))
        i++;
    if (i == ACCESS_CACHE_SIZE) {
        int r = query_caller(access, sd_bus_message_get_bus(message), name, &caller);
        if (r < 0) {
            sd_bus_error_set_errnof(error, r, "The bus did not say who is calling: %m");
            return r;
        }
        i = access->next++ % ACCESS_CACHE_SIZE;
        access->cache[i] = caller;
    }
    if (ret)
        *ret = access->cache[i];
    return 0;
}

int access_check(Access *access, sd_bus_message *message, Caller *ret, sd_bus_error *error) {
    Caller caller = { .uid = (uid_t) -1 };

    int r = access_identify(access, message, &caller, error);
    if (r < 0)
        return r;
    if (ret)
        *ret = caller;
    if (caller.uid != 0 && !caller.in_group)
        return sd_bus_error_setf(error, SD_BUS_ERROR_ACCESS_DENIED,
                                 "Only root and the group " MEMWARDEN_GROUP " may call %s.",
                                 sd_bus_message_get_member(message));
    return 0;
}

int access_check_root(Access *access, sd_bus_message *message, Caller *ret, sd_bus_error *error) {
    Caller caller = { .uid = (uid_t) -1 };

    int r = access_identify(access, message, &caller, error);
    if (r < 0)
        return r;
    if (ret)
        *ret = caller;
    if (caller.uid != 0)
        return sd_bus_error_setf(error, SD_BUS_ERROR_ACCESS_DENIED, "Only root may call %s.",
                                 sd_bus_message_get_member(message));
    return 0;
}

int access_open_process(uid_t caller, uid_t min_uid, uint32_t pid, Process *ret, sd_bus_error *error) {
    _cleanup_(process_close) Process process = PROCESS_NULL;
    ProcStatus status = { 0 };

    int r = process_open(&process, (pid_t) pid);
    if (r >= 0)
        r = proc_read_status(process.pid, &status);
    if (r == -EINVAL)
        return sd_bus_error_setf(error, BUS_ERROR_NO_SUCH_PROCESS,
                                 "%" PRIu32 " is the id of a thread, not of a process.", pid);
    if (r == -ESRCH || (r >= 0 && process_has_exited(&process)))
        return sd_bus_error_setf(error, BUS_ERROR_NO_SUCH_PROCESS,
                                 "There is no process with the pid %" PRIu32 ".", pid);
    if (r < 0)
        return sd_bus_error_set_errnof(error, r, "Cannot open process %" PRIu32 ": %m", pid);

    if (!access_allows(caller, min_uid, status.uid))
        return sd_bus_error_setf(
            error, SD_BUS_ERROR_ACCESS_DENIED,
            "Process %" PRIu32 " is a system process (uid %u), which only root may change.", pid, status.uid);
    if (pid == 1 || !status.has_memory)
        return sd_bus_error_setf(error, BUS_ERROR_PROTECTED, "Process %" PRIu32 " is %s.", pid,
                                 pid == 1 ? "PID 1" : "a kernel thread, or exiting");

    *ret = process;
    process.fd = -EBADF;
    return 0;
}

int access_check_score(int32_t score, sd_bus_error *error) {
    if (score < SCORE_MIN || score > SCORE_MAX)
        return sd_bus_error_setf(error, BUS_ERROR_INVALID_SCORE,
                                 "The score %" PRIi32 " is not in the range -1000 to 1000.", score);
    return 0;
}
