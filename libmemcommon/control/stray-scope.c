#include "control/stray-scope.h"

#include "kernel/cgroup.h"

/* A scope that is not active has either ended, or is still waiting for a busy systemd. */
#define PAUSE_FIRST USEC_PER_SEC
#define PAUSE_LAST (32 * USEC_PER_SEC)

typedef struct StrayScope {
    ServiceManager manager;
    sd_event_source *timer; /* floating, and the owner of this */
    usec_t pause;
    char name[];
} StrayScope;

static void stray_free(void *userdata) {
    StrayScope *stray = userdata;

    service_manager_close(&stray->manager);
    free(stray);
}

static int finish(StrayScope *stray) {
    (void) sd_event_source_set_floating(stray->timer, false);
    return 0;
}

static const char *read_property(sd_bus_message *reply) {
    const char *value = "";

    if (!sd_bus_message_is_method_error(reply, NULL))
        (void) sd_bus_message_read(reply, "v", "s", &value);
    return value;
}

static int on_stopped(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    return finish(userdata);
}

/* The process's children may have made it, and then the scope ends with them. */
static int on_cgroup(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *call = NULL;
    StrayScope *stray = userdata;
    uint64_t populated;

    if (cgroup_read_key(read_property(reply), "cgroup.events", "populated", &populated) < 0 || populated ||
        service_manager_new_stop(&stray->manager, stray->name, &call) < 0 ||
        service_manager_send(&stray->manager, call, on_stopped, stray) < 0)
        return finish(stray);
    return 0;
}

/* Only an active scope has all the members that it will get. */
static int on_state(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    StrayScope *stray = userdata;
    int r = -ETIME;

    if (streq(read_property(reply), "active"))
        r = service_manager_get(&stray->manager, stray->name, "ControlGroup", on_cgroup, stray);
    else if (stray->pause < PAUSE_LAST)
        r = timer_move(stray->timer, now_usec() + (stray->pause *= 2));
    return r < 0 ? finish(stray) : 0;
}

static int on_timer(sd_event_source *source, usec_t now, void *userdata) {
    StrayScope *stray = userdata;

    int r = service_manager_get(&stray->manager, stray->name, "ActiveState", on_state, stray);
    return r < 0 ? finish(stray) : 0;
}

void stray_scope_watch(Daemon *daemon, const UnitPlace *place, const char *scope) {
    StrayScope *stray = calloc(1, sizeof(StrayScope) + strlen(scope) + 1);

    if (!stray)
        return;
    stray->pause = PAUSE_FIRST;
    memcpy(stray->name, scope, strlen(scope) + 1);
    if (service_manager_open(&stray->manager, daemon, place) < 0 ||
        timer_set(daemon->event, &stray->timer, now_usec() + stray->pause, on_timer, stray) < 0) {
        stray_free(stray);
        return;
    }
    (void) sd_event_source_set_destroy_callback(stray->timer, stray_free);
    (void) sd_event_source_set_floating(stray->timer, true);
    sd_event_source_unref(stray->timer);
}
