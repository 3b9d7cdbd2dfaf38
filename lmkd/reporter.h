/* Tells the world what the kill path did: the log, the history and the bus. Runs on the main thread. */
#pragma once

#include "manager.h"

/* Follows the outbox, and the kills that the other daemons carry out without us. */
int reporter_start(Manager *manager);
void reporter_drain(Manager *manager);

/* The one place where a kill of ours gets its log line, its record and its signal. */
void reporter_announce_kill(Manager *manager, Record *record);
