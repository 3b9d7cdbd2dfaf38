/* What the limiter hears from lmkd and from systemd: pressure, and that either has come or gone. */
#pragma once

#include "apps/limiter.h"

int peers_watch(Limiter *limiter);
