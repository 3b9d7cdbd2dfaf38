/* The limiter's configuration: the limit set from XML, and our own settings and rules from key=value files.
 */
#pragma once

#include <limits.h>

#include "config/app-rules.h"
#include "policy/limit-set.h"
#include "policy/process-state.h"

typedef struct LimiterSettings {
    bool enabled;
    Problem why_disabled;
    char limits_file[PATH_MAX];
    LimitSet limits;

    AppRules rules;

    bool dry_run;
    int64_t min_uid, freeze_delay_ms;
    int64_t stuck_kill_secs; /* 0 is never */
    char *freeze_exempt;     /* globs of unit names, apart by blanks or commas; may be NULL */
    char on_breach[PATH_MAX];
    int64_t on_breach_timeout_secs;
    char on_first_breach[PATH_MAX];
    int64_t on_first_breach_timeout_secs, on_first_breach_interval_secs;
    int64_t procstats_interval_secs; /* 0 is never */
    int64_t writeback_daily_mib;     /* 0 is never */
    int64_t zram_idle_secs;
} LimiterSettings;

/* override, if given, stands in for the XML or for the key=value files, whichever it looks like.
 *
 * The result is usable even on failure: a bad key has its default, and bad XML disables the limiter. */
int settings_load(LimiterSettings *ret, const char *override, uint64_t mem_total, Problem *problem);
void settings_done(LimiterSettings *settings);
void settings_disable(LimiterSettings *settings, const char *why);
void settings_print(const LimiterSettings *settings);

/* By the rules of apps.d; NULL if they give it none. */
const State *settings_state_of_unit(const LimiterSettings *settings, const char *unit);
/* A pattern without a suffix matches a service or scope of that name. */
bool settings_exempt_from_freezing(const LimiterSettings *settings, const char *unit);
