/* Android's PSI strategy: ten rules, of which the first that holds decides. */
#pragma once

#include "policy/base/verdict.h"
#include "policy/system/metrics.h"

typedef enum Reclaim {
    RECLAIM_NONE,
    RECLAIM_KSWAPD,
    RECLAIM_DIRECT,
} Reclaim;

/* Refaults as a percentage of the file cache, over a window of a second. */
typedef struct Thrashing {
    usec_t window_start;
    uint64_t base_pages, base_refaults;
    int64_t carry; /* from the last window */
    int64_t limit; /* decays with each kill for thrashing */
    int64_t now, max;
} Thrashing;

/* Starts zeroed. */
typedef struct PsiTable {
    bool started, just_killed, check_filecache;
    Level last_event;
    VmStat seen;
    Reclaim reclaim;
    Thrashing thrashing;
} PsiTable;

/* Which signs of a shortage are to be believed. Rules that rest on the others are passed over. */
typedef struct Evidence {
    bool stalls; /* and refaults */
    bool watermarks;
} Evidence;

Verdict psi_table_decide(PsiTable *table, const Settings *settings, const MemorySample *sample,
                         const Metrics *metrics, Evidence evidence);
/* Whether the reason is that of a rule whose evidence is stalls or refaults. */
bool psi_table_rests_on_stalls(KillReason reason);
void psi_table_note_kill(PsiTable *table, const Settings *settings, KillReason reason);
