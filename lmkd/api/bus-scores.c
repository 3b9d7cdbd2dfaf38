/* The methods about scores and inhibitions. */
#include "api/bus.h"
#include "base/log.h"
#include "kernel/inhibit.h"
#include "manager/manager.h"

static int register_one(Manager *m, const Caller *caller, uint32_t pid, int32_t score, sd_bus_error *error) {
    _cleanup_(process_close) Process process = PROCESS_NULL;

    int r = access_check_score(score, error);
    if (r >= 0)
        r = access_open_process(caller->uid, (uid_t) m->settings.min_uid, pid, &process, error);
    if (r < 0)
        return r;

    r = manager_register(m, caller->uid, &process,
                         &(RegisterArgs){ .score = score, .owner = OWNER_BUS, .client_uid = UID_NONE });
    if (r == -ENOBUFS)
        return sd_bus_error_setf(error, SD_BUS_ERROR_LIMITS_EXCEEDED,
                                 "%d processes are registered, which is the most that lmkd takes.",
                                 SCORE_TABLE_MAX);
    if (r < 0)
        return sd_bus_error_set_errnof(error, r, "Cannot set the oom_score_adj of process %" PRIu32 ": %m",
                                       pid);
    return 0;
}

int method_register(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    Manager *m = userdata;
    Caller caller;
    uint32_t pid;
    int32_t score;
    int r;

    if ((r = access_check(&m->daemon->callers, message, &caller, error)) < 0 ||
        (r = sd_bus_message_read(message, "ui", &pid, &score)) < 0 ||
        (r = register_one(m, &caller, pid, score, error)) < 0)
        return r;
    return sd_bus_reply_method_return(message, NULL);
}

/* One process that has just exited must not cost the others their scores, so all are tried. */
int method_register_many(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    Manager *m = userdata;
    Caller caller;
    uint32_t pid;
    int32_t score;
    int r;

    if ((r = access_check(&m->daemon->callers, message, &caller, error)) < 0 ||
        (r = sd_bus_message_enter_container(message, 'a', "(ui)")) < 0)
        return r;

    for (unsigned n = 0; (r = sd_bus_message_read(message, "(ui)", &pid, &score)) > 0; n++) {
        if (n == SCORE_TABLE_MAX)
            return sd_bus_reply_method_errorf(message, SD_BUS_ERROR_LIMITS_EXCEEDED,
                                              "Only the first %d entries were taken.", SCORE_TABLE_MAX);
        (void) register_one(m, &caller, pid, score, sd_bus_error_is_set(error) ? NULL : error);
    }
    if (sd_bus_error_is_set(error))
        return -sd_bus_error_get_errno(error);
    return r < 0 ? r : sd_bus_reply_method_return(message, NULL);
}

static void take_announcement(Manager *m, pid_t pid, uint64_t start_time, int32_t score) {
    _cleanup_(process_close) Process process = PROCESS_NULL;
    Registration *registration;
    int r = 0;

    if (process_reopen(&process, pid, start_time) < 0)
        return;
    if (score >= SCORE_MIN && score <= SCORE_MAX)
        r = registry_put(&m->registry, &process,
                         &(RegisterArgs){ .score = score,
                                          .owner = OWNER_BUS,
                                          .client_uid = UID_NONE,
                                          .private_score = m->options.dry_run });
    else if ((registration = registry_find(&m->registry, pid)))
        registration_remove(registration);
    if (r < 0)
        log_debug_errno(r, "Cannot register process %d: %m", pid);
}

/* The call can be read long after it was sent. So it names each process exactly, and we leave oom_score_adj
 * to the sender, who may have written a newer one. */
int method_announce(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    Manager *m = userdata;
    uint64_t start_time;
    uint32_t pid;
    int32_t score;
    int r;

    if ((r = access_check_root(&m->daemon->callers, message, NULL, error)) < 0 ||
        (r = sd_bus_message_enter_container(message, 'a', "(uti)")) < 0)
        return r;

    bool applies = m->options.dry_run || streq(sd_bus_message_get_member(message), "Announce");
    while ((r = sd_bus_message_read(message, "(uti)", &pid, &start_time, &score)) > 0)
        if (applies)
            take_announcement(m, (pid_t) pid, start_time, score);
    return r < 0 ? r : sd_bus_reply_method_return(message, NULL);
}

int method_unregister(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    _cleanup_(process_close) Process process = PROCESS_NULL;
    Manager *m = userdata;
    Caller caller;
    uint32_t pid;
    int r;

    if ((r = access_check(&m->daemon->callers, message, &caller, error)) < 0 ||
        (r = sd_bus_message_read(message, "u", &pid)) < 0 ||
        (r = access_open_process(caller.uid, (uid_t) m->settings.min_uid, pid, &process, error)) < 0)
        return r;

    Registration *registration = registry_find(&m->registry, process.pid);
    if (!registration)
        return sd_bus_error_setf(error, BUS_ERROR_NO_SUCH_PROCESS, "Process %" PRIu32 " is not registered.",
                                 pid);
    registration_remove(registration);
    return sd_bus_reply_method_return(message, NULL);
}

int method_set_minfree_levels(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    MinfreeLevels levels = { 0 };
    Manager *m = userdata;
    uint64_t bytes;
    int32_t score;
    int r;

    if ((r = access_check(&m->daemon->callers, message, NULL, error)) < 0 ||
        (r = sd_bus_message_enter_container(message, 'a', "(ti)")) < 0)
        return r;

    while ((r = sd_bus_message_read(message, "(ti)", &bytes, &score)) > 0) {
        if (levels.n == MINFREE_LEVELS_MAX)
            return sd_bus_error_setf(error, SD_BUS_ERROR_INVALID_ARGS, "There can be at most %d levels.",
                                     MINFREE_LEVELS_MAX);
        if ((r = access_check_score(score, error)) < 0)
            return r;
        levels.levels[levels.n].bytes = bytes;
        levels.levels[levels.n++].score = score;
    }
    if (r < 0)
        return r;
    manager_set_minfree(m, &levels);
    return sd_bus_reply_method_return(message, NULL);
}

int method_inhibit(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    _cleanup_(process_close) Process process = PROCESS_NULL;
    Manager *m = userdata;
    const char *why;
    Caller caller;
    uint32_t pid;
    int r;

    if ((r = access_check(&m->daemon->callers, message, &caller, error)) < 0 ||
        (r = sd_bus_message_read(message, "us", &pid, &why)) < 0 ||
        (r = access_open_process(caller.uid, (uid_t) m->settings.min_uid, pid, &process, error)) < 0)
        return r;

    _cleanup_close_ int fd = inhibit_take(&process, why);
    if (fd == -ENOBUFS)
        return sd_bus_error_setf(error, SD_BUS_ERROR_LIMITS_EXCEEDED,
                                 "%d processes are inhibited, which is the most there can be.",
                                 INHIBITORS_MAX);
    if (fd < 0)
        return sd_bus_error_set_errnof(error, fd, "Cannot inhibit process %" PRIu32 ": %m", pid);
    return sd_bus_reply_method_return(message, "h", fd);
}
