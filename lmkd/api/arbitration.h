/* lmkd's side of arbitration, on the main thread: the kills that the other daemons ask for, those that they
 * announce, and those that they carried out without us. */
#pragma once

#include "manager/manager.h"

/* Starts listening to the other daemons. */
int arbitration_start(Manager *manager);

/* userdata is the Manager. */
int method_request_kill(sd_bus_message *message, void *userdata, sd_bus_error *error);
