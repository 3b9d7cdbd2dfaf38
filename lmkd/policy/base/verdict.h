/* That an app should die, and on which grounds. */
#pragma once

#include "base/kill-reason.h"
#include "kernel/readings.h"

/* Our own rules, and the other grounds for a kill. */
typedef enum Rule {
    RULE_NONE,
    RULE_FORECAST,
    RULE_HARM,
    RULE_EXHAUSTED,
    RULE_FLOOR,
    RULE_PSI, /* Android's strategies, in the order of Strategy */
    RULE_MINFREE,
    RULE_LEVELS,
    RULE_MAKE_ROOM,
    RULE_CGROUP_PRESSURE,
    RULE_COUNT,
} Rule;

const char *rule_name(Rule rule);

/* How the killer came to look, as Android counts it. */
typedef struct Wakeups {
    usec_t since_event, since_previous;
    unsigned n_since_event, skipped; /* the second, because a victim was still dying */
} Wakeups;

/* The figures behind a verdict, for its record. */
typedef struct Figures {
    uint64_t file_cache, free_swap, headroom, working_set;
    uint64_t growth;                  /* bytes a second */
    uint64_t zram;                    /* with zswap */
    int64_t thrashing, max_thrashing; /* percent */
    unsigned stall_some, stall_full;  /* hundredths of a percent, over 10 s */
    MemInfo memory;
    Wakeups wakeups;
} Figures;

typedef struct Verdict {
    KillReason reason;
    int min_score;
    Rule rule;
    bool urgent;     /* there is no time for a grace period; set whatever the reason is */
    uint64_t cgroup; /* the id of the one that is short, or 0 for the whole device */
    char text[160];
    Figures figures;
} Verdict;

#define VERDICT_NONE ((Verdict){ .reason = KILL_NONE })

/* Sets the text, and returns true so that a rule can end with it. */
bool verdict_explain(Verdict *verdict, const char *format, ...) _printf_(2, 3);

/* For "%llukB", as Android's texts have their sizes. */
static inline unsigned long long kb(uint64_t bytes) {
    return bytes / KIB;
}
