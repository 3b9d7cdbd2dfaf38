#include "control/kill-request.h"

#include "base/constants.h"
#include "base/log.h"
#include "control/kill-spool.h"
#include "daemon/peer.h"

#define ANSWER_TIMEOUT (500 * USEC_PER_MSEC)

struct KillRequest {
    Daemon *daemon;
    Process process;
    char *reason;
    Record details;
    bool dry_run;
    usec_t deadline;
    sd_bus_slot *call;
    sd_event_source *timer;
    KillHandler handler;
    void *userdata;
    KillRequest **slot;
};

KillRequest *kill_request_free(KillRequest *request) {
    if (!request)
        return NULL;

    if (request->slot)
        *request->slot = NULL;
    sd_bus_slot_unref(request->call);
    sd_event_source_disable_unref(request->timer);
    process_close(&request->process);
    record_done(&request->details);
    free(request->reason);
    free(request);
    return NULL;
}

DEFINE_CLEANUP(KillRequest *, kill_request_free);

static int finish(KillRequest *request, KillOutcome outcome) {
    KillHandler handler = request->handler;
    void *userdata = request->userdata;

    kill_request_free(request);
    handler(outcome, userdata);
    return 0;
}

static KillOutcome kill_without_lmkd(const KillRequest *request) {
    _cleanup_(record_done) Record record = { 0 };
    KillContext context = { .dry_run = request->dry_run };
    Victim victim;

    int r = victim_inspect(&victim, &request->process);
    if (r == -ESRCH)
        return OUTCOME_ALREADY_DYING;
    if (r >= 0)
        r = process_tree_init(&context.tree);
    if (r < 0) {
        log_warning_errno(r, "Cannot kill process %d: %m", request->process.pid);
        return OUTCOME_REFUSED;
    }

    KillOutcome outcome =
        victim_kill(&context, &victim, &request->process, record_get_u64(&request->details, "owns_cgroup"));
    process_tree_done(&context.tree);
    if (outcome != OUTCOME_KILLED && outcome != OUTCOME_DRY_RUN)
        return outcome;

    victim_describe_kill(&victim, request->daemon->info->name, request->reason,
                         record_get_string(&request->details, "text"), &record);
    record_merge(&record, &request->details);
    if (outcome == OUTCOME_DRY_RUN)
        record_set_bool(&record, "dry_run", true);
    victim_log_kill(&record, request->dry_run);

    r = kill_spool_add(&record);
    if (r < 0)
        log_warning_errno(r, "Cannot leave the record of this kill for lmkd: %m");
    if (outcome == OUTCOME_KILLED)
        daemon_emit_record(request->daemon, "Killed", request->reason, &record);
    return outcome;
}

static int on_timeout(sd_event_source *source, usec_t now, void *userdata) {
    return finish(userdata, kill_without_lmkd(userdata));
}

static int on_answer(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    KillRequest *request = userdata;
    const char *verdict = "";

    if (!sd_bus_message_is_method_error(reply, NULL))
        (void) sd_bus_message_read(reply, "s", &verdict);

    /* lmkd also refuses what it reads after the deadline, since the decision is ours by then. */
    for (KillOutcome outcome = 0; outcome < OUTCOME_COUNT; outcome++)
        if (streq(verdict, kill_outcome_name(outcome)) &&
            (outcome != OUTCOME_REFUSED || now_usec() < request->deadline))
            return finish(request, outcome);
    return finish(request, kill_without_lmkd(request));
}

static int ask_lmkd(KillRequest *request) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *call = NULL;

    int r = peer_new_call(request->daemon, LMKD_BUS_NAME, LMKD_BUS_PATH, "RequestKill", &call);
    /* Appending a descriptor would wait for a connection that is still being set up. */
    if (r >= 0 && sd_bus_is_ready(request->daemon->bus) <= 0)
        r = -ENOTCONN;
    if (r >= 0)
        r = sd_bus_message_append(call, "hs", request->process.fd, request->reason);
    if (r >= 0)
        r = record_append(&request->details, call);
    return r < 0 ? r : sd_bus_call_async(request->daemon->bus, &request->call, call, on_answer, request, 0);
}

int kill_request_start(Daemon *daemon, const KillOrder *order, KillHandler handler, void *userdata,
                       KillRequest **slot) {
    _cleanup_(kill_request_freep) KillRequest *request = malloc(sizeof(KillRequest));

    if (!request)
        return -ENOMEM;
    *request = (KillRequest){
        .daemon = daemon,
        .process = PROCESS_NULL,
        .reason = strdup(order->reason),
        .dry_run = order->dry_run,
        .deadline = now_usec() + ANSWER_TIMEOUT,
        .handler = handler,
        .userdata = userdata,
    };

    record_set_string(&request->details, "requester", daemon->info->name);
    record_set_string(&request->details, "text", order->text);
    record_set_bool(&request->details, "owns_cgroup", order->owns_cgroup);
    record_set_u64(&request->details, "deadline_usec", request->deadline);
    if (order->figures)
        record_merge(&request->details, order->figures);
    if (!request->reason || request->details.failed)
        return -ENOMEM;

    int r = process_copy(&request->process, order->process);
    if (r < 0)
        return r;

    bool asked = !order->dry_run && ask_lmkd(request) >= 0;
    r = timer_set(daemon->event, &request->timer, asked ? request->deadline : 0, on_timeout, request);
    if (r < 0)
        return r;

    request->slot = slot;
    *slot = TAKE_PTR(request);
    return 0;
}
