/* org.memwarden.Lmkd1. dbus-interfaces/ documents it. Each handler's userdata is the Manager. */
#pragma once

#include <systemd/sd-bus.h>

#include "manager/manager.h"

extern const sd_bus_vtable lmkd_vtable[];

/* bus-scores.c */
int method_register(sd_bus_message *message, void *userdata, sd_bus_error *error);
int method_register_many(sd_bus_message *message, void *userdata, sd_bus_error *error);
int method_announce(sd_bus_message *message, void *userdata, sd_bus_error *error);
int method_unregister(sd_bus_message *message, void *userdata, sd_bus_error *error);
int method_set_minfree_levels(sd_bus_message *message, void *userdata, sd_bus_error *error);
int method_inhibit(sd_bus_message *message, void *userdata, sd_bus_error *error);
int method_list_candidates(sd_bus_message *message, void *userdata, sd_bus_error *error);

/* bus-visibility.c */
int method_set_visibility(sd_bus_message *message, void *userdata, sd_bus_error *error);

/* make-room.c */
/* Follows the min_uid of memlimiterd. */
int make_room_start(Manager *manager);
int method_make_room(sd_bus_message *message, void *userdata, sd_bus_error *error);

/* bus-kills.c */
int method_get_kill_count(sd_bus_message *message, void *userdata, sd_bus_error *error);
int method_read_recording(sd_bus_message *message, void *userdata, sd_bus_error *error);
int method_list_kills(sd_bus_message *message, void *userdata, sd_bus_error *error);
