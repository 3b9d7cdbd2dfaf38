#include "monitor/hot-pages.h"

#include <fcntl.h>

#include "kernel/procfs.h"
#include "kernel/referenced.h"
#include "policy/usage/working-set.h"

/* A page that was touched within this time counts as in use. */
#define CLEAR_INTERVAL (20 * USEC_PER_SEC)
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
    if (oldest->pid != 0 && now - oldest->wanted_at < RETOUCH_TIME)
        return NULL;
    *oldest = (HotProcess){ .pid = p->pid, .start_time = p->start_time };
    return oldest;
}

static uint64_t anon_size(const ProcessUsage *p) {
    return p->anon + p->swap + p->shmem;
}

void hot_count_add(HotCount *c, const HotProcess *h, uint64_t touched, uint64_t size, usec_t now) {
    /* A page that is new since the clearing is referenced whether it is in use or not. And reclaim clears the
     * bits too, so a lower count means nothing. */
    uint64_t more = saturating_sub(touched, c->counted + saturating_sub(size, c->size));

    /* A count that is still rising is taken to go on at that rate for a while. */
    c->counted += more;
    c->expected = MIN(c->size, c->counted + share_of(more, RETOUCH_TIME / 2, now - h->counted_at));
}

static void count(HotProcess *h, ProcessUsage *p, usec_t now) {
    ReferencedPages pages;
    ProcStatus after;
    char path[48];

    snprintf(path, sizeof path, "/proc/%d/smaps", p->pid);
    _cleanup_close_ int fd = open(path, O_RDONLY | O_CLOEXEC);
    /* With the scan's sizes, what the process has taken since then would count as in use. */
    if (fd >= 0 && referenced_read(fd, &pages) >= 0 && proc_read_status(p->pid, &after) >= 0) {
        /* Shared memory shows as files, but can only go to swap. A file is shared out among its users. */
        uint64_t shmem = MIN(pages.file, after.shmem);

        hot_count_add(&h->file, h, pages.file - shmem, after.file, now);
        hot_count_add(&h->anon, h, pages.anon + shmem, after.anon + after.swap + after.shmem, now);
        p->hot_file = share_of(h->file.expected, MIN(pages.file_pss, p->file), p->file);
        p->cold_file = saturating_sub(MIN(p->file, h->file.size), p->hot_file);
        p->hot_anon = h->anon.expected;
        p->seen = MAX(p->hot_file + p->hot_anon, now - h->cleared_at < RETOUCH_TIME ? p->seen : 0);
        p->measured = true;
    }
    h->counted_at = now;
}

/* Returns whether another scan would soon tell more. */
static bool measure(HotProcess *h, ProcessUsage *p, const ProcessUsage *old, const UsageTable *t) {
    bool loading = process_usage_footprint(p) > process_usage_footprint(old) + t->margins.reserve;
    uint64_t covered = h->file.size + h->anon.size, more = saturating_sub(p->file + anon_size(p), covered);
    usec_t age = t->time - h->cleared_at;

    /* A count says nothing of pages that came after the clearing. An app that waits for the user, or for
     * pages, keeps what it last used. */
    bool outgrown = more > (age >= RETOUCH_TIME ? t->margins.one : covered / 4);
    bool clears = (h->cleared_at == 0 || age >= CLEAR_INTERVAL || outgrown) && p->ran &&
                  !(p->measured && working_set_is_stalling(old, &params_default));
    /* Each count comes after twice as long as the one before. */
    bool counts = h->cleared_at != 0 && age >= 2 * (h->counted_at - h->cleared_at);

    if (clears ? !loading : counts) {
        /* If somebody else is clearing the bits, what is known stands, and a count starts afresh. */
        _cleanup_close_ int lock = referenced_lock(p->pid);

        if (lock < 0 || (clears && referenced_clear(lock) < 0)) {
            h->cleared_at = h->counted_at = 0;
            return false;
        }
        if (clears)
            *h = (HotProcess){
                h->pid, h->start_time, t->time, t->time, t->time, { p->file }, { anon_size(p) }
            };
        else
            count(h, p, t->time);
    }
    return clears || (h->cleared_at != 0 && h->counted_at - h->cleared_at < RETOUCH_TIME);
}

void hot_pages_measure(HotPages *hot, UsageTable *t, const UsageTable *before) {
    FOREACH_LIVE(p, t) {
        if (!working_set_applies(p, t, &params_default) || p->file + anon_size(p) < t->margins.relief)
            continue;

        HotProcess *h = find(hot, p, t->time);
        if (!h)
            continue;
        h->wanted_at = t->time;
        t->unfinished |= measure(h, p, process_usage_before(p, before), t);
    }
}
