/* The thread that samples memory, decides and kills. It is locked in memory, runs at real-time priority, and
 * shares nothing with the other threads but what is in CrossThread. */
#pragma once

#include "threads/cross-thread.h"

/* Starts the killer and the threads that serve it, which last as long as the program. Returns once every page
 * of the kill path is resident. Logs its failures. */
int killer_start(CrossThread *shared);
