#include "shared/report-queue.h"

#include <sys/eventfd.h>

#include "base/sort.h"
#include "shared/realtime.h"

/* The queue starts again at its first slot whenever it runs empty, so only these are normally used. */
#define SLOTS_WARM 8
#define SLOTS 512

int outbox_init(Outbox *outbox) {
    *outbox = (Outbox){ .reports = table_reserve(SLOTS, sizeof(Report)), .fd = -EBADF };
    realtime_mutex_init(&outbox->lock);
    if (!outbox->reports)
        return -ENOMEM;
    explicit_bzero(outbox->reports, SLOTS_WARM * sizeof(Report));
    outbox->fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    return outbox->fd < 0 ? negative_errno() : 0;
}

static void outbox_push(Outbox *outbox, const Report *report, usec_t now) {
    LOCKED(&outbox->lock);

    /* Half of the room is for kills alone. */
    if (outbox->end >= (report->kind == REPORT_KILL ? SLOTS : SLOTS / 2)) {
        outbox->lost++;
        return;
    }
    outbox->reports[outbox->end] = *report;
    outbox->reports[outbox->end++].time = now;
}

void outbox_post(Outbox *outbox, const Report *report) {
    outbox_push(outbox, report, now_usec());
    (void) eventfd_write(outbox->fd, 1);
}

bool outbox_take(Outbox *outbox, Report *ret) {
    LOCKED(&outbox->lock);

    if (outbox->first == outbox->end)
        return false;
    *ret = outbox->reports[outbox->first++];
    if (outbox->first == outbox->end)
        outbox->first = outbox->end = 0;
    return true;
}

unsigned outbox_take_lost(Outbox *outbox) {
    LOCKED(&outbox->lock);
    unsigned lost = outbox->lost;

    outbox->lost = 0;
    return lost;
}
