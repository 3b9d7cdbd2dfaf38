/* MakeRoom: swaps expendable apps out, and then kills in the usual order, until so much is available. It
 * measures again after each step. */
#include "api/bus.h"
#include "base/log.h"
#include "manager/manager.h"
#include "protect/page-out.h"

/* A person is waiting for a launch. */
#define RECLAIM_TIME (5 * USEC_PER_SEC)
/* An address space outlives its process while a process_madvise() of ours or of memlimiterd's holds it. */
#define RELEASE_TIME (2 * USEC_PER_SEC)

typedef struct RoomRequest {
    const QueuedCall *call;
    uint64_t bytes;
    int min_score;
    const Apps *apps;
} RoomRequest;

/* What starts after the call is the launch itself, or a replacement that would be killed without end. */
static bool may_take(const RoomRequest *request, const Selection *selection) {
    return selection->process.pid != request->call->caller.pid && selection->app.score >= 0 &&
           ticks_to_usec(selection->process.start_time) <= request->call->made;
}

/* A page in zram or zswap frees what it takes there. */
static uint64_t freed_by_death(const App *app, const MemorySample *sample) {
    const MemInfo *memory = &sample->memory;

    return app->freeable + share_of(app->swap, sample->swap.zram.used + memory->zswap,
                                    MAX(memory->swap_total - memory->swap_free, app->swap));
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
            sum += freed_by_death(app, sample);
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
        request->call->caller.pid, kb(lacking), kb(request->bytes), request->min_score, kb(freeable), more);
}

static bool may_page_out(const ProcessUsage *p, const void *userdata) {
    const RoomRequest *request = userdata;
    const Candidate *c = &request->apps->candidates[p - request->apps->usage->processes];

    return !c->protected && c->score >= request->min_score && !score_is_vital(c->score, c->chosen) &&
           p->pid != request->call->caller.pid;
}

static void on_paged_out(uint64_t bytes, void *userdata) {
    RoomReclaim *reclaim = userdata;

    reclaim->busy = false;
    reclaim->paged_out = bytes;
}

static bool is_reclaiming(const RoomReclaim *reclaim, const QueuedCall *call) {
    return reclaim->busy && reclaim->call == call->made && now_usec() < reclaim->deadline;
}

/* Returns whether a round has begun. Another follows only if the last has freed a good part of what it took,
 * which data that does not compress never does. */
static bool reclaim_more(Manager *m, const RoomRequest *request, const MemorySample *sample,
                         uint64_t lacking) {
    uint64_t available = sample->memory.available,
             swap_room = sample->swap.zram_free + sample->swap.disk_free;
    RoomReclaim *r = &m->room_reclaim;

    if (r->busy || m->options.dry_run)
        return false;
    if (r->call != request->call->made)
        *r = (RoomReclaim){ .call = request->call->made, .deadline = now_usec() + RECLAIM_TIME };
    else if (r->paged_out == 0 || available < r->available + r->paged_out / 8)
        r->deadline = 0;

    r->available = available;
    r->paged_out = 0;
    r->busy = now_usec() < r->deadline && swap_room >= 2 * PAGE_OUT_STEP &&
              page_out_start(m->hidden_pages.worker, request->apps->usage, may_page_out, request,
                             MIN(2 * lacking + PAGE_OUT_STEP, swap_room / 2), on_paged_out, r) >= 0;
    return r->busy;
}

static bool kill_one(Manager *m, const RoomRequest *request, const MemorySample *sample) {
    _cleanup_(selection_done) Selection selection = SELECTION_NULL;
    Verdict verdict = { KILL_MAKE_ROOM, request->min_score, RULE_MAKE_ROOM,
                        .figures = m->selector.decision.verdict.figures };
    uint64_t available = sample->memory.available;
    size_t place = 0;

    verdict_explain(&verdict, "process %d asked for room (%llukB available < %llukB)",
                    request->call->caller.pid, kb(available), kb(request->bytes));
    for (const App *app; (app = selector_next(&m->selector, request->min_score, &place, &selection));) {
        uint64_t freed = freed_by_death(app, sample);

        if (may_take(request, &selection) && selector_kill(&m->selector, &selection, &verdict)) {
            if (!m->options.dry_run)
                m->room_expected = (RoomExpected){ available + freed / 2, now_usec() + RELEASE_TIME };
            cross_thread_wake_killer(&m->shared);
            return !m->options.dry_run;
        }
    }
    return false;
}

/* A member of the group reaches every app whose state it may declare. */
static bool make_progress(Manager *m, const RoomRequest *request, const MemorySample *sample,
                          uint64_t lacking) {
    if (selector_decide_for(&m->selector, request->call->caller.uid,
                            MIN((uid_t) m->settings.min_uid, m->limiter_min_uid)) < 0)
        return false;
    if (manager_order_is_pending(m) && clock_usec(CLOCK_BOOTTIME) < request->call->made + UNIT_LOOKUP_TIMEOUT)
        return true;

    uint64_t freeable = sum_freeable(m, request, sample, lacking);
    if (freeable < lacking) {
        log_failure(m, request, lacking, freeable);
        return false;
    }
    return reclaim_more(m, request, sample, lacking) || kill_one(m, request, sample);
}

static bool serve(const QueuedCall *call, void *userdata) {
    Manager *m = userdata;
    RoomRequest request = { call, .apps = &m->selector.candidates.apps };
    const char *file = "/proc";
    MemorySample sample;

    if (is_reclaiming(&m->room_reclaim, call))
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
    awaits_death |=
        sample.memory.available < m->room_expected.available && now_usec() < m->room_expected.deadline;
    if (lacking > 0 && (awaits_death || make_progress(m, &request, &sample, lacking)))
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
