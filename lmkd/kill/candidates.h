/* Brings the last survey up to date, and yields its apps in kill order. Allocates nothing. */
#pragma once

#include "monitor/working-set.h"
#include "policy/ranking.h"

typedef struct Census {
    Surveyor *surveyor;
    ScanKind kind;

    UsageTable surveyed, usage;
    Ranking ranking;
    size_t n_refined; /* apps whose order is final */
} Census;

int census_init(Census *census, Surveyor *surveyor, ScanKind kind);
void census_done(Census *census);

/* Starts anew. Processes that this client may not kill count as inhibited; 0 is root, or no client. */
int census_take(Census *census, const Settings *settings, uid_t client);
/* The app at this place in kill order, or NULL past the last that is not protected. */
const App *census_get(Census *census, size_t place);
