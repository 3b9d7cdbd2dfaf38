/* A cgroup attribute that a daemon holds at a value, beside systemd.
 *
 * Writes happen off the event loop, and again whenever systemd overwrites the attribute. The unit's own
 * value stays in force where it is the tighter one. That value is stored before the first write, and put
 * back when the limit is freed, or by held_attributes_restore() after a crash. */
#pragma once

#include "daemon/daemon.h"
#include "kernel/cgroup.h"

/* All that one daemon holds. */
typedef struct HeldAttributes HeldAttributes;
typedef struct HeldAttribute HeldAttribute;

typedef enum HoldFlags {
    /* A protection, such as memory.low: of two values, the larger stays. */
    HOLD_FLOOR = 1 << 0,
    /* One writer to an attribute: while one daemon holds it with this flag, the others leave it alone. */
    HOLD_EXCLUSIVE = 1 << 1,
} HoldFlags;

/* First puts back whatever an earlier run of the daemon left. */
int held_attributes_new(Daemon *daemon, HeldAttributes **ret);
/* Free each Limit first. Returns once everything is put back. */
HeldAttributes *held_attributes_free(HeldAttributes *limits);
/* For ExecStopPost=: puts back what the named daemon held. */
int held_attributes_restore(const char *daemon_name);

/* Called on the loop, never from within held_attribute_set(): once that has taken effect, after each later
 * write, and when the attribute is yielded or regained. The result is 0 or a negative errno, -ENOENT if the
 * cgroup is gone. It may free the limit. */
typedef void (*HoldHandler)(HeldAttribute *limit, int result, void *userdata);

/* Changes nothing yet. Fails if the attribute cannot be read. The handler may be NULL. */
int held_attribute_new(HeldAttributes *limits, const char *cgroup, const char *attribute, HoldFlags flags,
                       HoldHandler handler, void *userdata, HeldAttribute **ret);
HeldAttribute *held_attribute_free(HeldAttribute *limit);
/* Whose work a write that blocks is: root's, unless this says otherwise. */
void held_attribute_set_user(HeldAttribute *limit, uid_t user);

/* CGROUP_UNLIMITED (0 for a floor) leaves the unit's own value. A write that loosens is done before this
 * returns, unless one step of an earlier write is still under way or the usage is over even the new value. */
void held_attribute_set(HeldAttribute *limit, uint64_t bytes);
/* For an attribute that is no size, such as cpu.weight: the text replaces the unit's own value. A limit
 * takes one text for life. */
int held_attribute_set_text(HeldAttribute *limit, const char *text);
/* The value that is in force, or soon will be: ours, the unit's or the exclusive holder's. */
uint64_t held_attribute_effective(const HeldAttribute *limit);
/* Whether another daemon holds the attribute exclusively. */
bool held_attribute_is_yielded(const HeldAttribute *limit);
