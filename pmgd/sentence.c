#include "sentence.h"

#include "log.h"

/* A leak goes on while we wait, and the copy in the runtime directory already rules out a kill loop. */
#define DISK_PATIENCE USEC_PER_SEC

struct Sentence {
    Daemon *daemon;
    Budget *budget;
    char *command;
    uid_t uid;

    KillOrder order; /* points at the next four */
    Process process;
    char reason[32], text[256];
    Record figures;

    bool refundable;
    BudgetSave *save;
    sd_event_source *timer;
    KillRequest *request;

    KillHandler handler;
    void *userdata;
    Sentence **slot;
};

Sentence *sentence_free(Sentence *s) {
    if (!s)
        return NULL;

    if (s->slot)
        *s->slot = NULL;
    budget_save_abandon(s->save);
    sd_event_source_disable_unref(s->timer);
    kill_request_free(s->request);
    if (s->refundable) {
        budget_refund(s->budget, s->command, s->uid);
        budget_save(s->budget, NULL, NULL, NULL);
    }
    process_close(&s->process);
    record_done(&s->figures);
    free(s->command);
    free(s);
    return NULL;
}

DEFINE_CLEANUP(Sentence *, sentence_free);

static void on_outcome(KillOutcome outcome, void *userdata) {
    Sentence *s = userdata;
    KillHandler handler = s->handler;

    /* "Already dying" can be our own request, carried out by an lmkd whose answer came too late. */
    s->refundable |= outcome == OUTCOME_REFUSED;
    userdata = s->userdata;
    sentence_free(s);
    handler(outcome, userdata);
}

static void request_kill(void *userdata) {
    Sentence *s = userdata;

    budget_save_abandon(s->save);
    s->timer = sd_event_source_disable_unref(s->timer);
    if (process_is_dying(&s->process)) {
        on_outcome(OUTCOME_ALREADY_DYING, s);
        return;
    }

    s->refundable = false;
    int r = kill_request_start(s->daemon, &s->order, on_outcome, s, &s->request);
    if (r < 0) {
        log_warning_errno(r, "Cannot ask for the kill of process %d: %m", s->process.pid);
        on_outcome(OUTCOME_REFUSED, s);
    }
}

static int on_disk_timeout(sd_event_source *source, usec_t now, void *userdata) {
    request_kill(userdata);
    return 0;
}

static int record_kill(Sentence *s) {
    bool waiting = budget_save(s->budget, request_kill, s, &s->save) > 0;

    return timer_set(s->daemon->event, &s->timer, waiting ? now_usec() + DISK_PATIENCE : 0, on_disk_timeout,
                     s);
}

int sentence_start(Daemon *daemon, Budget *budget, const Target *target, uid_t uid, const KillOrder *order,
                   KillHandler handler, void *userdata, Sentence **slot) {
    _cleanup_(sentence_freep) Sentence *s = malloc(sizeof(Sentence));

    if (!s)
        return -ENOMEM;
    *s = (Sentence){
        .daemon = daemon,
        .budget = budget,
        .command = strdup(target->command),
        .uid = uid,
        .order = { &s->process, s->reason, s->text, &s->figures, order->owns_cgroup, order->dry_run },
        .process = PROCESS_NULL,
        .handler = handler,
        .userdata = userdata,
    };
    string_copy(s->reason, sizeof s->reason, order->reason);
    string_copy(s->text, sizeof s->text, order->text);
    record_merge(&s->figures, order->figures);

    int r = s->command ? process_copy(&s->process, order->process) : -ENOMEM;
    if (r >= 0)
        r = budget_spend(budget, s->command, uid);
    s->refundable = r >= 0;
    if (r >= 0)
        r = record_kill(s);
    if (r < 0)
        return r;

    s->slot = slot;
    *slot = TAKE_PTR(s);
    return 0;
}
