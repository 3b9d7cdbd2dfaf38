#include "api/peers.h"

#include "apps/app-apply.h"
#include "apps/lmkd-client.h"
#include "apps/trim.h"
#include "base/constants.h"

#define PROPERTIES "org.freedesktop.DBus.Properties"

static void set_pressure(Limiter *limiter, const char *level) {
    Pressure pressure = pressure_from_name(level);

    if (pressure == limiter->pressure)
        return;
    limiter->pressure = pressure;
    trim_update_all(limiter);
    limiter_apply_all(limiter);
}

static void read_pressure(Limiter *limiter, sd_bus_message *message) {
    const char *level;

    if (sd_bus_message_read(message, "v", "s", &level) > 0)
        set_pressure(limiter, level);
}

static int on_pressure_reply(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    if (!sd_bus_message_is_method_error(reply, NULL))
        read_pressure(userdata, reply);
    return 0;
}

static void on_lmkd_signal(sd_bus_message *message, void *userdata) {
    _cleanup_(record_done) Record changed = { 0 };
    const char *interface;

    if (sd_bus_message_is_signal(message, PROPERTIES, "PropertiesChanged") &&
        sd_bus_message_read(message, "s", &interface) > 0 && streq(interface, LMKD_BUS_NAME) &&
        record_read(&changed, message) >= 0 && record_find(&changed, "Pressure"))
        set_pressure(userdata, record_get_string(&changed, "Pressure"));
}

static void on_lmkd_changed(bool present, void *userdata) {
    Limiter *limiter = userdata;

    set_pressure(limiter, "none");
    if (!present)
        return;
    lmkd_client_announce_all(limiter);
    (void) sd_bus_call_method_async(limiter->daemon->bus, NULL, limiter->lmkd.owner, LMKD_BUS_PATH,
                                    PROPERTIES, "Get", on_pressure_reply, limiter, "ss", LMKD_BUS_NAME,
                                    "Pressure");
}

/* What failed while the bus or systemd was away deserves another try. */
static void on_systemd_changed(bool present, void *userdata) {
    Limiter *limiter = userdata;

    for (size_t i = 0; present && i < limiter->n_apps; i++)
        app_retry(limiter->apps[i]);
}

int peers_watch(Limiter *limiter) {
    limiter->lmkd = (Peer){
        .name = LMKD_BUS_NAME,
        .match = "member='PropertiesChanged'",
        .changed = on_lmkd_changed,
        .signal = on_lmkd_signal,
        .userdata = limiter,
    };
    limiter->systemd = (Peer){ .name = SYSTEMD_BUS_NAME, .changed = on_systemd_changed, .userdata = limiter };

    int r = peer_watch(&limiter->lmkd, limiter->daemon);
    return r < 0 ? r : peer_watch(&limiter->systemd, limiter->daemon);
}
