#include "shared/score-table.h"

#include "base/sort.h"
#include "shared/realtime.h"

int roster_init(Roster *roster) {
    *roster = (Roster){ .entries = table_reserve(ROSTER_MAX, sizeof(RosterEntry)) };
    realtime_mutex_init(&roster->lock);
    return roster->entries ? 0 : -ENOMEM;
}

void roster_done(Roster *roster) {
    table_release(TAKE_PTR(roster->entries), ROSTER_MAX, sizeof(RosterEntry));
}

/* Returns whether the pid is there. *ret is its place, or the one that it would take. */
static bool locate(const Roster *roster, pid_t pid, size_t *ret) {
    size_t low = 0, high = roster->n;

    while (low < high) {
        size_t middle = (low + high) / 2;
        if (roster->entries[middle].pid < pid)
            low = middle + 1;
        else
            high = middle;
    }
    *ret = low;
    return low < roster->n && roster->entries[low].pid == pid;
}

int roster_put(Roster *roster, const RosterEntry *entry) {
    size_t i;

    /* A new page can take long to find, so it is touched before the killer could be kept waiting. Only
     * this thread changes n, and nobody reads past it. */
    if (roster->n < ROSTER_MAX)
        roster->entries[roster->n] = *entry;

    LOCKED(&roster->lock);
    if (!locate(roster, entry->pid, &i)) {
        if (roster->n == ROSTER_MAX)
            return -ENOBUFS;
        memmove(&roster->entries[i + 1], &roster->entries[i], (roster->n++ - i) * sizeof(RosterEntry));
    }
    roster->entries[i] = *entry;
    return 0;
}

void roster_remove(Roster *roster, pid_t pid) {
    size_t i;

    LOCKED(&roster->lock);
    if (locate(roster, pid, &i))
        memmove(&roster->entries[i], &roster->entries[i + 1], (--roster->n - i) * sizeof(RosterEntry));
}

bool roster_get(Roster *roster, pid_t pid, RosterEntry *ret) {
    size_t i;

    LOCKED(&roster->lock);
    if (!locate(roster, pid, &i))
        return false;
    *ret = roster->entries[i];
    return true;
}
