/* Asks the systemd that runs a cgroup's unit: PID 1 over the system bus, or a user's manager over its private
 * socket. PID 1 knows a whole user manager as one unit, so it cannot answer for an app below one. */
#pragma once

#include <limits.h>

#include "daemon/daemon.h"

#define SYSTEMD_BUS_NAME "org.freedesktop.systemd1"

/* Where a cgroup is in systemd's tree. */
typedef struct UnitPlace {
    char unit[NAME_MAX + 1]; /* a service or scope, or "" */
    char slice[NAME_MAX + 1];
    bool under_user; /* the names are those of this user's manager */
    uid_t user;
    bool delegated; /* the cgroup is below the unit's own, so the unit's payload made it */
} UnitPlace;

void unit_place_parse(const char *cgroup, UnitPlace *ret);

/* Starts zeroed. One call is under way at a time; closing the link drops it, also from its handler. */
typedef struct ServiceManager {
    sd_bus *bus;
    sd_bus_slot *call, *match;
    bool is_private;
} ServiceManager;

int service_manager_open(ServiceManager *manager, Daemon *daemon, const UnitPlace *place);
/* PID 1 over its private socket, which needs no bus and carries all of its signals. */
int service_manager_open_private(ServiceManager *manager, sd_event *event);
void service_manager_close(ServiceManager *manager);

/* A method of org.freedesktop.systemd1.Manager. */
int service_manager_new_call(ServiceManager *manager, const char *member, sd_bus_message **ret);
int service_manager_new_stop(ServiceManager *manager, const char *unit, sd_bus_message **ret);
int service_manager_send(ServiceManager *manager, sd_bus_message *call, sd_bus_message_handler_t handler,
                         void *userdata);
/* Asks for ActiveState or a property of the unit's type, as a variant; with NULL, for all properties. */
int service_manager_get(ServiceManager *manager, const char *unit, const char *property,
                        sd_bus_message_handler_t handler, void *userdata);

/* Brackets the elements of a property of StartTransientUnit whose type, such as "as", is an array. */
int unit_property_open_array(sd_bus_message *call, const char *name, const char *type);
int unit_property_close_array(sd_bus_message *call);
