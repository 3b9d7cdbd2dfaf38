#include "enforce/breach-watch.h"

#include <sys/inotify.h>

#include "base/timer.h"
#include "enforce/usage.h"

/* stuck_kill_secs is in seconds. */
#define SAMPLE_INTERVAL USEC_PER_SEC

static int sample_read(const char *cgroup, BreachSample *ret) {
    CgroupSample c;

    int r = cgroup_read_sample(cgroup, &c);
    if (r < 0)
        return r;
    *ret = (BreachSample){ .time = now_usec(),
                           .high = c.high,
                           .current = c.current,
                           .events = c.high_events,
                           .stalled = c.stalled };
    ret->droppable = c.stat.active_file + c.stat.inactive_file + c.stat.slab_reclaimable;
    ret->swappable = MIN(c.stat.active_anon + c.stat.inactive_anon, swap_room_read(cgroup));
    return 0;
}

bool breach_watch_is_pinned(const BreachWatch *w, BreachSample *ret) {
    return sample_read(w->order.cgroup, ret) >= 0 && held_limit_is_ours(w->order.high, ret->high) &&
           breach_is_pinned(ret);
}

static int on_timer(sd_event_source *source, usec_t now, void *userdata);

static int tell_and_sample_later(BreachWatch *w, BreachOutcome outcome, const BreachSample *sample) {
    (void) timer_set(w->order.event, &w->timer, now_usec() + SAMPLE_INTERVAL, on_timer, w);
    w->order.handler(outcome, sample, w->order.userdata);
    return 0;
}

static int on_event(sd_event_source *source, const struct inotify_event *event, void *userdata) {
    BreachWatch *w = userdata;
    BreachSample sample;

    if (sample_read(w->order.cgroup, &sample) < 0 || sample.events == w->episode.last.events)
        return 0;

    w->events = sd_event_source_disable_unref(w->events);
    episode_begin(&w->episode, &sample);
    w->reached = held_limit_is_ours(w->order.high, sample.high);
    return tell_and_sample_later(w, w->reached ? BREACH_REACHED : BREACH_NO_NEWS, &sample);
}

static int watch_events(BreachWatch *w) {
    char path[CGROUP_FILE_MAX];

    return sd_event_add_inotify(w->order.event, &w->events,
                                cgroup_file(path, w->order.cgroup, CGROUP_EVENTS_FILE), IN_MODIFY, on_event,
                                w);
}

static int on_timer(sd_event_source *source, usec_t now, void *userdata) {
    BreachOutcome outcome = BREACH_NO_NEWS;
    BreachSample sample = { 0 };
    BreachWatch *w = userdata;

    if (sample_read(w->order.cgroup, &sample) < 0)
        return tell_and_sample_later(w, outcome, &sample);

    bool ours = held_limit_is_ours(w->order.high, sample.high);
    if (!ours) {
        w->reached = false;
        w->episode.stalled_for = 0;
    } else if (!w->reached && sample.events != w->episode.last.events) {
        w->reached = true;
        outcome = BREACH_REACHED;
    }

    EpisodeVerdict verdict = episode_decide(
        &w->episode, &sample, ours ? (usec_t) w->order.settings->stuck_kill_secs * USEC_PER_SEC : 0);
    if (verdict == EPISODE_STUCK && outcome == BREACH_NO_NEWS)
        outcome = BREACH_STUCK;
    if (verdict != EPISODE_OVER || watch_events(w) < 0)
        return tell_and_sample_later(w, outcome, &sample);

    w->reached = false;
    return on_event(NULL, NULL, w); /* for an event between the sample and the watch */
}

int breach_watch_start(BreachWatch *w, const BreachOrder *order) {
    if (w->events || w->timer)
        return 0;

    w->order = *order;
    int r = watch_events(w);
    return r < 0 ? r : cgroup_read_key(order->cgroup, CGROUP_EVENTS_FILE, "high", &w->episode.last.events);
}

void breach_watch_stop(BreachWatch *w) {
    sd_event_source_disable_unref(w->events);
    sd_event_source_disable_unref(w->timer);
    *w = (BreachWatch){ 0 };
}
