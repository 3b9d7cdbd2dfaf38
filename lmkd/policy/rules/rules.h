/* Our four rules. An estimate may cost an expendable app, and never a vital one: forecast is the only rule
 * that rests on one. */
#pragma once

#include "policy/base/verdict.h"
#include "policy/rules/harm.h"
#include "policy/system/trend.h"

/* What the rules keep from one look to the next. Starts zeroed. */
typedef struct RuleState {
    uint64_t need;     /* the file cache that the working sets take */
    uint64_t defended; /* as much of that as has had room */
    usec_t hurt_since; /* 0 while nobody is hurt */
} RuleState;

/* What the rules look at. */
typedef struct Situation {
    const Params *params;
    const Settings *settings;
    const MemorySample *sample;
    const UsageTable *usage;
    const Trend *trend;
    const RuleState *state;
    Metrics metrics;
    bool reclaiming; /* globally */
    Harm harm;
    bool blamed_grows;
} Situation;

void rules_follow_need(RuleState *state, const Situation *situation);

/* The rule that holds and reaches furthest, among those whose bit is not set in disabled. */
Verdict rules_decide(const Situation *situation, unsigned disabled);

/* What can still be allocated before forecast holds. */
uint64_t rules_headroom(const Situation *situation);
/* Whether so little RAM is left beside the working sets that a rule could soon hold. slack widens that. */
bool rules_find_shortage(const Situation *situation, uint64_t slack);
/* Whether reclaim is running out of pages that nobody uses, so that stalls and refaults will go on. */
bool rules_find_no_cold_pages(const Situation *situation);
