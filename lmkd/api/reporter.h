/* Tells the world what the kill path did: the log, the history and the bus. Runs on the main thread. */
#pragma once

#include "manager/manager.h"

/* Follows the report queue. */
int reporter_start(Manager *manager);
void reporter_drain(Manager *manager);

/* The one place where a kill of ours gets its log line, its record and its signal. */
void reporter_announce_kill(Manager *manager, Record *record);
/* The record and the socket's events alone, for a kill that another daemon has logged and signalled. */
void reporter_remember_kill(Manager *manager, Record *record);

/* Keeps and counts the record of a kill that a dry run would have made. */
void reporter_remember_dry_run(Manager *manager, Record *record);
