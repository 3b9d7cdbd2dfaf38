/* Who is calling, as the bus says. A call from a connection that is not known yet is set aside until the bus
 * has answered, and then read again. So a method always finds its caller here, and never waits. */
#pragma once

#include <systemd/sd-bus.h>

#include "base/macro.h"

#define CALLERS_KNOWN_MAX 16
#define CALLER_NAME_MAX 32

typedef struct Caller {
    char name[CALLER_NAME_MAX]; /* on the bus */
    uid_t uid;
    pid_t pid;
    bool in_group;
} Caller;

/* Starts zeroed. */
typedef struct Callers {
    const char *interface;
    Caller known[CALLERS_KNOWN_MAX]; /* a connection's credentials never change */
    size_t next;

    struct Stranger *strangers;
    size_t n_waiting; /* calls, of them all */
    sd_bus_slot *filter;
} Callers;

/* From now on, identifies the callers of this interface's methods. */
int callers_attach(Callers *callers, sd_bus *bus, const char *interface);
/* Forgets everybody, since a new bus gives out the same names again. */
void callers_detach(Callers *callers);

/* Returns NULL if the message has no sender, or is not such a call. */
const Caller *callers_find(const Callers *callers, sd_bus_message *call);
