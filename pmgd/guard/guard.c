#include "guard/guard.h"

#include "guard/breach.h"
#include "guard/confine.h"

/* Also without an anonymous limit, a process may move to another cgroup, and nothing tells of that. */
#define SAMPLE_INTERVAL_MAX (5 * USEC_PER_SEC)
/* From the exit of a victim to the signal for the last of its relatives, on a busy device. */
#define RELATIVES_TIMEOUT (2 * USEC_PER_SEC)

/* The event for an exec can be lost, and the limits of one program must never kill another. */
static bool is_still_target(const Guard *g, const ProcStatus *status) {
    return g->unit || (status->uid == g->identity.uid && !found_process_is_outdated(&g->identity));
}

static int on_timer(sd_event_source *source, usec_t due, void *userdata) {
    Guard *g = userdata;
    usec_t sample_time = now_usec(), next = sample_time + SAMPLE_INTERVAL_MAX;
    ProcStatus status;
    Sample sample;

    if (g->killed || process_has_exited(&g->process))
        return 0;
    if (sample_time < g->first_sample_at) {
        guard_sample_at(g, g->first_sample_at);
        return 0;
    }

    int r = proc_read_status(g->process.pid, &status);
    if (r >= 0 && !is_still_target(g, &status)) {
        g->context->ended(g, g->context->userdata);
        return 0;
    }
    if (r >= 0) {
        confine_follow(g);
        r = guard_read_sample(g, &status, &sample);
        if (r < 0) { /* as when systemd has taken the controller away */
            confine_lose_cgroup(g, r);
            r = guard_read_sample(g, &status, &sample);
        }
    } else
        guard_note_error(g, r, "read its status in /proc");

    usec_t wait_until = r < 0 ? 0
                              : lazy_free_subtract(&g->lazy_free, g->context->smaps_worker, g->process.pid,
                                                   g->cgroup, g->target->anon_limit, &sample.anon);
    if (wait_until > 0)
        next = wait_until;
    else if (r >= 0 && process_verify(&g->process) >= 0) {
        const Ceilings ceilings = {
            .anon = g->target->anon_limit,
            .margin = g->context->margin,
            .grace = g->target->grace,
        };
        CeilingVerdict verdict = policy_decide(&g->watch, &ceilings, &sample);

        if (g->moved && g->attributes)
            plan_attributes_set_carried(g->attributes, sample.carried);
        breach_handle(g, &verdict, &sample);
        next = MIN(next, verdict.next_sample);
    }
    guard_sample_at(g, g->place_again > sample_time ? MIN(next, g->place_again) : next);
    return 0;
}

static void on_measured(void *userdata) {
    guard_sample_at(userdata, 0);
}

static int on_exited(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    Guard *g = userdata;

    /* The arbiter's answer may still be on its way, and nothing depends on it any more. */
    g->context->ended(g, g->context->userdata);
    return 0;
}

DEFINE_CLEANUP(Guard *, guard_free);

/* A victim can be gone before its relatives have their signal. One of them then takes its place, and judging
 * that would count the same kill twice. */
static usec_t time_left_for_kill(const GuardContext *c, const FoundProcess *found) {
    if (c->victim_gone_at == 0 || ticks_to_usec(found->start_time) > c->victim_gone_at)
        return 0;
    return saturating_sub(c->victim_gone_at + RELATIVES_TIMEOUT, clock_usec(CLOCK_BOOTTIME));
}

static int guard_create(const GuardContext *context, const Target *target, const FoundProcess *found,
                        Guard **ret) {
    _cleanup_(guard_freep) Guard *g = malloc(sizeof(Guard));

    if (!g)
        return -ENOMEM;
    *g = (Guard){
        .context = context,
        .target = target,
        .since = now_usec(),
        .first_sample_at = now_usec() + time_left_for_kill(context, found),
        .process = PROCESS_NULL,
        .lazy_free = { .measured = on_measured, .userdata = g },
    };

    int r = found_process_copy(&g->identity, found);
    if (r >= 0)
        r = process_reopen(&g->process, found->pid, found->start_time);
    if (r >= 0 && found_process_is_outdated(found))
        r = -ESRCH;
    if (r >= 0 && process_signal(&g->process, 0) == -EACCES) /* which only a security module gives */
        r = -EACCES;
    if (r >= 0)
        r = proc_read_cgroup(found->pid, g->home, sizeof g->home);
    if (r >= 0)
        r = sd_event_add_io(context->daemon->event, &g->exit_watch, g->process.fd, EPOLLIN, on_exited, g);
    if (r >= 0)
        r = timer_set(context->daemon->event, &g->timer, 0, on_timer, g);
    if (r >= 0)
        *ret = TAKE_PTR(g);
    return r;
}

int guard_new(const GuardContext *context, const Target *target, const FoundProcess *found, Guard **ret) {
    int r = guard_create(context, target, found, ret);

    if (r >= 0)
        confine_start(*ret);
    return r;
}

int guard_new_for_unit(const GuardContext *context, Target *target, const WatchedUnit *unit, Guard **ret) {
    int r = guard_create(context, target, &(FoundProcess){ unit->main.pid, unit->main.start_time }, ret);
    if (r < 0)
        return r;

    (*ret)->unit = target;
    string_copy((*ret)->home, sizeof(*ret)->home, unit->cgroup);
    confine_start(*ret);
    return 0;
}

Guard *guard_free(Guard *g) {
    if (!g)
        return NULL;

    kill_sequence_free(g->kill_sequence);
    lazy_free_done(&g->lazy_free);
    confine_leave(g);
    plan_steps_abandon(g->steps);
    plan_unref(g->started_plan);
    sd_event_source_disable_unref(g->exit_watch);
    sd_event_source_disable_unref(g->timer);
    process_close(&g->process);
    found_process_done(&g->identity);
    target_free(g->unit);
    free(g);
    return NULL;
}

void guard_set_target(Guard *g, const Target *target) {
    g->target = target;
    if (g->cgroup[0])
        g->error = (Problem){ 0 };
    confine_update(g);
    guard_sample_at(g, 0);
}
