/* ro.lmk.term_grace_ms: a victim that has been sent SIGTERM, and has a moment to leave by itself. There is
 * at most one, and nobody else is killed meanwhile. Its death is reported when it comes. For the killer. */
#pragma once

#include "victim/selector.h"

typedef struct Grace {
    Selection selection; /* its descriptor is negative while there is none */
    Verdict verdict;
    usec_t deadline;
} Grace;

#define GRACE_NULL ((Grace){ .selection = { .process = { .fd = -EBADF } }, .deadline = USEC_INFINITY })

static inline bool grace_is_running(const Grace *grace) {
    return grace->selection.process.fd >= 0;
}

/* Takes over the selection, unless it cannot be signalled. */
bool grace_begin(Grace *grace, Selector *selector, Selection *selection, const Verdict *verdict,
                 usec_t length);
/* Ends the grace if the victim has left, or with SIGKILL if its time is up or there is no more to give.
 * Returns whether that made a kill. */
bool grace_advance(Grace *grace, Selector *selector, bool urgent);
