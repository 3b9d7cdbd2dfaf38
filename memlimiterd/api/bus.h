/* org.memwarden.Limiter1, which dbus-interfaces/ documents. Each handler's userdata is the Limiter. */
#pragma once

#include "apps/app.h"
#include "apps/limiter.h"

extern const sd_bus_vtable limiter_vtable[];

/* bus-state.c */
int method_set_state(sd_bus_message *message, void *userdata, sd_bus_error *error);
int method_set_states(sd_bus_message *message, void *userdata, sd_bus_error *error);
int method_set_unit_state(sd_bus_message *message, void *userdata, sd_bus_error *error);
int method_report_states(sd_bus_message *message, void *userdata, sd_bus_error *error);
/* Checks that the caller may change the process. Gives its app, or else NULL and a handle on it. */
int bus_find_app(Limiter *limiter, const Caller *caller, uint32_t pid, DeclaredApp **ret_app,
                 Process *ret_process, sd_bus_error *error);

/* bus-trim.c */
int method_subscribe_trim(sd_bus_message *message, void *userdata, sd_bus_error *error);
int method_trim(sd_bus_message *message, void *userdata, sd_bus_error *error);
