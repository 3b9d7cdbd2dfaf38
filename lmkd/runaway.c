#include "runaway.h"

/* After this long, growth since the last kill is the app's ordinary life. */
#define MEMORY_SPAN (10 * 60 * USEC_PER_SEC)

static void remember(Runaway *r, pid_t pid, uint64_t weight) {
    size_t slot = r->n;

    if (r->n < RUNAWAY_APPS_MAX)
        r->n++;
    else {
        slot = 0;
        for (size_t i = 1; i < r->n; i++)
            if (r->apps[i].weight < r->apps[slot].weight)
                slot = i;
        if (r->apps[slot].weight >= weight)
            return;
    }
    r->apps[slot].pid = pid;
    r->apps[slot].weight = weight;
}

void runaway_note_kill(Runaway *r, Hunter *hunter, const Settings *settings, uint64_t freed) {
    *r = (Runaway){ .freed = freed, .time = now_usec() };
    if (hunter_begin(hunter, settings, 0) < 0)
        return;
    for (const App *app; (app = census_next(&hunter->census));)
        remember(r, census_head(&hunter->census, app)->pid, app->weight);
}

/* Others take a little of what was freed, so three quarters count as all of it. An app that started after
 * the kill is not in the table: it is the launch that the room was for. */
static bool has_used_it_up(const Runaway *r, pid_t pid, uint64_t weight) {
    for (size_t i = 0; i < r->n; i++)
        if (r->apps[i].pid == pid)
            return weight >= r->apps[i].weight + MAX(r->freed / 4 * 3, MIB);
    return false;
}

bool runaway_find(const Runaway *r, Hunter *hunter, const Settings *settings, const Verdict *verdict,
                  Quarry *ret) {
    if (r->n == 0 || now_usec() - r->time > MEMORY_SPAN || verdict->figures.growth == 0 ||
        hunter_begin(hunter, settings, verdict->min_score) < 0)
        return false;

    for (const App *app; (app = hunter_next(hunter, ret));)
        if (has_used_it_up(r, ret->process.pid, app->weight))
            return true;
    return false;
}
