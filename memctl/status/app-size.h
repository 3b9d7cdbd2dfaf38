/* The size of a whole app, from files that never wait for it. */
#pragma once

#include "base/record.h"

/* Replaces rss_bytes and swap_bytes, which are those of its main process, if the record names a cgroup. */
void app_size_widen(Record *app);
