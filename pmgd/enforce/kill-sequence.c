#include "enforce/kill-sequence.h"

#include "base/constants.h"
#include "base/log.h"
#include "daemon/hook.h"

/* A leak goes on while we wait, and the copy in the runtime directory already rules out a kill loop. */
#define DISK_TIMEOUT USEC_PER_SEC

struct KillSequence {
    Daemon *daemon;
    Budget *budget;
    char *command;
    uid_t uid;

    KillOrder order; /* points at the next four */
    Process process;
    char reason[32], text[256];
    Record figures;

    char *program; /* on_breach, or NULL */
    usec_t program_timeout;

    bool refundable;
    bool pending; /* it has been announced, and the arbiter has not been asked */
    BudgetSave *save;
    sd_event_source *timer;
    Hook *hook;
    KillRequest *request;

    KillHandler handler;
    void *userdata;
    KillSequence **slot;
};

/* lmkd would otherwise carry it out in the next shortage. */
static void call_off(const KillSequence *s) {
    if (daemon_can_send(s->daemon))
        (void) sd_bus_emit_signal(s->daemon->bus, PMGD_BUS_PATH, PMGD_BUS_NAME, "KillCalledOff", "u",
                                  (uint32_t) s->process.pid);
}

KillSequence *kill_sequence_free(KillSequence *s) {
    if (!s)
        return NULL;

    if (s->slot)
        *s->slot = NULL;
    budget_save_abandon(s->save);
    sd_event_source_disable_unref(s->timer);
    kill_request_free(s->request);
    /* A hook can end the process itself, for a core dump say, and must not do so in a loop. */
    if (s->hook && process_is_dying(&s->process))
        s->refundable = false;
    hook_free(s->hook);
    if (s->pending && !process_is_dying(&s->process))
        call_off(s);
    if (s->refundable) {
        budget_refund(s->budget, s->command, s->uid);
        budget_save(s->budget, NULL, NULL, NULL);
    }
    process_close(&s->process);
    record_done(&s->figures);
    free(s->command);
    free(s->program);
    free(s);
    return NULL;
}

DEFINE_CLEANUP(KillSequence *, kill_sequence_free);

static void on_outcome(KillOutcome outcome, void *userdata) {
    KillSequence *s = userdata;
    KillHandler handler = s->handler;

    /* "Already dying" can be our own request, carried out by an lmkd whose answer came too late. */
    s->refundable |= outcome == OUTCOME_REFUSED;
    userdata = s->userdata;
    kill_sequence_free(s);
    handler(outcome, userdata);
}

static void request_kill(void *userdata) {
    KillSequence *s = userdata;

    s->refundable = s->pending = false;
    int r = kill_request_start(s->daemon, &s->order, on_outcome, s, &s->request);
    if (r < 0) {
        log_warning_errno(r, "Cannot ask for the kill of process %d: %m", s->process.pid);
        on_outcome(OUTCOME_REFUSED, s);
    }
}

static int start_hook(KillSequence *s) {
    _cleanup_(record_done) Record record = { 0 };

    int r = process_describe(&s->process, &record);
    record_set_string(&record, "reason", s->reason);
    record_set_string(&record, "text", s->text);
    record_merge(&record, &s->figures);
    return r < 0
               ? r
               : hook_start(s->daemon, &(HookCommand){ "on_breach", s->program, s->program_timeout, &record },
                            request_kill, s, &s->hook);
}

static void on_recorded(void *userdata) {
    KillSequence *s = userdata;

    budget_save_abandon(s->save);
    s->timer = sd_event_source_disable_unref(s->timer);
    if (process_is_dying(&s->process))
        on_outcome(OUTCOME_ALREADY_DYING, s);
    else if (!s->program || start_hook(s) < 0)
        request_kill(s);
}

static int on_disk_timeout(sd_event_source *source, usec_t now, void *userdata) {
    on_recorded(userdata);
    return 0;
}

static int record_kill(KillSequence *s) {
    bool waiting = budget_save(s->budget, on_recorded, s, &s->save) > 0;

    return timer_set(s->daemon->event, &s->timer, waiting ? now_usec() + DISK_TIMEOUT : 0, on_disk_timeout,
                     s);
}

int kill_sequence_start(Daemon *daemon, Budget *budget, const Target *target, uid_t uid,
                        const KillOrder *order, KillHandler handler, void *userdata, KillSequence **slot) {
    _cleanup_(kill_sequence_freep) KillSequence *s = malloc(sizeof(KillSequence));

    if (!s)
        return -ENOMEM;
    *s = (KillSequence){
        .daemon = daemon,
        .budget = budget,
        .command = strdup(target->command),
        .uid = uid,
        .order = { &s->process, s->reason, s->text, &s->figures, order->owns_cgroup, order->dry_run },
        .process = PROCESS_NULL,
        .program_timeout = target->on_breach_timeout,
        .handler = handler,
        .userdata = userdata,
    };
    string_copy(s->reason, sizeof s->reason, order->reason);
    string_copy(s->text, sizeof s->text, order->text);
    record_merge(&s->figures, order->figures);

    /* The hook of a kill that is being resumed has had its turn. */
    bool resumed = budget_is_spent_on(budget, target, uid, order->process);
    if (target->on_breach && !resumed && !order->dry_run)
        s->program = strdup(target->on_breach);

    int r = s->command ? process_copy(&s->process, order->process) : -ENOMEM;
    s->pending = r >= 0 && !order->dry_run;
    if (r >= 0 && !resumed)
        r = budget_spend(budget, s->command, uid, order->process);
    s->refundable = r >= 0;
    if (r >= 0)
        r = record_kill(s);
    if (r < 0)
        return r;

    s->slot = slot;
    *slot = TAKE_PTR(s);
    return 0;
}
