/* MakeRoom: swaps expendable apps out, and then kills in the usual order, until so much is available. It
 * measures again after each step. */
#include "api/bus.h"
#include "base/log.h"
#include "manager/manager.h"
#include "protect/page-out.h"

static bool may_take(const RoomRequest *request, const Selection *selection) {
    return room_may_kill(request, &selection->app, selection->process.pid,
                         ticks_to_usec(selection->process.start_time));
}

/* What the deaths of all apps in reach would free, as far as it is needed. */
static uint64_t sum_freeable(Manager *m, const RoomRequest *request, const MemorySample *sample,
                             uint64_t enough) {
    _cleanup_(selection_done) Selection selection = SELECTION_NULL;
    uint64_t sum = 0;
    size_t place = 0;

    for (const App *app;
         sum < enough && (app = selector_next(&m->selector, request->min_score, &place, &selection));)
        if (may_take(request, &selection))
            sum += room_freed_by_death(app, sample);
    return sum;
}

static void log_failure(const Manager *m, const RoomRequest *request, uint64_t lacking, uint64_t freeable) {
    const Selector *s = &m->selector;
    uint64_t withheld = 0;
    char more[160] = "";

    FOREACH_LIVE(p, &s->candidates.usage)
        if (p->score >= request->min_score && !access_allows(s->client, s->client_min_uid, p->uid))
            withheld += p->weight;
    if (withheld > 0)
        snprintf(more, sizeof more,
                 ". Another %llukB are held by users under min_uid, %u, whom uid %u may not kill",
                 kb(withheld), s->client_min_uid, s->client);

    log_notice(
        "Cannot make room for process %d, so nothing is killed: %llukB of %llukB are lacking, and the apps "
        "with a score of %d or more would free %llukB%s",
        request->caller, kb(lacking), kb(request->bytes), request->min_score, kb(freeable), more);
}

typedef struct RoomFilter {
    const RoomRequest *request;
    const Apps *apps;
} RoomFilter;

static bool may_page_out(const ProcessUsage *p, const void *userdata) {
    const RoomFilter *filter = userdata;

    return room_may_page_out(filter->request, filter->apps, p);
}

static void on_paged_out(uint64_t bytes, void *userdata) {
    RoomState *room = userdata;

    room->reclaim.busy = false;
    room->reclaim.paged_out = bytes;
}

/* Returns whether a round has begun. */
static bool reclaim_more(Manager *m, const RoomRequest *request, const MemorySample *sample) {
    const RoomFilter filter = { request, &m->selector.candidates.apps };

    if (m->room.reclaim.busy || m->options.dry_run)
        return false;

    uint64_t goal = room_plan_reclaim(&m->room, request, sample, PAGE_OUT_STEP, now_usec());
    m->room.reclaim.busy = goal > 0 && page_out_start(m->worker, filter.apps->usage, may_page_out, &filter,
                                                      goal, on_paged_out, &m->room) >= 0;
    return m->room.reclaim.busy;
}

static bool kill_one(Manager *m, const RoomRequest *request, const MemorySample *sample) {
    _cleanup_(selection_done) Selection selection = SELECTION_NULL;
    const Verdict verdict = room_verdict(request, sample, &m->selector.decision.verdict.figures);
    size_t place = 0;

    for (const App *app; (app = selector_next(&m->selector, request->min_score, &place, &selection));)
        if (may_take(request, &selection) && selector_kill(&m->selector, &selection, &verdict)) {
            if (!m->options.dry_run)
                room_note_kill(&m->room, app, sample, now_usec());
            cross_thread_wake_killer(&m->shared);
            return !m->options.dry_run;
        }
    return false;
}

/* A member of the group reaches every app whose state it may declare. */
static bool make_progress(Manager *m, uid_t client, const RoomRequest *request, const MemorySample *sample,
                          uint64_t lacking) {
    if (selector_decide_for(&m->selector, client, MIN((uid_t) m->settings.min_uid, m->limiter_min_uid)) < 0)
        return false;
    if (manager_order_is_pending(m) && clock_usec(CLOCK_BOOTTIME) < request->made + UNIT_LOOKUP_TIMEOUT)
        return true;

    uint64_t freeable = sum_freeable(m, request, sample, lacking);
    if (freeable < lacking) {
        log_failure(m, request, lacking, freeable);
        return false;
    }
    return reclaim_more(m, request, sample) || kill_one(m, request, sample);
}

static bool serve(const QueuedCall *call, void *userdata) {
    Manager *m = userdata;
    RoomRequest request = { call->caller.pid, call->made };
    const char *file = "/proc";
    MemorySample sample;

    if (room_awaits_reclaim(&m->room, &request, now_usec()))
        return false;

    /* Before the sample: a victim that goes in between has given back memory that the sample lacks. */
    bool awaits_death = dying_summarize(&m->shared.dying).last_kill != 0;
    int r = sampler_read(&m->selector.sampler, &sample, &file);
    if (r < 0) {
        (void) sd_bus_reply_method_errnof(call->message, r, "Cannot read %s: %m", file);
        return true;
    }

    (void) sd_bus_message_read(call->message, "ti", &request.bytes, &request.min_score);
    uint64_t lacking = saturating_sub(request.bytes, sample.memory.available);
    awaits_death |= room_awaits_release(&m->room, &sample, now_usec());
    if (lacking > 0 && (awaits_death || make_progress(m, call->caller.uid, &request, &sample, lacking)))
        return false;
    (void) sd_bus_reply_method_return(call->message, "t", sample.memory.available);
    return true;
}

int method_make_room(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    Manager *m = userdata;
    RoomRequest request;
    Caller caller;
    int r;

    if ((r = access_check(&m->daemon->callers, message, &caller, error)) < 0 ||
        (r = sd_bus_message_read(message, "ti", &request.bytes, &request.min_score)) < 0 ||
        (r = access_check_score(request.min_score, error)) < 0)
        return r;

    r = call_queue_add(&m->room_calls, message, &caller, serve, m);
    if (r == -ENOBUFS)
        return sd_bus_error_setf(
            error, SD_BUS_ERROR_LIMITS_EXCEEDED,
            "At most %d calls can wait for room, and under half as many of a user other than root.",
            CALL_QUEUE_MAX);
    return r;
}

static int on_min_uid(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    Manager *m = userdata;

    if (!sd_bus_message_is_method_error(reply, NULL))
        (void) sd_bus_message_read(reply, "v", "u", &m->limiter_min_uid);
    return 0;
}

static void on_limiter_changed(bool present, void *userdata) {
    Manager *m = userdata;

    m->limiter_min_uid = UID_NONE;
    if (present)
        (void) sd_bus_call_method_async(m->daemon->bus, NULL, m->limiter.owner, LIMITER_BUS_PATH,
                                        "org.freedesktop.DBus.Properties", "Get", on_min_uid, m, "ss",
                                        LIMITER_BUS_NAME, "MinUid");
}

static void on_limiter_signal(sd_bus_message *message, void *userdata) {
    _cleanup_(record_done) Record changed = { 0 };
    Manager *m = userdata;

    if (sd_bus_message_skip(message, "s") > 0 && record_read(&changed, message) > 0 &&
        record_find(&changed, "MinUid"))
        m->limiter_min_uid = (uid_t) record_get_u64(&changed, "MinUid");
}

int make_room_start(Manager *m) {
    m->limiter_min_uid = UID_NONE;
    m->limiter =
        (Peer){ LIMITER_BUS_NAME, "member='PropertiesChanged'", on_limiter_changed, on_limiter_signal, m };
    return peer_watch(&m->limiter, m->daemon);
}
