/* SetState and SetStates: check everything, change what the caller waits for, reply, and then do the rest. */
#pragma once

#include "apps/app.h"

int method_set_state(sd_bus_message *message, void *userdata, sd_bus_error *error);
int method_set_states(sd_bus_message *message, void *userdata, sd_bus_error *error);

/* Checks that the caller may change the process. Gives its app, or else NULL and a handle on it. */
int declare_find(Limiter *limiter, const Caller *caller, uint32_t pid, App **ret_app, Process *ret_process,
                 sd_bus_error *error);
