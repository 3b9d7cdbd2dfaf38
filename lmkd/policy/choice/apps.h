/* From a usage table to apps.
 *
 * A registered process and its descendants of the same score are an app, since its manager has spoken of it
 * alone. If it is expendable, so are its descendants with a lower score that they gave themselves, as a
 * browser's renderers do. The rest of a unit's vital processes are one app whatever scores they gave
 * themselves, and its others are one app for each score. The processes of a focused window are an app apart,
 * and so are those of each preference. */
#pragma once

#include "config/settings.h"
#include "policy/choice/app.h"
#include "policy/usage/usage.h"

/* What is known of the process that has the same index in the usage table. */
typedef struct Candidate {
    bool chosen, protected, focused;
    bool raised;         /* it has its owner's score in place of its own */
    bool goes_with_head; /* it is its app's head, or descends from that */
    Preference preference;
    int16_t score;                  /* of the most important process that would end with it */
    int32_t owner;                  /* the registered process whose app it is in, or NO_INDEX */
    int32_t app, parent, top_child; /* the last two within the app; the first until the apps are sorted */
    uint32_t n_children;            /* that are not yet in the order */
    uint64_t weight, blame, ahead;  /* of its subtree */
} Candidate;

typedef struct Apps {
    const UsageTable *usage; /* borrowed */
    int32_t within;          /* the short cgroup that victims must come from, or NO_INDEX */
    Margins margins;         /* of that, or of the device */
    Candidate *candidates;
    struct AppsCgroup *cgroups;
    int32_t *order; /* the live processes, each after its children */
    size_t n_live;
    App *apps;
    size_t n_apps;
} Apps;

/* Its tables last as long as the program. */
int apps_init(Apps *apps);
/* Each head is just one of its app's processes, until blame_assign(). */
void apps_gather(Apps *apps, const UsageTable *usage, int32_t within, const Params *params,
                 const Settings *settings);

static inline const ProcessUsage *apps_head(const Apps *apps, const App *app) {
    return &apps->usage->processes[app->head];
}

static inline const CgroupUsage *apps_cgroup(const Apps *apps, const App *app) {
    return &apps->usage->cgroups[apps_head(apps, app)->cgroup];
}

static inline bool apps_is_outside(const Apps *apps, const ProcessUsage *p) {
    return apps->within != NO_INDEX && !(apps->usage->cgroups[p->cgroup].within_short & 1U << apps->within);
}
