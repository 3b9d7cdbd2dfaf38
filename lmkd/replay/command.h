/* lmkd --replay. */
#pragma once

#include <stdbool.h>

/* Prints the result, or logs its failure. config may be NULL. */
int replay_command(const char *path, const char *config, bool json);
