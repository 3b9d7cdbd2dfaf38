#include "bus/overview.h"

#include "base/fileio.h"

int system_stall_read(PressureStall *ret) {
    char text[256];

    ssize_t n = read_file_into("/proc/pressure/memory", text, sizeof text);
    return n < 0 ? (int) n : pressure_parse(text, ret);
}

static void view_read(Cli *cli, const Service *service, const char *list_method, DaemonView *ret) {
    _cleanup_(sd_bus_error_free) sd_bus_error error = SD_BUS_ERROR_NULL;

    ret->service = service;
    int r = client_try_properties(cli, service, &ret->status, &error);
    ret->running = r >= 0;
    ret->left_out = error_means_absent(&error) && service_is_left_out(service);
    if (r >= 0 && service == &service_limiter)
        r = client_try_record(cli, service, "GetStatus", &ret->status, &error);
    if (r >= 0)
        r = client_try_list(cli, service, list_method, &ret->list, &error);
    if (r < 0 && !ret->left_out)
        client_format_error(service, &error, ret->gap);
}

int overview_read(Cli *cli, Overview *ret) {
    view_read(cli, &service_lmkd, "ListCandidates", &ret->lmkd);
    view_read(cli, &service_pmgd, "ListTargets", &ret->pmgd);
    view_read(cli, &service_limiter, "ListProcesses", &ret->limiter);
    for (size_t i = 1; i < ELEMENTSOF(ret->daemons); i++)
        for (size_t earlier = 0; earlier < i; earlier++)
            if (streq(ret->daemons[i].gap, ret->daemons[earlier].gap))
                ret->daemons[i].gap[0] = 0;

    ret->has_stall = system_stall_read(&ret->stall) >= 0;
    int r = meminfo_read(&ret->memory);
    return r < 0 ? log_error_errno(r, "Cannot read /proc/meminfo: %m") : 0;
}

void overview_done(Overview *overview) {
    for (size_t i = 0; i < ELEMENTSOF(overview->daemons); i++) {
        record_done(&overview->daemons[i].status);
        record_list_done(&overview->daemons[i].list);
    }
}

void overview_log_gaps(const Overview *overview) {
    for (size_t i = 0; i < ELEMENTSOF(overview->daemons); i++)
        if (overview->daemons[i].gap[0])
            log_warning("%s", overview->daemons[i].gap);
}

/* Matching is quadratic, so the fields that it compares are looked up once. */
typedef struct AppKey {
    uint64_t pid;
    int32_t score;
    const char *unit;
} AppKey;

static AppKey app_key(const Record *app) {
    return (AppKey){ record_get_u64(app, "pid"), record_get_i32(app, "score"),
                     record_get_string(app, "unit") };
}

/* A candidate is named for the process that would die, which may be a child of the one that is managed.
 * Only a process with a cgroup of its own can be known by its unit. Returns n if there is no match. */
static size_t find_app(const AppKey *keys, size_t n, const Record *process) {
    AppKey wanted = app_key(process);
    bool by_unit = wanted.unit[0] && record_get_string(process, "cgroup")[0];
    size_t found = n;

    for (size_t i = 0; i < n; i++) {
        if (keys[i].pid == wanted.pid)
            return i;
        if (by_unit && keys[i].score == wanted.score && streq(keys[i].unit, wanted.unit))
            found = i;
    }
    return found;
}

static void app_add_limit(Record *app, const RecordField *limit) {
    const RecordField *known = record_find(app, "limit_bytes");

    if (limit && limit->number < (known ? known->number : UINT64_MAX))
        record_set_u64(app, "limit_bytes", limit->number);
}

static void app_add_details(Record *app, const Record *process) {
    if (record_find(process, "state"))
        record_set_string(app, "state", record_get_string(process, "state"));
    if (record_get_u64(process, "over_limit") || streq(record_get_string(process, "phase"), "over-limit"))
        record_set_bool(app, "over_limit", true);
    app_add_limit(app, record_find(process, "high_bytes"));
    app_add_limit(app, record_find(process, "anon_limit_bytes"));
}

int overview_list_apps(const Overview *overview, RecordList *ret) {
    const RecordList *lists[] = { &overview->lmkd.list, &overview->limiter.list, &overview->pmgd.list };
    _cleanup_free_ AppKey *keys = calloc(lists[0]->n + lists[1]->n + lists[2]->n + 1, sizeof(AppKey));
    size_t n = 0;

    if (!keys)
        return -ENOMEM;
    for (size_t l = 0; l < ELEMENTSOF(lists); l++)
        for (size_t i = 0; i < lists[l]->n; i++) {
            const Record *process = &lists[l]->records[i];
            bool candidate = lists[l] == &overview->lmkd.list;

            if (record_get_u64(process, "pid") == 0) /* a target that is not running */
                continue;

            size_t at = candidate ? n : find_app(keys, n, process);
            if (at == n) {
                if (record_list_add(ret)->failed)
                    return -ENOMEM;
                keys[n++] = app_key(process);
                record_merge(&ret->records[at], process);
                record_set_bool(&ret->records[at], "candidate", candidate);
            }
            app_add_details(&ret->records[at], process);
        }
    return 0;
}
