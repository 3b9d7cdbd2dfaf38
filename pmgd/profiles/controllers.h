/* Android's cgroups.json: the controllers that task profiles may name.
 *
 * systemd mounts the hierarchies and decides who may write to them, so of an entry only two things matter:
 * that the name exists, and where to look for a cgroup v1 hierarchy of that name. */
#pragma once

#include <stdio.h>

#include "json/json-value.h"

typedef struct Controller {
    char *name;
    char *v1_path; /* NULL if it is declared for cgroup v2 */
} Controller;

/* Starts zeroed. */
typedef struct Controllers {
    Controller *list;
    size_t n;
} Controllers;

/* Adds a layer. A name that is known already is replaced. */
int controllers_load(Controllers *controllers, const JsonValue *root);
void controllers_done(Controllers *controllers);
void controllers_print(const Controllers *controllers, FILE *out);

const Controller *controllers_find(const Controllers *controllers, const char *name);
/* Whether a cgroup v1 hierarchy really is mounted where the controller was declared. */
bool controller_is_on_v1(const Controller *controller);
