/* The limits of one program or one unit, with its task profiles resolved. */
#pragma once

#include "config/app-rules.h"
#include "profiles/plan.h"

#define UID_ANY ((uid_t) -1)
/* argv[0] is read up to this length. */
#define COMMAND_MAX 512

typedef struct Target {
    char *command; /* or the name of the unit */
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

    ProfilePlan *plan;
    Problem problem; /* with a profile: the target is guarded with what is left of it */

    pid_t unguarded; /* the last process that matched and could not be guarded, and why */
    Problem why_unguarded;
} Target;

void target_done(Target *target);
Target *target_free(Target *target);
DEFINE_CLEANUP(Target *, target_free);

/* For a unit, from what the rules of apps.d say of it. Its kills are counted as root's, whatever its uid. */
int target_new(const char *unit, const AppSettings *settings, const Profiles *profiles, Target **ret);
/* An AppRuleCheck, whose userdata is the Profiles. */
int target_check_rule(const AppRule *rule, void *profiles, Problem *problem);
