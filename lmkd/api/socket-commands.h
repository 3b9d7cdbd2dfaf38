/* What the commands of Android's socket do. */
#pragma once

#include "api/socket-server.h"
#include "manager/manager.h"

/* Starts serving the socket. */
int socket_commands_start(Manager *manager);
/* Tells the subscribers of a kill. */
void socket_commands_publish_kill(Manager *manager, const Record *kill);

/* The other side, for --reinit and --boot_completed: sends a command to the running lmkd, and logs its
 * answer. */
int socket_commands_send(PacketCommand command);
