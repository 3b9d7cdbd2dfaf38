#include "api/bus.h"

#include <strings.h>

#include "apps/statistics.h"
#include "apps/subscriber.h"
#include "apps/unit-states.h"
#include "base/log.h"
#include "base/parse.h"
#include "zram/zram-upkeep.h"

#define IGNORED_TEXT_MAX 24

/* Reads a pid, and finds its app if the caller may change that. Gives NULL for an undeclared process. */
static int read_app(Limiter *limiter, sd_bus_message *message, uint32_t *ret_pid, DeclaredApp **ret,
                    sd_bus_error *error) {
    _cleanup_(process_close) Process process = PROCESS_NULL;
    Caller caller;
    int r;

    if ((r = access_check(&limiter->daemon->callers, message, &caller, error)) < 0 ||
        (r = sd_bus_message_read(message, "u", ret_pid)) < 0)
        return r;
    return bus_find_app(limiter, &caller, *ret_pid, ret, &process, error);
}

static int method_forget(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    uint32_t pid;
    DeclaredApp *app;

    int r = read_app(userdata, message, &pid, &app, error);
    if (r < 0)
        return r;
    if (app)
        unit_states_forget(app);
    return sd_bus_reply_method_return(message, NULL);
}

static int method_set_manual_limit(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    Limiter *limiter = userdata;
    const LimiterSettings *settings = &limiter->settings;
    uint64_t bytes;
    uint32_t pid;
    DeclaredApp *app;
    int r;

    if ((r = read_app(limiter, message, &pid, &app, error)) < 0 ||
        (r = sd_bus_message_read(message, "t", &bytes)) < 0)
        return r;
    if (bytes < MIB)
        return sd_bus_error_setf(error, SD_BUS_ERROR_INVALID_ARGS,
                                 "A limit of %" PRIu64 " bytes is less than 1 MiB, in which nothing can run.",
                                 bytes);
    if (!settings->enabled)
        return sd_bus_error_setf(error, SD_BUS_ERROR_NOT_SUPPORTED, "The limiter is disabled: %s.",
                                 settings->why_disabled.text);
    if (!app)
        return sd_bus_error_setf(error, BUS_ERROR_NO_SUCH_PROCESS,
                                 "Process %" PRIu32 " is not managed: declare its state first.", pid);
    if (policy_exemption(settings, &limiter->ignored, &app->declared) == EXEMPT_UID)
        return sd_bus_error_setf(error, BUS_ERROR_PROTECTED,
                                 "Process %" PRIu32 " is not limited: its uid, %u, is under min_uid, %u.",
                                 pid, app->declared.uid, (uid_t) settings->min_uid);

    app_set_manual(app, bytes);
    return sd_bus_reply_method_return(message, NULL);
}

static int method_clear_manual_limit(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    uint32_t pid;
    DeclaredApp *app;

    int r = read_app(userdata, message, &pid, &app, error);
    if (r < 0)
        return r;
    if (app)
        app_set_manual(app, 0);
    return sd_bus_reply_method_return(message, NULL);
}

static const char *ignored_format(const Ignored *ignored, char buffer[static IGNORED_TEXT_MAX]) {
    return ignored->kind == IGNORE_UID   ? format_decimal(buffer, ignored->uid)
           : ignored->kind == IGNORE_ALL ? "all"
                                         : "none";
}

static int method_ignore(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    Limiter *limiter = userdata;
    char text[80];
    const char *what;
    Ignored ignored;
    Caller caller;
    uint64_t uid;
    int r;

    if ((r = access_check(&limiter->daemon->callers, message, &caller, error)) < 0 ||
        (r = sd_bus_message_read(message, "s", &what)) < 0)
        return r;

    text_sanitize(text, sizeof text, what);
    if (strcasecmp(what, "none") == 0)
        ignored = (Ignored){ IGNORE_NONE };
    else if (strcasecmp(what, "all") == 0)
        ignored = (Ignored){ IGNORE_ALL };
    else if (parse_u64(what, &uid) >= 0 && uid < UINT32_MAX)
        ignored = (Ignored){ IGNORE_UID, (uid_t) uid };
    else
        return sd_bus_error_setf(error, SD_BUS_ERROR_INVALID_ARGS, "'%s' is not a uid, 'all' or 'none'.",
                                 text);

    log_info("Now ignoring: %s", ignored_format(&ignored, text));
    limiter_set_ignored(limiter, ignored);
    return sd_bus_reply_method_return(message, NULL);
}

static void describe_status(const Limiter *limiter, Record *record) {
    const LimiterSettings *s = &limiter->settings;
    const Counters *c = &limiter->counters;
    const LimitSet limits = s->enabled ? s->limits : (LimitSet){ 0 };
    char buffer[IGNORED_TEXT_MAX];
    uint32_t frozen = 0, subscribers = 0, under_min_uid = 0;

    for (size_t i = 0; i < limiter->n_apps; i++) {
        const DeclaredApp *app = limiter->apps[i];

        frozen += app->freezer.frozen;
        under_min_uid += app->declared.uid < s->min_uid && !app->declared.has_rule &&
                         app->declared.state->limit_class != CLASS_UNRESTRICTED;
    }
    for (const Subscriber *each = limiter->subscribers; each; each = each->next)
        subscribers++;

    record_set_bool(record, "enabled", s->enabled);
    record_set_string(record, "disabled_reason", s->why_disabled.text);
    record_set_bool(record, "monitoring", s->enabled && !limiter->options.dry_run);
    record_set_string(record, "ignored", ignored_format(&limiter->ignored, buffer));
    record_set_string(record, "config", s->limits_file);
    record_set_u64(record, "visible_mem_bytes", limits.mem_visible);
    record_set_u64(record, "visible_swap_bytes", limits.swap_visible);
    record_set_u64(record, "not_visible_mem_bytes", limits.mem_not_visible);
    record_set_u64(record, "not_visible_swap_bytes", limits.swap_not_visible);
    record_set_u32(record, "started", c->started);
    record_set_u32(record, "watched", c->watched);
    record_set_u32(record, "watch_failed", c->watch_failed);
    record_set_u32(record, "events", c->events);
    record_set_u32(record, "processes", (uint32_t) limiter->n_apps);
    record_set_u32(record, "process_hwm", c->process_hwm);
    record_set_u32(record, "frozen", frozen);
    record_set_u32(record, "subscribers", subscribers);
    record_set_u32(record, "min_uid", (uid_t) s->min_uid);
    record_set_u32(record, "under_min_uid", under_min_uid);
    record_set_bool(record, "dry_run", limiter->options.dry_run);
    zram_upkeep_describe(limiter->zram, record);
}

static int reply_record(sd_bus_message *call, const Record *record) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *reply = NULL;

    int r = sd_bus_message_new_method_return(call, &reply);
    if (r >= 0)
        r = record_append(record, reply);
    return r < 0 ? r : sd_bus_send(NULL, reply, NULL);
}

static int method_get_status(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    _cleanup_(record_done) Record record = { 0 };

    describe_status(userdata, &record);
    return reply_record(message, &record);
}

static int method_get_process(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    _cleanup_(record_done) Record record = { 0 };
    uint32_t pid;
    DeclaredApp *app;

    int r = read_app(userdata, message, &pid, &app, error);
    if (r < 0)
        return r;
    if (!app || app_describe(app, &record) < 0)
        return sd_bus_error_setf(error, BUS_ERROR_NO_SUCH_PROCESS, "Process %" PRIu32 " is not managed.",
                                 pid);
    return reply_record(message, &record);
}

static int append_apps(void *userdata, sd_bus_message *reply) {
    const Limiter *limiter = userdata;
    int r = 0;

    for (size_t i = 0; r >= 0 && i < limiter->n_apps; i++) {
        _cleanup_(record_done) Record record = { 0 };

        if (app_describe(limiter->apps[i], &record) >= 0)
            r = record_append(&record, reply);
    }
    return r;
}

static int method_list_processes(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    int r = access_check(&((Limiter *) userdata)->daemon->callers, message, NULL, error);
    return r < 0 ? r : reply_list(message, append_apps, userdata);
}

static int method_list_statistics(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    int r = access_check(&((Limiter *) userdata)->daemon->callers, message, NULL, error);
    return r < 0 ? r : statistics_reply(userdata, STATISTICS_HOURS_DEFAULT, message);
}

static int method_list_statistics_for(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    uint32_t hours;

    int r = access_check(&((Limiter *) userdata)->daemon->callers, message, NULL, error);
    if (r >= 0)
        r = sd_bus_message_read(message, "u", &hours);
    return r < 0 ? r : statistics_reply(userdata, hours, message);
}

PROPERTY_GETTER(property_min_uid) {
    return sd_bus_message_append(reply, "u", (uint32_t) ((const Limiter *) userdata)->settings.min_uid);
}

const sd_bus_vtable limiter_vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD_WITH_ARGS("SetState", SD_BUS_ARGS("u", pid, "s", state), SD_BUS_NO_RESULT, method_set_state,
                            SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("SetStates", SD_BUS_ARGS("a(usi)", states), SD_BUS_NO_RESULT, method_set_states,
                            SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("SetUnitState", SD_BUS_ARGS("s", unit, "s", state), SD_BUS_NO_RESULT,
                            method_set_unit_state, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("ReportStates", SD_BUS_ARGS("a(us)", states), SD_BUS_NO_RESULT,
                            method_report_states, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("Forget", SD_BUS_ARGS("u", pid), SD_BUS_NO_RESULT, method_forget,
                            SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("SetManualLimit", SD_BUS_ARGS("u", pid, "t", bytes), SD_BUS_NO_RESULT,
                            method_set_manual_limit, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("ClearManualLimit", SD_BUS_ARGS("u", pid), SD_BUS_NO_RESULT,
                            method_clear_manual_limit, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("Ignore", SD_BUS_ARGS("s", what), SD_BUS_NO_RESULT, method_ignore,
                            SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("GetStatus", SD_BUS_NO_ARGS, SD_BUS_RESULT("a{sv}", status), method_get_status,
                            SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("GetProcess", SD_BUS_ARGS("u", pid), SD_BUS_RESULT("a{sv}", process),
                            method_get_process, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("ListProcesses", SD_BUS_NO_ARGS, SD_BUS_RESULT("aa{sv}", processes),
                            method_list_processes, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("ListStatistics", SD_BUS_NO_ARGS, SD_BUS_RESULT("aa{sv}", statistics),
                            method_list_statistics, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("ListStatisticsFor", SD_BUS_ARGS("u", hours), SD_BUS_RESULT("aa{sv}", statistics),
                            method_list_statistics_for, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("SubscribeTrim", SD_BUS_NO_ARGS, SD_BUS_NO_RESULT, method_subscribe_trim,
                            SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_METHOD_WITH_ARGS("Trim", SD_BUS_ARGS("u", pid, "u", level), SD_BUS_NO_RESULT, method_trim,
                            SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_PROPERTY("MinUid", "u", property_min_uid, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE),
    SD_BUS_SIGNAL_WITH_ARGS("TrimMemory", SD_BUS_ARGS("u", level), 0),
    SD_BUS_SIGNAL_WITH_ARGS("StateChanged", SD_BUS_ARGS("u", pid, "s", state, "i", score), 0),
    SD_BUS_SIGNAL_WITH_ARGS("LimitExceeded", SD_BUS_ARGS("u", pid, "s", name, "s", limit, "a{sv}", details),
                            0),
    SD_BUS_SIGNAL_WITH_ARGS("Killed", SD_BUS_ARGS("u", pid, "s", name, "s", reason, "a{sv}", details), 0),
    SD_BUS_VTABLE_END,
};
