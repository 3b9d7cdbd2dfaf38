/* Tells the person at the screen of each kill, and of the first marked app of a shortage, through
 * org.freedesktop.Notifications. */
#pragma once

#include "cli/cli.h"

#define NOTIFICATION_TEXT_MAX 1024

/* The body may be read as markup, so names in it are escaped. */
void notification_format(const Record *kill, char ret_summary[static NOTIFICATION_TEXT_MAX],
                         char ret_body[static NOTIFICATION_TEXT_MAX]);

/* cli->bus must be attached to an event loop. Whoever has apps cached is not warned for those. Logs its
 * failure. */
int notifications_start(Cli *cli, bool caches_apps);
