#include "kill/cross-thread.h"

#include <sys/eventfd.h>

#include "shared/realtime.h"

int shared_init(Shared *shared, bool dry_run) {
    int r;

    shared->dry_run = dry_run;
    realtime_mutex_init(&shared->lock);
    dying_init(&shared->dying);
    condemned_init(&shared->condemned);

    shared->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (shared->wake_fd < 0)
        return negative_errno();
    if ((r = roster_init(&shared->roster)) < 0 || (r = outbox_init(&shared->outbox)) < 0)
        return r;
    unit_scores_init(&shared->unit_scores, &shared->outbox);
    return surveyor_init(&shared->surveyor, &(ScanSources){ &shared->roster, &shared->unit_scores },
                         &shared->outbox);
}

int shared_start(Shared *shared) {
    int r = surveyor_start(&shared->surveyor);

    return r < 0 ? r : reaper_start(&shared->reaper, &shared->outbox);
}

void shared_wake_killer(Shared *shared) {
    (void) eventfd_write(shared->wake_fd, 1);
}

void shared_set_settings(Shared *shared, const Settings *settings, const MinfreeLevels *minfree) {
    pthread_mutex_lock(&shared->lock);
    shared->settings = *settings;
    shared->minfree = *minfree;
    pthread_mutex_unlock(&shared->lock);
    shared_wake_killer(shared);
}

void shared_get_settings(Shared *shared, Settings *ret, MinfreeLevels *ret_minfree) {
    LOCKED(&shared->lock);

    *ret = shared->settings;
    if (ret_minfree)
        *ret_minfree = shared->minfree;
}

void shared_set_monitor(Shared *shared, const Monitor *monitor) {
    Monitor untaken;

    if (shared_take_monitor(shared, &untaken))
        monitor_close(&untaken);

    pthread_mutex_lock(&shared->lock);
    shared->next_monitor = *monitor;
    shared->has_next_monitor = true;
    pthread_mutex_unlock(&shared->lock);
    shared_wake_killer(shared);
}

bool shared_take_monitor(Shared *shared, Monitor *ret) {
    LOCKED(&shared->lock);

    if (!shared->has_next_monitor)
        return false;
    *ret = shared->next_monitor;
    shared->has_next_monitor = false;
    return true;
}

void shared_set_headroom(Shared *shared, uint64_t bytes) {
    LOCKED(&shared->lock);

    shared->headroom = bytes;
}

uint64_t shared_get_headroom(Shared *shared) {
    LOCKED(&shared->lock);

    return shared->headroom;
}
