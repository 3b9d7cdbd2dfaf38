/* What clients have said of the system, rather than of a process. It outlasts a restart. */
#pragma once

#include "formats/store.h"
#include "policy/android/minfree.h"

typedef struct ClientSettings {
    MinfreeLevels minfree; /* none: the defaults */
    bool boot_completed, monitoring;
    Store *store;
} ClientSettings;

/* Takes up those of the last run. */
int client_settings_init(ClientSettings *client_settings);
/* After any change. */
void client_settings_save(const ClientSettings *client_settings);
