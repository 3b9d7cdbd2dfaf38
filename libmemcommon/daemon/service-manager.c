#include "daemon/service-manager.h"

#include <stdio.h>
#include <sys/socket.h>

#include "base/parse.h"

#define SYSTEMD_BUS_PATH "/org/freedesktop/systemd1"

static bool parse_user_manager(const char *unit, uid_t *ret) {
    const char *p = startswith(unit, "user@");
    uint64_t uid;

    if (!p || parse_next_u64(&p, &uid) < 0 || !streq(p, ".service") || uid >= UINT32_MAX)
        return false;
    *ret = (uid_t) uid;
    return true;
}

void unit_place_parse(const char *cgroup, UnitPlace *ret) {
    char part[NAME_MAX + 1];

    *ret = (UnitPlace){ .slice = "-.slice" };
    for (const char *p = cgroup; p[0] == '/' && p[1];) {
        size_t n = strcspn(p + 1, "/");

        string_copy(part, MIN(sizeof part, n + 1), p + 1);
        p += 1 + n;

        const char *name = part + (part[0] == '_'); /* systemd's escape for reserved names */
        if (endswith(name, ".slice"))
            string_copy(ret->slice, sizeof ret->slice, name);
        else if (*p && !ret->under_user && parse_user_manager(name, &ret->user)) {
            ret->under_user = true;
            string_copy(ret->slice, sizeof ret->slice, "-.slice");
        } else {
            if (endswith(name, ".service") || endswith(name, ".scope"))
                string_copy(ret->unit, sizeof ret->unit, name);
            ret->delegated = *p || !ret->unit[0];
            return;
        }
    }
}

static int connect_directly(ServiceManager *manager, sd_event *event, const char *address, uid_t user) {
    struct ucred peer;
    socklen_t size = sizeof peer;
    int r;

    manager->is_private = true;
    if ((r = sd_bus_new(&manager->bus)) < 0 || (r = sd_bus_set_address(manager->bus, address)) < 0 ||
        (r = sd_bus_negotiate_fds(manager->bus, false)) < 0 ||
        (r = sd_bus_set_close_on_exit(manager->bus, false)) < 0 || (r = sd_bus_start(manager->bus)) < 0)
        return r;

    /* The path is the user's to change, and could lead to a manager with more privilege. */
    if (getsockopt(sd_bus_get_fd(manager->bus), SOL_SOCKET, SO_PEERCRED, &peer, &size) < 0)
        return negative_errno();
    if (peer.uid != user)
        return -EPERM;
    return sd_bus_attach_event(manager->bus, event, SD_EVENT_PRIORITY_NORMAL);
}

int service_manager_open_private(ServiceManager *manager, sd_event *event) {
    return connect_directly(manager, event, "unix:path=/run/systemd/private", 0);
}

int service_manager_open(ServiceManager *manager, Daemon *daemon, const UnitPlace *place) {
    if (place->under_user) {
        char address[64];

        snprintf(address, sizeof address, "unix:path=/run/user/%u/systemd/private", place->user);
        int r = connect_directly(manager, daemon->event, address, place->user);
        if (r < 0)
            service_manager_close(manager);
        return r;
    }
    if (!daemon_can_send(daemon))
        return -ENOTCONN;
    manager->bus = sd_bus_ref(daemon->bus);
    return 0;
}

void service_manager_close(ServiceManager *manager) {
    sd_bus_slot_unref(manager->call);
    sd_bus_slot_unref(manager->match);
    /* The last reference closes it. sd-bus aborts if the handler of a call that has timed out does that. */
    if (manager->is_private && manager->bus)
        (void) sd_bus_detach_event(manager->bus);
    sd_bus_unref(manager->bus);
    *manager = (ServiceManager){ 0 };
}

int service_manager_new_call(ServiceManager *manager, const char *member, sd_bus_message **ret) {
    return sd_bus_message_new_method_call(manager->bus, ret, SYSTEMD_BUS_NAME, SYSTEMD_BUS_PATH,
                                          SYSTEMD_BUS_NAME ".Manager", member);
}

int service_manager_new_stop(ServiceManager *manager, const char *unit, sd_bus_message **ret) {
    int r = service_manager_new_call(manager, "StopUnit", ret);

    return r < 0 ? r : sd_bus_message_append(*ret, "ss", unit, "replace");
}

int service_manager_send(ServiceManager *manager, sd_bus_message *call, sd_bus_message_handler_t handler,
                         void *userdata) {
    manager->call = sd_bus_slot_unref(manager->call);
    return sd_bus_call_async(manager->bus, &manager->call, call, handler, userdata, 0);
}

int service_manager_get(ServiceManager *manager, const char *unit, const char *property,
                        sd_bus_message_handler_t handler, void *userdata) {
    const char *interface = !property                        ? ""
                            : streq(property, "ActiveState") ? SYSTEMD_BUS_NAME ".Unit"
                            : endswith(unit, ".scope")       ? SYSTEMD_BUS_NAME ".Scope"
                            : endswith(unit, ".slice")       ? SYSTEMD_BUS_NAME ".Slice"
                                                             : SYSTEMD_BUS_NAME ".Service";
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *call = NULL;
    _cleanup_free_ char *path = NULL;

    int r = sd_bus_path_encode(SYSTEMD_BUS_PATH "/unit", unit, &path);
    if (r >= 0)
        r = sd_bus_message_new_method_call(manager->bus, &call, SYSTEMD_BUS_NAME, path,
                                           "org.freedesktop.DBus.Properties", property ? "Get" : "GetAll");
    if (r >= 0)
        r = sd_bus_message_append(call, property ? "ss" : "s", interface, property);
    return r < 0 ? r : service_manager_send(manager, call, handler, userdata);
}

int unit_property_open_array(sd_bus_message *call, const char *name, const char *type) {
    int r;

    if ((r = sd_bus_message_open_container(call, 'r', "sv")) < 0 ||
        (r = sd_bus_message_append(call, "s", name)) < 0 ||
        (r = sd_bus_message_open_container(call, 'v', type)) < 0)
        return r;
    return sd_bus_message_open_container(call, 'a', type + 1);
}

int unit_property_close_array(sd_bus_message *call) {
    int r = 0;

    for (unsigned open = 3; r >= 0 && open > 0; open--)
        r = sd_bus_message_close_container(call);
    return r;
}
