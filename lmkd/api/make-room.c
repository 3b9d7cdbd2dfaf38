/* MakeRoom: kills in the usual order until so much is available, and measures again after each death. */
#include "api/bus.h"
#include "state/manager.h"

typedef struct RoomRequest {
    const QueuedCall *call;
    uint64_t bytes;
    int min_score;
} RoomRequest;

/* What starts after the call is the launch itself, or a replacement that would be killed without end. */
static bool may_take(const RoomRequest *request, const Selection *selection) {
    return selection->process.pid != request->call->caller.pid && selection->app.score >= 0 &&
           ticks_to_usec(selection->process.start_time) <= request->call->made;
}

static bool can_succeed(Manager *m, const RoomRequest *request, uint64_t lacking) {
    _cleanup_(selection_done) Selection selection = SELECTION_NULL;
    size_t place = 0;

    for (const App *app;
         lacking > 0 && (app = selector_next(&m->selector, request->min_score, &place, &selection));)
        if (may_take(request, &selection))
            lacking = saturating_sub(lacking, app->freeable);
    return lacking == 0;
}

static bool kill_one(Manager *m, const RoomRequest *request, const MemInfo *memory) {
    _cleanup_(selection_done) Selection selection = SELECTION_NULL;
    Verdict verdict = { KILL_MAKE_ROOM, request->min_score, RULE_MAKE_ROOM,
                        .figures = m->selector.decision.verdict.figures };

    verdict_explain(&verdict, "process %d asked for room (%llukB available < %llukB)",
                    request->call->caller.pid, kb(memory->available), kb(request->bytes));
    for (size_t place = 0; selector_next(&m->selector, request->min_score, &place, &selection);)
        if (may_take(request, &selection) && selector_kill(&m->selector, &selection, &verdict)) {
            cross_thread_wake_killer(&m->shared);
            return !m->options.dry_run;
        }
    return false;
}

/* Until systemd has said whose a score is, the order is not known. */
static bool make_progress(Manager *m, const RoomRequest *request, const MemInfo *memory, uint64_t lacking) {
    if (selector_decide(&m->selector, request->call->caller.uid) < 0)
        return false;
    if (unit_lookup_advance(&m->unit_lookup) &&
        clock_usec(CLOCK_BOOTTIME) < request->call->made + UNIT_LOOKUP_TIMEOUT)
        return true;
    return can_succeed(m, request, lacking) && kill_one(m, request, memory);
}

static bool serve(const QueuedCall *call, void *userdata) {
    RoomRequest request = { call };
    Manager *m = userdata;
    const char *file = "/proc";
    MemorySample sample;

    /* Before the sample: a victim that goes in between has given back memory that the sample lacks. */
    bool awaits_death = dying_summarize(&m->shared.dying).last_kill != 0;
    int r = sampler_read(&m->selector.sampler, &sample, &file);
    if (r < 0) {
        (void) sd_bus_reply_method_errnof(call->message, r, "Cannot read %s: %m", file);
        return true;
    }

    (void) sd_bus_message_read(call->message, "ti", &request.bytes, &request.min_score);
    uint64_t lacking = saturating_sub(request.bytes, sample.memory.available);
    if (lacking > 0 && (awaits_death || make_progress(m, &request, &sample.memory, lacking)))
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
