#include "exchange/report-queue.h"

#include <sys/eventfd.h>

#include "base/capacity.h"
#include "base/table.h"
#include "exchange/realtime.h"

/* The queue starts again at its first slot whenever it runs empty, so only these are normally used. */
#define SLOTS_WARM 4
#define SLOTS 512

int report_queue_init(ReportQueue *reports) {
    *reports = (ReportQueue){ .reports = table_reserve(SLOTS, sizeof(Report)), .fd = -EBADF };
    realtime_mutex_init(&reports->lock);
    if (!reports->reports)
        return -ENOMEM;
    explicit_bzero(reports->reports, SLOTS_WARM * sizeof(Report));
    reports->fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    return reports->fd < 0 ? negative_errno() : 0;
}

static void report_queue_push(ReportQueue *reports, const Report *report, usec_t now) {
    LOCKED(&reports->lock);

    /* Half of the room is for kills alone. */
    if (reports->end >= (report->kind == REPORT_KILL ? SLOTS : SLOTS / 2)) {
        CAPACITY_EXCEEDED(
            SLOTS, "More than %u reports of the kill path waited for the main thread, so some were lost.");
        reports->lost++;
        return;
    }
    reports->reports[reports->end] = *report;
    reports->reports[reports->end++].time = now;
}

void report_queue_post(ReportQueue *reports, const Report *report) {
    report_queue_push(reports, report, now_usec());
    (void) eventfd_write(reports->fd, 1);
}

bool report_queue_take(ReportQueue *reports, Report *ret) {
    LOCKED(&reports->lock);

    if (reports->first == reports->end)
        return false;
    *ret = reports->reports[reports->first++];
    if (reports->first == reports->end)
        reports->first = reports->end = 0;
    return true;
}

unsigned report_queue_take_lost(ReportQueue *reports) {
    LOCKED(&reports->lock);
    unsigned lost = reports->lost;

    reports->lost = 0;
    return lost;
}
