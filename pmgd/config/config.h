/* All that pmgd is told: the targets of Android's config.json, the rules of apps.d, and the task profiles. */
#pragma once

#include <stdio.h>

#include "config/target.h"
#include "profiles/layers.h"

typedef struct ConfigSources {
    const char *targets; /* NULL: the first of the usual places */
    Layers profiles, cgroups;
} ConfigSources;

/* Starts zeroed. */
typedef struct Config {
    char path[PATH_MAX]; /* of the targets */
    Target *targets;
    size_t n_targets;
    unsigned n_bad_profiles; /* that they name */
    AppRules rules;
    Profiles profiles;
    bool dry_run;
} Config;

/* After an error, config holds what can still be guarded: no target if their file is bad, every target
 * if only task profiles are, and the rules of the files that are good. */
int config_load(Config *config, const ConfigSources *sources, Problem *problem);
void config_done(Config *config);
void config_print(const Config *config, FILE *out);

bool command_matches(const char *command, const char *argv0);
/* The most specific target: one with a uid before one without, then the whole of argv[0] before its base
 * name, then the first. */
Target *config_match(const Config *config, const char *argv0, uid_t uid);
