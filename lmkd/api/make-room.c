#include "api/make-room.h"

#include "state/manager.h"

/* How often a death is looked for. */
#define STEP_INTERVAL (10 * USEC_PER_MSEC)

/* What starts after the call is the launch itself, or a replacement that would be killed without end. */
static bool may_take(const RoomRequest *request, const Quarry *quarry) {
    return quarry->process.pid != request->caller.pid && quarry->app.score >= 0 &&
           ticks_to_usec(quarry->process.start_time) <= request->made;
}

static int begin_search(Manager *m, const RoomRequest *request) {
    return hunter_begin_for(&m->hunter, &m->settings, request->min_score, request->caller.uid);
}

static bool can_succeed(Manager *m, const RoomRequest *request, uint64_t lacking) {
    _cleanup_(quarry_done) Quarry quarry = QUARRY_NULL;

    if (begin_search(m, request) < 0)
        return false;
    for (const App *app; lacking > 0 && (app = hunter_next(&m->hunter, &quarry));)
        if (may_take(request, &quarry))
            lacking = saturating_sub(lacking, app->freeable);
    return lacking == 0;
}

static Figures describe_sample(Manager *m, const MemorySample *sample) {
    const Gauges gauges = gauges_compute(&m->settings, sample);
    Figures figures = figures_from_sample(sample, &gauges);

    figures.headroom = shared_get_headroom(&m->shared);
    figures.working_set = MIN(surveyor_get_working_set(&m->shared.surveyor).vital_file, figures.file_cache);
    return figures;
}

static bool kill_one(Manager *m, const RoomRequest *request, const MemorySample *sample) {
    _cleanup_(quarry_done) Quarry quarry = QUARRY_NULL;
    Verdict verdict = { .reason = KILL_MAKE_ROOM,
                        .min_score = request->min_score,
                        .figures = describe_sample(m, sample) };

    verdict_explain(&verdict, "process %d asked for room (%llukB available < %llukB)", request->caller.pid,
                    kb(sample->memory.available), kb(request->bytes));
    if (begin_search(m, request) < 0)
        return false;
    while (hunter_next(&m->hunter, &quarry))
        if (may_take(request, &quarry) && hunter_kill(&m->hunter, &quarry, &verdict)) {
            shared_wake_killer(&m->shared);
            return !m->options.dry_run;
        }
    return false;
}

/* Until systemd has said whose a score is, the order is not known. */
static bool make_progress(Manager *m, const RoomRequest *request, const MemorySample *sample,
                          uint64_t lacking) {
    bool possible = can_succeed(m, request, lacking);

    if (unit_lookup_advance(&m->unit_lookup) &&
        clock_usec(CLOCK_BOOTTIME) < request->made + UNIT_LOOKUP_PATIENCE)
        return true;
    return possible && kill_one(m, request, sample);
}

/* Returns whether the request has had its answer. */
static bool serve(Manager *m, const RoomRequest *request) {
    _cleanup_(sensor_close) Sensor sensor = SENSOR_NULL;
    const char *file = "/proc";
    MemorySample sample;
    int r;

    /* Before the sample: a victim that goes in between has given back memory that the sample lacks. */
    bool awaits_death = dying_summarize(&m->shared.dying).last_kill != 0;
    if ((r = sensor_open(&sensor)) < 0 || (r = sensor_read(&sensor, &sample, &file)) < 0) {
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
