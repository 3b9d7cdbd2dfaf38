#include "api/make-room.h"

#include "state/manager.h"

/* How often a death is looked for. */
#define STEP_INTERVAL (10 * USEC_PER_MSEC)

/* What starts after the call is the launch itself, or a replacement that would be killed without end. */
static bool may_take(const RoomRequest *request, const Selection *selection) {
    return selection->process.pid != request->caller.pid && selection->app.score >= 0 &&
           ticks_to_usec(selection->process.start_time) <= request->made;
}

static int begin_search(Manager *m, const RoomRequest *request) {
    return selector_begin_for(&m->selector, &m->settings, request->min_score, request->caller.uid);
}

static bool can_succeed(Manager *m, const RoomRequest *request, uint64_t lacking) {
    _cleanup_(selection_done) Selection selection = SELECTION_NULL;

    if (begin_search(m, request) < 0)
        return false;
    for (const App *app; lacking > 0 && (app = selector_next(&m->selector, &selection));)
        if (may_take(request, &selection))
            lacking = saturating_sub(lacking, app->freeable);
    return lacking == 0;
}

static Figures describe_sample(Manager *m, const MemorySample *sample) {
    const Metrics metrics = metrics_compute(&m->settings, sample);
    Figures figures = figures_from_sample(sample, &metrics);

    figures.headroom = cross_thread_get_headroom(&m->shared);
    figures.working_set = MIN(working_set_get(&m->shared.working_set).vital_file, figures.file_cache);
    return figures;
}

static bool kill_one(Manager *m, const RoomRequest *request, const MemorySample *sample) {
    _cleanup_(selection_done) Selection selection = SELECTION_NULL;
    Verdict verdict = { .reason = KILL_MAKE_ROOM,
                        .min_score = request->min_score,
                        .figures = describe_sample(m, sample) };

    verdict_explain(&verdict, "process %d asked for room (%llukB available < %llukB)", request->caller.pid,
                    kb(sample->memory.available), kb(request->bytes));
    if (begin_search(m, request) < 0)
        return false;
    while (selector_next(&m->selector, &selection))
        if (may_take(request, &selection) && selector_kill(&m->selector, &selection, &verdict)) {
            cross_thread_wake_killer(&m->shared);
            return !m->options.dry_run;
        }
    return false;
}

/* Until systemd has said whose a score is, the order is not known. */
static bool make_progress(Manager *m, const RoomRequest *request, const MemorySample *sample,
                          uint64_t lacking) {
    bool possible = can_succeed(m, request, lacking);

    if (unit_lookup_advance(&m->unit_lookup) &&
        clock_usec(CLOCK_BOOTTIME) < request->made + UNIT_LOOKUP_TIMEOUT)
        return true;
    return possible && kill_one(m, request, sample);
}

/* Returns whether the request has had its answer. */
static bool serve(Manager *m, const RoomRequest *request) {
    _cleanup_(sampler_close) Sampler sampler = SAMPLER_NULL;
    const char *file = "/proc";
    MemorySample sample;
    int r;

    /* Before the sample: a victim that goes in between has given back memory that the sample lacks. */
    bool awaits_death = dying_summarize(&m->shared.dying).last_kill != 0;
    if ((r = sampler_open(&sampler)) < 0 || (r = sampler_read(&sampler, &sample, &file)) < 0) {
        (void) sd_bus_reply_method_errnof(request->call, r, "Cannot read %s: %m", file);
        return true;
    }

    uint64_t lacking = saturating_sub(request->bytes, sample.memory.available);
    if (lacking > 0 && (awaits_death || make_progress(m, request, &sample, lacking)))
        return false;
    (void) sd_bus_reply_method_return(request->call, "t", sample.memory.available);
    return true;
}

static int on_step(sd_event_source *source, usec_t now, void *userdata) {
    Manager *m = userdata;
    Room *room = &m->room;

    while (room->n > 0 && serve(m, &room->requests[0])) {
        sd_bus_message_unref(room->requests[0].call);
        memmove(room->requests, room->requests + 1, --room->n * sizeof(RoomRequest));
    }
    return room->n > 0 ? timer_set(m->daemon->event, &room->timer, now_usec() + STEP_INTERVAL, on_step, m)
                       : 0;
}

int method_make_room(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    Manager *m = userdata;
    RoomRequest request;
    int r;

    if ((r = access_check(&m->daemon->callers, message, &request.caller, error)) < 0 ||
        (r = sd_bus_message_read(message, "ti", &request.bytes, &request.min_score)) < 0 ||
        (r = access_check_score(request.min_score, error)) < 0)
        return r;
    if (m->room.n == ROOM_REQUESTS_MAX)
        return sd_bus_error_setf(error, SD_BUS_ERROR_LIMITS_EXCEEDED,
                                 "%d calls are already waiting for room.", ROOM_REQUESTS_MAX);

    r = timer_set(m->daemon->event, &m->room.timer, 0, on_step, m);
    if (r < 0)
        return r;
    request.made = clock_usec(CLOCK_BOOTTIME);
    request.call = sd_bus_message_ref(message);
    m->room.requests[m->room.n++] = request;
    return 1;
}
