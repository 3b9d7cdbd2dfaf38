/* The server of systemd's MEMORY_PRESSURE_WATCH protocol: one byte to each connection when memory gets short.
 *
 * A client connects once, and takes the end of its connection for pressure that never ends. So we close none
 * that is alive, and systemd's descriptor store holds them all while lmkd restarts. For the main thread. */
#pragma once

#include <systemd/sd-event.h>

typedef struct PressureSocket PressureSocket;

/* Takes the listener and the stored connections from those that systemd has passed. */
int pressure_socket_new(sd_event *event, PressureSocket **ret);
/* Takes NULL. */
void pressure_socket_notify(PressureSocket *server);
