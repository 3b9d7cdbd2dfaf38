/* A cgroup attribute that a daemon holds at a value, beside systemd.
 *
 * Writes happen off the event loop, and again whenever systemd overwrites the attribute. The unit's own
 * value stays in force where it is the tighter one. That value is stored before the first write, and put
 * back when the limit is freed, or by limits_restore_stored() after a crash. */
#pragma once

#include "daemon/daemon.h"
#include "kernel/cgroup.h"

/* All that one daemon holds. */
typedef struct Limits Limits;
typedef struct Limit Limit;

typedef enum LimitFlags {
    /* A protection, such as memory.low: of two values, the larger stays. */
    LIMIT_FLOOR = 1 << 0,
    /* One writer to an attribute: while one daemon holds it with this flag, the others leave it alone. */
    LIMIT_EXCLUSIVE = 1 << 1,
} LimitFlags;

/* First puts back whatever an earlier run of the daemon left. */
int limits_new(Daemon *daemon, Limits **ret);
/* Free each Limit first. Returns once everything is put back. */
Limits *limits_free(Limits *limits);
/* For ExecStopPost=: puts back what the named daemon held. */
int limits_restore_stored(const char *daemon_name);

/* Called on the loop, never from within limit_set(): once that has taken effect, after each later write,
 * and when the attribute is yielded or regained. The result is 0 or a negative errno, -ENOENT if the
 * cgroup is gone. It may free the limit. */
typedef void (*LimitHandler)(Limit *limit, int result, void *userdata);

/* Changes nothing yet. Fails if the attribute cannot be read. The handler may be NULL. */
int limit_new(Limits *limits, const char *cgroup, const char *attribute, LimitFlags flags,
              LimitHandler handler, void *userdata, Limit **ret);
Limit *limit_free(Limit *limit);

/* CGROUP_UNLIMITED (0 for a floor) leaves the unit's own value. A write that loosens is done before this
 * returns, unless one step of an earlier write is still under way or the usage is over even the new value. */
void limit_set(Limit *limit, uint64_t bytes);
/* For an attribute that is no size, such as cpu.weight: the text replaces the unit's own value. A limit
 * takes one text for life. */
int limit_set_text(Limit *limit, const char *text);
/* The value that is in force, or soon will be: ours, the unit's or the exclusive holder's. */
uint64_t limit_effective(const Limit *limit);
/* Whether another daemon holds the attribute exclusively. */
bool limit_is_yielded(const Limit *limit);
