#include "monitor/hot-pages.h"

#include <fcntl.h>
#include <stdio.h>

#include "kernel/referenced.h"
#include "shared/metrics.h"

/* A page that was touched within this time counts as in use. */
#define CLEAR_INTERVAL (20 * USEC_PER_SEC)
#define COUNT_INTERVAL (500 * USEC_PER_MSEC)
#define STALL_NEGLIGIBLE (100 * USEC_PER_MSEC)
/* A running app touches most of its working set in this time. */
#define RETOUCH_TIME (2 * USEC_PER_SEC)

/* The process's entry; else a new one in place of one that has not been asked for lately; else NULL. */
static HotProcess *find(HotPages *hot, const ProcessUsage *p, usec_t now) {
    HotProcess *oldest = hot->processes;

    FOREACH_ARRAY(h, hot->processes, HOT_PROCESSES_MAX) {
        if (h->pid == p->pid && h->start_time == p->start_time)
            return h;
        if (h->wanted_at < oldest->wanted_at)
            oldest = h;
    }
    if (oldest->pid != 0 && now - oldest->wanted_at < 4 * COUNT_INTERVAL)
        return NULL;
    *oldest = (HotProcess){ .pid = p->pid, .start_time = p->start_time };
    return oldest;
}

static uint64_t count(const ProcessUsage *p) {
    ReferencedFiles files;
    char path[48];

    snprintf(path, sizeof path, "/proc/%d/smaps", p->pid);
    _cleanup_close_ int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0 || referenced_read_files(fd, &files) < 0)
        return 0;

    /* Taking all of its shared memory for referenced errs on the side of too few. */
    uint64_t touched = MIN(saturating_sub(files.touched, p->shmem), p->file);
    return share_of(touched, MIN(files.pss, p->file), p->file);
}

bool hot_pages_have_time(const UsageTable *now, const UsageTable *before, uint64_t free) {
    uint64_t grown = 0;

    /* Once mapped pages are being evicted to make room, the system's total no longer shows the growth. */
    FOREACH_LIVE(p, now)
        grown += saturating_sub(p->size, p->before != NO_INDEX ? before->processes[p->before].size : 0);

    uint64_t taken = saturating_sub(MAX(grown, saturating_sub(now->used, before->used)), now->margin / 2);
    return share_of(taken, RETOUCH_TIME, now->time - before->time) <= free;
}

bool hot_pages_are_pending(const HotPages *hot, usec_t now) {
    FOREACH_ARRAY(h, hot->processes, HOT_PROCESSES_MAX)
        if (h->wanted_at == now && (h->cleared_at == 0 ? now - h->grew_at < CLEAR_INTERVAL
                                                       : h->counted_at - h->cleared_at < RETOUCH_TIME / 2))
            return true;
    return false;
}

void hot_pages_add_count(HotProcess *h, uint64_t bytes, usec_t now) {
    /* Reclaim clears the bits too, so a lower count means nothing. */
    uint64_t more = saturating_sub(bytes, h->bytes.counted);
    usec_t interval = now - h->counted_at;
    usec_t ahead = MAX(saturating_sub(h->cleared_at + RETOUCH_TIME, now), interval);

    /* A count that is still rising is taken to go on at that rate. Were the protection cut to an early count,
     * reclaim would start to clear the bits, and no later count could correct it. */
    h->bytes.counted += more;
    h->bytes.expected = h->bytes.counted + share_of(more, ahead, interval);
    h->counted_at = now;
}

HotBytes hot_pages_measure(HotPages *hot, const ProcessUsage *p, usec_t now, uint64_t margin,
                           bool may_clear) {
    HotProcess *h = p->file >= RELIEF_MARGINS * margin ? find(hot, p, now) : NULL;

    if (!h)
        return (HotBytes){ 0 };
    h->wanted_at = now;

    /* A page that was mapped since the clearing is referenced whether it is in use or not. */
    if (p->file > h->file + margin / 2) {
        h->bytes = (HotBytes){ 0 };
        h->cleared_at = 0;
        h->file = p->file;
        h->grew_at = now;
    }
    if (p->refaulting && p->stalled > STALL_NEGLIGIBLE)
        return h->bytes;

    /* Somebody else is clearing the bits. What is known stands, and an unfinished count is repeated. */
    _cleanup_close_ int lock = referenced_lock(p->pid);
    if (lock < 0) {
        if (h->counted_at - h->cleared_at < RETOUCH_TIME / 2)
            h->cleared_at = h->counted_at = 0;
        return h->bytes;
    }

    bool due = h->cleared_at == 0 || now - h->cleared_at >= CLEAR_INTERVAL;
    if (due && may_clear && now - h->grew_at >= COUNT_INTERVAL && referenced_clear_files(lock) >= 0) {
        h->cleared_at = h->counted_at = now;
        h->file = p->file;
        h->bytes = (HotBytes){ .since = now };
    } else if (h->cleared_at != 0 && now - h->counted_at >= COUNT_INTERVAL)
        hot_pages_add_count(h, count(p), now);
    return h->bytes;
}
