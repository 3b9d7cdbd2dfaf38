#include "daemon/log-control.h"

#include "base/log.h"

static const char *const levels[] = { "emerg", "alert", "crit", "err", "warning", "notice", "info", "debug" };

static int property_get(sd_bus *bus, const char *path, const char *interface, const char *property,
                        sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    if (streq(property, "LogLevel"))
        return sd_bus_message_append(reply, "s", levels[log_get_level()]);
    if (streq(property, "LogTarget"))
        return sd_bus_message_append(reply, "s", log_to_journal() ? "journal" : "console");
    return sd_bus_message_append(reply, "s", log_get_identifier());
}

static int property_set(sd_bus *bus, const char *path, const char *interface, const char *property,
                        sd_bus_message *value, void *userdata, sd_bus_error *error) {
    const char *text;

    int r = sd_bus_message_read(value, "s", &text);
    if (r < 0)
        return r;

    if (streq(property, "LogTarget")) {
        if (!streq(text, "journal") && !streq(text, "console"))
            return sd_bus_error_setf(error, SD_BUS_ERROR_INVALID_ARGS,
                                     "The log target '%s' is not journal or console.", text);
        log_set_journal(streq(text, "journal"));
        return 0;
    }
    for (size_t i = 0; i < ELEMENTSOF(levels); i++)
        if (streq(text, levels[i])) {
            log_set_level((int) i);
            return 0;
        }
    return sd_bus_error_setf(error, SD_BUS_ERROR_INVALID_ARGS, "'%s' is not a log level.", text);
}

/* sd-bus lets only root write these. */
static const sd_bus_vtable vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_WRITABLE_PROPERTY("LogLevel", "s", property_get, property_set, 0, 0),
    SD_BUS_WRITABLE_PROPERTY("LogTarget", "s", property_get, property_set, 0, 0),
    SD_BUS_PROPERTY("SyslogIdentifier", "s", property_get, 0, 0),
    SD_BUS_VTABLE_END,
};

int log_control_add(sd_bus *bus) {
    return sd_bus_add_object_vtable(bus, NULL, "/org/freedesktop/LogControl1", "org.freedesktop.LogControl1",
                                    vtable, NULL);
}
