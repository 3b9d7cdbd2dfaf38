#include "shared/pending-kills.h"

#include "shared/realtime.h"

void condemned_init(Condemned *c) {
    *c = (Condemned){ 0 };
    realtime_mutex_init(&c->lock);
}

static void remove_at(Condemned *c, size_t i) {
    memmove(&c->entries[i], &c->entries[i + 1], (--c->n - i) * sizeof(Condemnation));
}

void condemned_add(Condemned *c, const Condemnation *entry) {
    LOCKED(&c->lock);

    if (c->n == CONDEMNED_MAX)
        remove_at(c, 0);
    c->entries[c->n++] = *entry;
}

void condemned_drop(Condemned *c, pid_t pid) {
    LOCKED(&c->lock);

    for (size_t i = c->n; i-- > 0;)
        if (pid == 0 || c->entries[i].pid == pid)
            remove_at(c, i);
}

bool condemned_take(Condemned *c, usec_t now, Condemnation *ret) {
    LOCKED(&c->lock);

    while (c->n > 0) {
        *ret = c->entries[0];
        remove_at(c, 0);
        if (now < ret->until)
            return true;
    }
    return false;
}
