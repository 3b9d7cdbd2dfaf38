#include "apps/launch.h"

#include "apps/app-apply.h"
#include "apps/app-members.h"
#include "base/timer.h"
#include "kernel/score-mark.h"
#include "state/app-record.h"

#define PAUSE_MIN (5 * USEC_PER_MSEC)
/* We are late by at most this share of the time that the launch takes. */
#define LAUNCH_SHARE 16
/* A program gives up root as it starts, or never. */
#define LAUNCH_TIME_MAX (30 * USEC_PER_SEC)

bool process_is_launching(const Process *process) {
    char program[PATH_MAX];

    return proc_read_program(process->pid, program) >= 0 &&
           (streq(path_name(program), "systemd") || streq(path_name(program), "systemd-executor"));
}

usec_t launch_next_look(const Process *process, bool launching, bool waits_for_uid) {
    usec_t age = saturating_sub(clock_usec(CLOCK_BOOTTIME), ticks_to_usec(process->start_time));

    if (age > LAUNCH_TIME_MAX || !(launching || waits_for_uid))
        return USEC_INFINITY;
    return now_usec() + MAX(launching ? age / LAUNCH_SHARE : age, PAUSE_MIN);
}

/* What systemd has written over our score is the one to put back in the end. */
static void mend_score(DeclaredApp *app) {
    int score;

    if (app->limiter->options.dry_run || score_mark_read_own(app->process.pid, &score) < 0 ||
        score == app->score || process_set_score(&app->process, app->score) < 0)
        return;

    app->original_score = app->settled_score = app->cgroup_score = score;
    app_save(app);
    app_pass_score_on(app);
}

static int on_timer(sd_event_source *source, usec_t now, void *userdata) {
    launch_follow(userdata);
    return 0;
}

void launch_follow(DeclaredApp *app) {
    const Limiter *limiter = app->limiter;
    bool was_launching = app->launching;
    ProcStatus status;

    /* First, so that the last look comes after all of systemd's changes. */
    app->launching = was_launching && process_is_launching(&app->process);
    if (was_launching)
        mend_score(app);

    if ((was_launching || app->declared.uid == 0) && proc_read_status(app->process.pid, &status) >= 0 &&
        status.uid != app->declared.uid) {
        app->declared.uid = status.uid;
        app_apply(app);
    }

    bool waits_for_uid = app->declared.uid == 0 && policy_exemption(&limiter->settings, &limiter->ignored,
                                                                    &app->declared) == EXEMPT_UID;
    (void) timer_set(limiter->daemon->event, &app->launch_timer,
                     launch_next_look(&app->process, app->launching, waits_for_uid), on_timer, app);
}
