#include "control/held-attribute.h"

#include <sys/inotify.h>

#include "base/array.h"
#include "base/log.h"
#include "base/worker.h"
#include "control/attribute-ledger.h"

/* A write can reclaim for seconds, and should not hold up those to other cgroups. */
#define WRITER_THREADS 4

struct HeldAttributes {
    Daemon *daemon;
    Worker *worker;
    HeldAttribute *first;
};

struct HeldAttribute {
    HeldAttributes *limits;
    HeldAttribute *next;
    Attribute attribute;
    uid_t user;
    HoldFlags flags;
    HoldHandler handler;
    void *userdata;
    int exclusive_fd;
    sd_event_source *watch, *report;

    uint64_t wanted, own;
    char *text;
    bool is_set, yielded;
    bool freed;      /* by its user: it lives on until the attribute is put back */
    bool report_due; /* the handler is owed a call even if nothing needs writing */
    int result;

    LedgerChange change; /* the worker's while busy */
    bool busy, stale;
};

static void limit_sync(HeldAttribute *limit);

static bool is_floor(const HeldAttribute *limit) {
    return limit->flags & HOLD_FLOOR;
}

static bool is_same_attribute(const HeldAttribute *a, const HeldAttribute *b) {
    return a != b && a->attribute.id == b->attribute.id && b->is_set && !b->freed;
}

/* Two limits of one daemon on one attribute must not undo each other's writes for ever. */
static uint64_t wanted_by_all(const HeldAttribute *limit) {
    uint64_t wanted = limit->wanted;

    for (const HeldAttribute *other = limit->limits->first; other; other = other->next)
        if (is_same_attribute(limit, other))
            wanted = attribute_ledger_combine(is_floor(limit), wanted, other->wanted);
    return wanted;
}

/* Of two texts the newer limit's counts, and the older one stands back. */
static bool is_superseded(const HeldAttribute *limit) {
    const HeldAttribute *other = limit->limits->first;

    while (other != limit && !(is_same_attribute(limit, other) && other->text))
        other = other->next;
    return other != limit;
}

static bool has_twin(const HeldAttribute *limit) {
    for (const HeldAttribute *other = limit->limits->first; other; other = other->next)
        if (is_same_attribute(limit, other))
            return true;
    return false;
}

static void limit_destroy(HeldAttribute *limit) {
    LIST_REMOVE(limit->limits->first, limit);
    safe_close(limit->exclusive_fd);
    attribute_ledger_notify(
        &limit->attribute); /* whoever yielded to us, or shared the attribute, takes over */
    free(limit->text);
    free(limit);
}

static int on_report(sd_event_source *source, usec_t now, void *userdata) {
    HeldAttribute *limit = userdata;

    limit->handler(limit, limit->result, limit->userdata);
    return 0;
}

static void limit_finish(HeldAttribute *limit, int result) {
    const LedgerChange *change = &limit->change;

    if (change->release) {
        if (result < 0 && result != -ENOENT && result != -ECANCELED)
            log_warning_errno(result, "Cannot put %s back: %m", limit->attribute.path);
        limit_destroy(limit);
        return;
    }

    /* A failed write wakes our own watch, so only a new failure is news. */
    bool news =
        limit->report_due || change->written || change->yielded != limit->yielded || result != limit->result;
    limit->result = result;
    limit->report_due = false;
    if (result >= 0) {
        limit->own = change->own;
        limit->yielded = change->yielded;
    }
    if (news && limit->handler && !limit->freed)
        (void) timer_set(limit->limits->daemon->event, &limit->report, 0, on_report, limit);
}

static int write_on_worker(void *userdata) {
    HeldAttribute *limit = userdata;

    return attribute_ledger_apply(&limit->attribute, &limit->change);
}

static void on_written(int result, void *userdata) {
    HeldAttribute *limit = userdata;
    bool unfinished = result == -EAGAIN || (result >= 0 && limit->change.partial && !limit->change.yielded);
    bool again = unfinished || (limit->stale && !limit->change.release);

    limit->busy = false;
    if (!unfinished)
        limit_finish(limit, result);
    if (again)
        limit_sync(limit);
}

/* Brings the attribute in line: at once if that cannot block, else on a worker. */
static void limit_sync(HeldAttribute *limit) {
    limit->stale = limit->busy;
    if (limit->busy)
        return;
    if (limit->freed && (!limit->is_set || has_twin(limit))) {
        limit_destroy(limit);
        return;
    }

    if (limit->text && is_superseded(limit))
        return;

    limit->change = (LedgerChange){
        .holder = limit->limits->daemon->info->name,
        .wanted = wanted_by_all(limit),
        .text = limit->text,
        .floor = is_floor(limit),
        .exclusive = limit->flags & HOLD_EXCLUSIVE,
        .release = limit->freed,
    };
    int r = attribute_ledger_apply(&limit->attribute, &limit->change);
    if (r == -EAGAIN) {
        limit->change.may_block = true;
        r = worker_submit_for(limit->limits->worker, limit->user, write_on_worker, on_written, limit);
        limit->busy = r >= 0;
    }
    if (!limit->busy)
        limit_finish(limit, r);
}

static int on_attribute_touched(sd_event_source *source, const struct inotify_event *event, void *userdata) {
    HeldAttribute *limit = userdata;

    /* Trying a refused value again would wake us again, without end. */
    if (limit->is_set && (limit->result >= 0 || (event->mask & IN_MODIFY)))
        limit_sync(limit);
    return 0;
}

int held_attribute_new(HeldAttributes *limits, const char *cgroup, const char *attribute, HoldFlags flags,
                       HoldHandler handler, void *userdata, HeldAttribute **ret) {
    _cleanup_(sd_event_source_unrefp) sd_event_source *watch = NULL;
    _cleanup_free_ HeldAttribute *limit = malloc(sizeof(HeldAttribute));
    char path[CGROUP_FILE_MAX];
    uint64_t current;

    if (!limit)
        return -ENOMEM;
    *limit = (HeldAttribute){
        .limits = limits,
        .next = limits->first,
        .flags = flags,
        .handler = handler,
        .userdata = userdata,
        .exclusive_fd = -EBADF,
        .wanted = flags & HOLD_FLOOR ? 0 : CGROUP_UNLIMITED,
    };

    int r = attribute_find(&limit->attribute, cgroup_file(path, cgroup, attribute));
    if (r >= 0)
        r = attribute_ledger_read(&limit->attribute, &limit->own, &current);
    if (r >= 0)
        r = sd_event_add_inotify(limits->daemon->event, &watch, path, IN_MODIFY | IN_CLOSE_WRITE,
                                 on_attribute_touched, limit);
    if (r >= 0 && (flags & HOLD_EXCLUSIVE))
        r = limit->exclusive_fd = attribute_ledger_take_exclusive(&limit->attribute);
    if (r < 0)
        return r;

    limit->watch = TAKE_PTR(watch);
    *ret = limits->first = TAKE_PTR(limit);
    return 0;
}

HeldAttribute *held_attribute_free(HeldAttribute *limit) {
    if (!limit)
        return NULL;

    limit->watch = sd_event_source_disable_unref(limit->watch);
    limit->report = sd_event_source_disable_unref(limit->report);
    limit->freed = true;
    limit_sync(limit);
    return NULL;
}

void held_attribute_set_user(HeldAttribute *limit, uid_t user) {
    limit->user = user;
}

void held_attribute_set(HeldAttribute *limit, uint64_t bytes) {
    uint64_t pages = bytes / page_size();

    /* As the kernel will read it back: in whole pages, of which a 32-bit one counts no more than this. */
    limit->wanted = pages >= INT32_MAX ? CGROUP_UNLIMITED : pages * page_size();
    limit->is_set = limit->report_due = true;
    limit_sync(limit);
}

int held_attribute_set_text(HeldAttribute *limit, const char *text) {
    if (limit->is_set || strlen(text) >= LEDGER_VALUE_MAX)
        return -EINVAL;
    if (!(limit->text = strdup(text)))
        return -ENOMEM;
    limit->is_set = limit->report_due = true;
    limit_sync(limit);
    return 0;
}

bool held_attribute_is_yielded(const HeldAttribute *limit) {
    return !(limit->flags & HOLD_EXCLUSIVE) && attribute_ledger_is_exclusive(&limit->attribute);
}

uint64_t held_attribute_effective(const HeldAttribute *limit) {
    uint64_t own = limit->own, current;

    if (attribute_ledger_read(&limit->attribute, &own, &current) >= 0 && held_attribute_is_yielded(limit))
        return current;
    return attribute_ledger_combine(is_floor(limit), own, wanted_by_all(limit));
}

int held_attributes_restore(const char *daemon_name) {
    return attribute_ledger_release_all(daemon_name);
}

static void restore_or_warn(const Daemon *daemon) {
    int r = held_attributes_restore(daemon->info->name);
    if (r < 0)
        log_warning_errno(r, "Cannot put back every limit that was left in place: %m");
}

int held_attributes_new(Daemon *daemon, HeldAttributes **ret) {
    _cleanup_free_ HeldAttributes *limits = calloc(1, sizeof(HeldAttributes));

    if (!limits)
        return -ENOMEM;
    limits->daemon = daemon;

    int r = worker_new(daemon->event, WRITER_THREADS, &limits->worker);
    if (r < 0)
        return r;

    restore_or_warn(daemon);
    *ret = TAKE_PTR(limits);
    return 0;
}

HeldAttributes *held_attributes_free(HeldAttributes *limits) {
    if (!limits)
        return NULL;

    worker_free(limits->worker);
    restore_or_warn(limits->daemon); /* what the worker had not come to */
    free(limits);
    return NULL;
}
