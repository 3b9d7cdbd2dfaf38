/* Follows the weights of a few apps through a recording's tables, by the processes that they had at one
 * moment. */
#pragma once

#include "policy/choice/apps.h"

/* Starts zeroed. */
typedef struct Series {
    struct SeriesMember {
        pid_t pid;
        uint64_t start_time;
        size_t series;
    } * members;
    size_t n_members;
} Series;

/* Takes the victim, if there is one, and then the largest apps. Returns how many, and their indices in ret.
 */
int series_choose(Series *series, const Apps *apps, const App *victim, size_t *ret, size_t most);
/* Adds to the weight of each. */
void series_weigh(const Series *series, const UsageTable *table, uint64_t *weights);
