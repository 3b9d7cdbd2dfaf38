#include "bus/client.h"

#include <grp.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/constants.h"
#include "base/text.h"

const Service service_lmkd = { "lmkd", LMKD_BUS_NAME, LMKD_BUS_PATH };
const Service service_pmgd = { "pmgd", PMGD_BUS_NAME, PMGD_BUS_PATH };
const Service service_limiter = { "memlimiterd", LIMITER_BUS_NAME, LIMITER_BUS_PATH };

#define ERROR_NO_BUS "org.memwarden.Error.NoBus"

static int try_connect(Cli *cli, sd_bus_error *error) {
    int r = cli->bus ? 0 : sd_bus_open_system(&cli->bus);

    return r < 0
               ? sd_bus_error_setf(error, ERROR_NO_BUS, "Cannot connect to the system bus: %s.", strerror(-r))
               : 0;
}

int client_connect(Cli *cli) {
    _cleanup_(sd_bus_error_free) sd_bus_error error = SD_BUS_ERROR_NULL;

    int r = try_connect(cli, &error);
    return r < 0 ? log_error_errno(r, "%s", error.message) : 0;
}

bool error_means_absent(const sd_bus_error *error) {
    return sd_bus_error_has_names(error, SD_BUS_ERROR_NAME_HAS_NO_OWNER, SD_BUS_ERROR_SERVICE_UNKNOWN,
                                  ERROR_NO_BUS);
}

bool service_is_left_out(const Service *service) {
    char path[PATH_MAX];

    snprintf(path, sizeof path, SBINDIR "/%s", service->daemon);
    return service != &service_lmkd && access(path, F_OK) < 0 && errno == ENOENT;
}

static bool is_in_group(gid_t gid) {
    int n = getgroups(0, NULL);
    _cleanup_free_ gid_t *groups = n > 0 ? calloc((size_t) n, sizeof(gid_t)) : NULL;

    n = groups ? getgroups(n, groups) : 0;
    for (int i = 0; i < n; i++)
        if (groups[i] == gid)
            return true;
    return getegid() == gid;
}

static bool may_call(void) {
    const struct group *group = getgrnam(MEMWARDEN_GROUP);

    return geteuid() == 0 || (group && is_in_group(group->gr_gid));
}

void client_format_error(const Service *service, const sd_bus_error *error,
                         char ret[static CLIENT_EXPLANATION_MAX]) {
    const char *message = error->message ?: error->name;
    bool has_no_owner = error_means_absent(error) && !sd_bus_error_has_name(error, ERROR_NO_BUS);

    if (has_no_owner && service_is_left_out(service))
        snprintf(ret, CLIENT_EXPLANATION_MAX, "This needs %s, which is not installed.", service->daemon);
    else if (has_no_owner)
        snprintf(ret, CLIENT_EXPLANATION_MAX, "%s is not running. Start it with 'systemctl start %s'.",
                 service->daemon, service->daemon);
    else if (sd_bus_error_has_names(error, SD_BUS_ERROR_NO_REPLY, SD_BUS_ERROR_TIMEOUT))
        snprintf(ret, CLIENT_EXPLANATION_MAX, "%s does not answer.", service->daemon);
    else if (sd_bus_error_has_name(error, SD_BUS_ERROR_ACCESS_DENIED) && !may_call())
        /* The bus's own refusal is a page of routing details. */
        string_copy(ret, CLIENT_EXPLANATION_MAX,
                    "Permission denied: this needs root, or membership of the group " MEMWARDEN_GROUP ".");
    else
        text_sanitize(ret, CLIENT_EXPLANATION_MAX, message);
}

int client_explain(const Service *service, const sd_bus_error *error) {
    char text[CLIENT_EXPLANATION_MAX];

    client_format_error(service, error, text);
    return log_error_errno(-EIO, "%s", text);
}

int client_new_call(sd_bus *bus, const Service *service, const char *interface, const char *member,
                    sd_bus_message **ret) {
    int r = sd_bus_message_new_method_call(bus, ret, service->name, service->path, interface ?: service->name,
                                           member);

    return r < 0 ? r : sd_bus_message_set_auto_start(*ret, false);
}

static int try_callv(Cli *cli, const Service *service, const char *interface, const char *member,
                     sd_bus_message **ret_reply, sd_bus_error *error, const char *types, va_list arguments) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *call = NULL;

    int r = try_connect(cli, error);
    if (r < 0)
        return r;

    r = client_new_call(cli->bus, service, interface, member, &call);
    if (r >= 0)
        r = sd_bus_message_appendv(call, types, arguments);
    return r < 0 ? sd_bus_error_set_errno(error, r)
                 : sd_bus_call(cli->bus, call, cli->call_timeout, error, ret_reply);
}

static int try_properties_call(Cli *cli, const Service *service, const char *member,
                               sd_bus_message **ret_reply, sd_bus_error *error, const char *types, ...) {
    va_list arguments;

    va_start(arguments, types);
    int r = try_callv(cli, service, INTERFACE_PROPERTIES, member, ret_reply, error, types, arguments);
    va_end(arguments);
    return r;
}

int client_try_call(Cli *cli, const Service *service, const char *member, sd_bus_message **ret_reply,
                    sd_bus_error *error, const char *types, ...) {
    va_list arguments;

    va_start(arguments, types);
    int r = try_callv(cli, service, NULL, member, ret_reply, error, types, arguments);
    va_end(arguments);
    return r;
}

int client_call(Cli *cli, const Service *service, const char *member, sd_bus_message **ret_reply,
                const char *types, ...) {
    _cleanup_(sd_bus_error_free) sd_bus_error error = SD_BUS_ERROR_NULL;
    va_list arguments;

    va_start(arguments, types);
    int r = try_callv(cli, service, NULL, member, ret_reply, &error, types, arguments);
    va_end(arguments);
    return r < 0 ? client_explain(service, &error) : 0;
}

/* r is the result of reading a reply. */
static int check_read(const Service *service, int r, sd_bus_error *error) {
    return r < 0 ? sd_bus_error_set_errnof(error, r, "Cannot read %s's answer: %s", service->daemon,
                                           strerror(-r))
                 : 0;
}

static int read_list(const Service *service, sd_bus_message *reply, RecordList *ret, sd_bus_error *error) {
    int r = sd_bus_message_enter_container(reply, 'a', "a{sv}");

    while (r >= 0 && sd_bus_message_at_end(reply, false) == 0) {
        Record *record = record_list_add(ret);
        r = record->failed ? -ENOMEM : record_read(record, reply);
    }
    return check_read(service, r, error);
}

int client_try_list(Cli *cli, const Service *service, const char *member, RecordList *ret,
                    sd_bus_error *error) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *reply = NULL;

    int r = client_try_call(cli, service, member, &reply, error, "");
    return r < 0 ? r : read_list(service, reply, ret, error);
}

int client_list(Cli *cli, const Service *service, const char *member, RecordList *ret, const char *types,
                ...) {
    _cleanup_(sd_bus_error_free) sd_bus_error error = SD_BUS_ERROR_NULL;
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *reply = NULL;
    va_list arguments;

    va_start(arguments, types);
    int r = try_callv(cli, service, NULL, member, &reply, &error, types, arguments);
    va_end(arguments);
    return r < 0 || read_list(service, reply, ret, &error) < 0 ? client_explain(service, &error) : 0;
}

int client_try_record(Cli *cli, const Service *service, const char *member, Record *ret,
                      sd_bus_error *error) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *reply = NULL;

    int r = client_try_call(cli, service, member, &reply, error, "");
    return r < 0 ? r : check_read(service, record_read(ret, reply), error);
}

int client_try_properties(Cli *cli, const Service *service, Record *ret, sd_bus_error *error) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *reply = NULL;

    int r = try_properties_call(cli, service, "GetAll", &reply, error, "s", service->name);
    return r < 0 ? r : check_read(service, record_read(ret, reply), error);
}

int client_try_property(Cli *cli, const Service *service, const char *name, sd_bus_message **ret_reply,
                        sd_bus_error *error) {
    const char *type;

    int r = try_properties_call(cli, service, "Get", ret_reply, error, "ss", service->name, name);
    if (r < 0)
        return r;

    r = sd_bus_message_peek_type(*ret_reply, NULL, &type);
    if (r > 0)
        r = sd_bus_message_enter_container(*ret_reply, 'v', type);
    if (r > 0 && type[0] == 'a')
        r = sd_bus_message_enter_container(*ret_reply, 'a', type + 1);
    return check_read(service, r, error);
}

void client_warn_if_score_only(Cli *cli, pid_t pid) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *reply = NULL;
    _cleanup_(record_done) Record process = { 0 };

    if (client_try_call(cli, &service_limiter, "GetProcess", &reply, NULL, "u", (uint32_t) pid) >= 0 &&
        record_read(&process, reply) >= 0 && record_get_string(&process, "score_only")[0])
        log_warning("Process %d gets its score, but is neither limited nor frozen: %s.", pid,
                    record_get_string(&process, "score_only"));
}
