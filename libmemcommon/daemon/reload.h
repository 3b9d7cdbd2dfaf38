/* The --reload option, which is each unit's ExecReload=. Unlike a signal, it learns whether the reload
 * worked.
 */
#pragma once

/* Asks the running daemon to read its settings again, and logs why if it could not. If the daemon cannot be
 * reached on the bus, check() judges the files here, and $MAINPID gets SIGHUP. */
int reload_request(const char *bus_name, const char *bus_path, int (*check)(const void *userdata),
                   const void *userdata);
