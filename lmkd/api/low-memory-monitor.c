#include "api/low-memory-monitor.h"

#include "base/log.h"

#define NAME "org.freedesktop.LowMemoryMonitor"
#define PATH "/org/freedesktop/LowMemoryMonitor"

static const sd_bus_vtable vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_SIGNAL_WITH_ARGS("LowMemoryWarning", SD_BUS_ARGS("y", level), 0),
    SD_BUS_VTABLE_END,
};

/* Without a handler, sd-bus would close the connection over a refusal. */
static int on_name_reply(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    if (sd_bus_message_is_method_error(reply, NULL))
        log_notice("Cannot own " NAME ", so GLib apps get no warnings: %s",
                   sd_bus_message_get_error(reply)->message);
    return 0;
}

int low_memory_monitor_add(sd_bus *bus, void *userdata) {
    int r = sd_bus_add_object_vtable(bus, NULL, PATH, NAME, vtable, NULL);

    return r < 0
               ? r
               : sd_bus_request_name_async(bus, NULL, NAME, SD_BUS_NAME_QUEUE | SD_BUS_NAME_ALLOW_REPLACEMENT,
                                           on_name_reply, NULL);
}

void low_memory_monitor_warn(Daemon *daemon, Level level) {
    static const uint8_t warnings[LEVEL_COUNT] = {
        [LEVEL_LOW] = 50, [LEVEL_MEDIUM] = 100, [LEVEL_CRITICAL] = 255
    };

    if (daemon_can_send(daemon))
        (void) sd_bus_emit_signal(daemon->bus, PATH, NAME, "LowMemoryWarning", "y", warnings[level]);
}
