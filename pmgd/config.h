/* The targets, from Android's config.json, with their task profiles resolved. */
#pragma once

#include <stdio.h>

#include "layers.h"
#include "plan.h"

#define UID_ANY ((uid_t) -1)
/* argv[0] is read up to this length. */
#define COMMAND_MAX 512

typedef struct Target {
    char *command;
    uid_t uid;
    unsigned line;
    uint64_t anon_limit; /* UINT64_MAX for none */
    bool count_swap;
    usec_t grace;
    unsigned max_kills;
    char *on_breach; /* NULL for none */
    usec_t on_breach_timeout;
    char **profiles; /* mem_limit_profile first, if has_limit_profile */
    size_t n_profiles;
    bool has_limit_profile;

    Plan *plan;
    Problem problem; /* with a profile: the target is guarded with what is left of it */

    pid_t unguarded; /* the last process that matched and could not be guarded, and why */
    Problem why_unguarded;
} Target;

typedef struct ConfigSources {
    const char *targets; /* NULL: the first of the usual places */
    Layers profiles, cgroups;
} ConfigSources;

/* Starts zeroed. */
typedef struct Config {
    const char *path; /* NULL if there is no file */
    Target *targets;
    size_t n_targets;
    Profiles profiles;
} Config;

/* After an error, config holds what can still be guarded: nothing if the file of targets is bad, and every
 * target if only task profiles are. */
int config_load(Config *config, const ConfigSources *sources, Problem *problem);
void config_done(Config *config);
void config_print(const Config *config, FILE *out);

bool command_matches(const char *command, const char *argv0);
/* The most specific target: one with a uid before one without, then the whole of argv[0] before its base
 * name, then the first. */
Target *config_match(const Config *config, const char *argv0, uid_t uid);
