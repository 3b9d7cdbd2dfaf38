#include "manager/call-queue.h"

#include "base/quota.h"

#define RETRY_INTERVAL (10 * USEC_PER_MSEC)

static int on_timer(sd_event_source *source, usec_t now, void *userdata) {
    CallQueue *q = userdata;

    while (q->n > 0) {
        (void) sd_bus_message_rewind(q->calls->message, true);
        if (!q->serve(q->calls, q->userdata))
            return timer_move(source, now_usec() + RETRY_INTERVAL);
        sd_bus_message_unref(q->calls->message);
        memmove(q->calls, q->calls + 1, --q->n * sizeof(QueuedCall));
    }
    return 0;
}

int call_queue_add(CallQueue *q, sd_bus_message *message, const Caller *caller, CallHandler serve,
                   void *userdata) {
    size_t own = 0;

    FOREACH_ARRAY(call, q->calls, q->n)
        own += call->caller.uid == caller->uid;
    if (quota_room((QuotaSize){ CALL_QUEUE_MAX, CALL_QUEUE_MAX }, caller->uid, q->n, own) == 0)
        return -ENOBUFS;

    int r = timer_set(sd_bus_get_event(sd_bus_message_get_bus(message)), &q->timer, 0, on_timer, q);
    if (r < 0)
        return r;
    q->serve = serve;
    q->userdata = userdata;
    q->calls[q->n++] = (QueuedCall){ sd_bus_message_ref(message), *caller, clock_usec(CLOCK_BOOTTIME) };
    return 1;
}
