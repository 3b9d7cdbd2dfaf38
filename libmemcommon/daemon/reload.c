#include "daemon/reload.h"

#include <signal.h>

#include "base/log.h"
#include "base/parse.h"
#include "kernel/process.h"

static int call_reload(const char *bus_name, const char *bus_path, sd_bus_error *error) {
    _cleanup_(sd_bus_flush_close_unrefp) sd_bus *bus = NULL;
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *call = NULL;

    int r = sd_bus_open_system(&bus);
    if (r >= 0)
        r = sd_bus_message_new_method_call(bus, &call, bus_name, bus_path, bus_name, "Reload");
    if (r >= 0)
        r = sd_bus_message_set_auto_start(call, false);
    return r < 0 ? r : sd_bus_call(bus, call, 0, error, NULL);
}

int reload_request(const char *bus_name, const char *bus_path, int (*check)(const void *userdata),
                   const void *userdata) {
    _cleanup_(sd_bus_error_free) sd_bus_error error = SD_BUS_ERROR_NULL;
    _cleanup_(process_close) Process daemon = PROCESS_NULL;
    uint64_t pid;

    int r = call_reload(bus_name, bus_path, &error);
    if (r >= 0)
        return 0;
    if (startswith(error.name ?: "", "org.memwarden.") || parse_u64(getenv("MAINPID") ?: "", &pid) < 0)
        return log_error_errno(r, "Cannot reload: %s", error.message ?: strerror(-r));

    r = check(userdata);
    if (r < 0)
        return r;
    r = process_open(&daemon, (pid_t) pid);
    if (r >= 0)
        r = process_signal(&daemon, SIGHUP);
    return r < 0 ? log_error_errno(r, "Cannot signal process %" PRIu64 ": %m", pid) : 0;
}
