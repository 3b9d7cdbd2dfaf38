#pragma once

#include "follow/window-app.h"

/* Adds the owner of each open stream under a folder such as /proc/asound. An owner may be a thread. */
void alsa_read_owners(const char *folder, PidArray *ret);
