#include "exchange/pending-kills.h"

#include "exchange/realtime.h"

void pending_kills_init(PendingKills *c) {
    *c = (PendingKills){ 0 };
    realtime_mutex_init(&c->lock);
}

static void remove_at(PendingKills *c, size_t i) {
    memmove(&c->entries[i], &c->entries[i + 1], (--c->n - i) * sizeof(PendingKill));
}

void pending_kills_add(PendingKills *c, const PendingKill *entry) {
    LOCKED(&c->lock);

    if (c->n == PENDING_KILLS_MAX)
        remove_at(c, 0);
    c->entries[c->n++] = *entry;
}

void pending_kills_drop(PendingKills *c, pid_t pid) {
    LOCKED(&c->lock);

    for (size_t i = c->n; i-- > 0;)
        if (pid == 0 || c->entries[i].pid == pid)
            remove_at(c, i);
}

bool pending_kills_take(PendingKills *c, usec_t now, PendingKill *ret) {
    LOCKED(&c->lock);

    while (c->n > 0) {
        *ret = c->entries[0];
        remove_at(c, 0);
        if (now < ret->until)
            return true;
    }
    return false;
}
