#include "threads/cross-thread.h"

#include <sys/eventfd.h>

#include "exchange/realtime.h"

int cross_thread_init(CrossThread *shared, bool dry_run) {
    int r;

    shared->dry_run = dry_run;
    realtime_mutex_init(&shared->lock);
    realtime_mutex_init(&shared->patterns.lock);
    realtime_mutex_init(&shared->short_cgroups.lock);
    dying_init(&shared->dying);
    swap_reader_init(&shared->swap);
    pending_kills_init(&shared->pending_kills);

    shared->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (shared->wake_fd < 0)
        return negative_errno();
    if ((r = score_table_init(&shared->scores)) < 0 || (r = visibility_table_init(&shared->visibility)) < 0 ||
        (r = report_queue_init(&shared->reports)) < 0 ||
        (r = recorder_init(&shared->recorder, (unsigned) (now_usec() / (100 * USEC_PER_MSEC)))) < 0)
        return r;
    reaper_init(&shared->reaper, &shared->reports);
    unit_scores_init(&shared->unit_scores, &shared->reports);
    return scanner_init(&shared->scanner,
                        &(ScanSources){ &shared->scores, &shared->unit_scores, &shared->patterns,
                                        &shared->visibility, &shared->short_cgroups,
                                        &shared->stall_budget_ms },
                        &shared->reports);
}

void cross_thread_wake_killer(CrossThread *shared) {
    (void) eventfd_write(shared->wake_fd, 1);
}

void cross_thread_set_settings(CrossThread *shared, const Settings *settings, const MinfreeLevels *minfree) {
    pthread_mutex_lock(&shared->lock);
    shared->settings = *settings;
    shared->minfree = *minfree;
    shared->settings_generation++;
    pthread_mutex_unlock(&shared->lock);
    shared->stall_budget_ms = (unsigned) settings->stall_budget_ms;
    shared_patterns_set(&shared->patterns, &settings->patterns);
    cross_thread_wake_killer(shared);
}

void cross_thread_get_policy(CrossThread *shared, Policy *policy) {
    LOCKED(&shared->lock);

    policy->settings = shared->settings;
    policy->minfree = shared->minfree;
    policy->settings_generation = shared->settings_generation;
    policy->state = shared->policy_state;
}

void cross_thread_set_policy_state(CrossThread *shared, const PolicyState *state) {
    LOCKED(&shared->lock);

    shared->policy_state = *state;
}

void cross_thread_set_events(CrossThread *shared, const PressureEvents *events) {
    PressureEvents untaken;

    if (cross_thread_take_events(shared, &untaken))
        pressure_events_close(&untaken);

    pthread_mutex_lock(&shared->lock);
    shared->next_events = *events;
    shared->has_next_events = true;
    pthread_mutex_unlock(&shared->lock);
    cross_thread_wake_killer(shared);
}

bool cross_thread_take_events(CrossThread *shared, PressureEvents *ret) {
    LOCKED(&shared->lock);

    if (!shared->has_next_events)
        return false;
    *ret = shared->next_events;
    shared->has_next_events = false;
    return true;
}
