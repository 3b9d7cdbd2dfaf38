#include "exchange/pending-kills.h"

#include "exchange/realtime.h"

void pending_kills_init(PendingKills *kills) {
    *kills = (PendingKills){ 0 };
    realtime_mutex_init(&kills->lock);
}

static void remove_at(PendingKills *kills, size_t i) {
    memmove(&kills->entries[i], &kills->entries[i + 1], (--kills->n - i) * sizeof(PendingKill));
}

void pending_kills_add(PendingKills *kills, const PendingKill *entry) {
    LOCKED(&kills->lock);

    if (kills->n == PENDING_KILLS_MAX)
        remove_at(kills, 0);
    kills->entries[kills->n++] = *entry;
}

void pending_kills_drop(PendingKills *kills, pid_t pid) {
    LOCKED(&kills->lock);

    for (size_t i = kills->n; i-- > 0;)
        if (pid == 0 || kills->entries[i].pid == pid)
            remove_at(kills, i);
}

bool pending_kills_take(PendingKills *kills, usec_t now, PendingKill *ret) {
    LOCKED(&kills->lock);

    while (kills->n > 0) {
        *ret = kills->entries[0];
        remove_at(kills, 0);
        if (now < ret->until)
            return true;
    }
    return false;
}
