/* Reads sway's JSON. Pure. */
#pragma once

#include "follow/session.h"

#define SWAY_WINDOWS_MAX 4096

/* From the reply to GET_TREE. -E2BIG with more windows than that. */
int sway_parse_tree(const char *json, Window **ret, size_t *ret_n);

/* From a window or workspace event. Returns whether it can have changed what is visible. *ret_focused is the
 * process that has got the focus, or 0. */
bool sway_parse_event(const char *json, pid_t *ret_focused);
