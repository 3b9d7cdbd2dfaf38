/* The stored state behind held-attribute.h: which value of a cgroup attribute is the unit's own, and which a
 * daemon wrote.
 *
 * While an attribute differs from its unit's value, it has an entry in the runtime directory. The daemons
 * share the entries, so neither takes the other's value for the unit's, whoever came first or crashed.
 * Any value that the entry does not list is a new one of the unit's. Locks on one more file there make
 * each change atomic, and tell who is exclusive. Nothing here logs, so it can run on any thread. */
#pragma once

#include "kernel/cgroup.h"

#define LEDGER_VALUE_MAX 256

typedef struct Attribute {
    char path[CGROUP_FILE_MAX];
    uint64_t id; /* its inode: a restarted unit has the same path and is another cgroup */
} Attribute;

int attribute_find(Attribute *ret, const char *path);

typedef struct LedgerChange {
    const char *holder; /* the daemon's name */
    uint64_t wanted;
    const char *text; /* if given, it replaces the unit's value, and wanted is not used */
    bool floor, exclusive;
    bool release;   /* put the unit's value back, if the entry is still the holder's */
    bool may_block; /* otherwise -EAGAIN in place of a wait for a lock or for reclaim */

    /* Results. */
    uint64_t own;
    bool written, yielded;
    bool partial; /* memory.high has come down by one step: apply the change again */
} LedgerChange;

/* -ENOENT once the cgroup is gone. */
int attribute_ledger_apply(const Attribute *attribute, LedgerChange *change);
/* The unit's own value, and the one in force. Anything but a number reads as CGROUP_UNLIMITED. */
int attribute_ledger_read(const Attribute *attribute, uint64_t *ret_own, uint64_t *ret_current);
/* The first line of the unit's own value. */
int attribute_ledger_read_own(const char *path, char ret[static LEDGER_VALUE_MAX]);
/* Releases every entry of a holder. */
int attribute_ledger_release_all(const char *holder);

/* Returns a descriptor: changes that are not exclusive yield while it is open. */
int attribute_ledger_take_exclusive(const Attribute *attribute);
bool attribute_ledger_is_exclusive(const Attribute *attribute);
/* Gives those who watch the attribute an IN_CLOSE_WRITE, so that they look at it again. */
void attribute_ledger_notify(const Attribute *attribute);

static inline uint64_t attribute_ledger_combine(bool floor, uint64_t a, uint64_t b) {
    return floor ? MAX(a, b) : MIN(a, b);
}
