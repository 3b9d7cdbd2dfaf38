/* What the policy decides. */
#pragma once

#include "base/kill-reason.h"
#include "kernel/sysmem.h"

/* What lets an app die for hurting another process, whatever the verdict's floor is. */
typedef enum Harm {
    HARM_NONE,
    HARM_SLOW_SWAP, /* counts only against an app that is still growing, since a switch of apps passes */
    HARM_THRASHING,
} Harm;

/* How the killer came to look, as Android counts it. */
typedef struct Wakeups {
    usec_t since_event, since_previous;
    unsigned n_since_event, skipped; /* the second, because a victim was still dying */
} Wakeups;

/* The figures behind a verdict, for its record. */
typedef struct Figures {
    uint64_t free, available, file_cache, free_swap, headroom, working_set;
    uint64_t growth; /* bytes a second */
    uint64_t anon, shmem, kernel, zram;
    int64_t thrashing, max_thrashing; /* percent */
    unsigned stall_some, stall_full;  /* hundredths of a percent, over 10 s */
    MemInfo memory;
    Wakeups wakeups;
} Figures;

typedef struct Verdict {
    KillReason reason;
    int min_score;
    Harm harm;
    bool focus_at_risk; /* which lets an app die for growing beside the focused one */
    bool urgent;        /* there is no time for a grace period; set whatever the reason is */
    char text[160];
    Figures figures;
} Verdict;

#define VERDICT_NONE ((Verdict){ .reason = KILL_NONE })

/* The lowest score that the verdict could reach. */
static inline int verdict_reach(const Verdict *verdict) {
    return verdict->harm != HARM_NONE || verdict->focus_at_risk ? 0 : verdict->min_score;
}

/* Sets the text, and returns true so that a rule can end with it. */
bool verdict_explain(Verdict *verdict, const char *format, ...) _printf_(2, 3);

/* For "%llukB", as Android's texts have their sizes. */
static inline unsigned long long kb(uint64_t bytes) {
    return bytes / KIB;
}
