#include "kill/runaway.h"

/* Others take a little of what was freed, so three quarters count as all of it. */
void runaway_note_kill(Runaway *runaway, const Ranking *ranking, uint64_t freed) {
    const App *grower = ranking_find_grower(ranking);

    *runaway = (Runaway){ 0 };
    if (grower)
        *runaway = (Runaway){ ranking_head(ranking, grower)->pid, grower->growth + MAX(freed / 4 * 3, MIB) };
}

/* An app that started after the kill is the launch that the room was for. */
const App *runaway_find(const Runaway *runaway, const Ranking *ranking) {
    const App *grower = ranking_find_grower(ranking);

    if (!grower || ranking_head(ranking, grower)->pid != runaway->pid)
        return NULL;
    return grower->ongoing_blame > 0 && grower->growth >= runaway->growth ? grower : NULL;
}
