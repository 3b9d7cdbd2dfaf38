/* The arguments of the StartTransientUnit call that moves a process and its descendants to a new scope. */
#pragma once

#include "daemon/service-manager.h"

typedef struct ScopeRequest {
    const char *scope; /* its name */
    const Process *process;
    const char *cgroup; /* where the process is now */
    const UnitPlace *place;
} ScopeRequest;

/* properties are the old unit's, or NULL if there is none. Returns 1, or 0 if they show that the process is
 * the unit's main one: that stays where it is, and the call is of no use. If the move would take anything
 * away, the result is -EPERM, or -EAGAIN for a cause that will pass, and problem names it. */
int scope_request_append(const ScopeRequest *request, sd_bus_message *properties, sd_bus_message *call,
                         Problem *problem);
