/* ListCandidates. */
#include "api/bus.h"
#include "history/app-record.h"
#include "manager/manager.h"

static int append_candidates(void *userdata, sd_bus_message *reply) {
    _cleanup_(selection_done) Selection selection = SELECTION_NULL;
    Selector *selector = userdata;
    size_t place = 0;
    int r = 0;

    for (const App *app; r >= 0 && (app = selector_next(selector, 0, &place, &selection));) {
        _cleanup_(record_done) Record record = { 0 };

        victim_describe(&selection.victim, &record);
        record_set_u64(&record, "weight_bytes", app->weight);
        record_set_u32(&record, "processes", app->n_processes);
        record_set_bool(&record, "registered", app->sequence != 0);
        record_set_bool(&record, "frozen", app->frozen);
        record_set_bool(&record, "over_limit", app->over_limit);
        record_set_bool(&record, "marked", apps_head(&selector->candidates.apps, app)->marked);
        record_set_string(&record, "status", app->status);
        app_describe(app, &record);
        r = record_append(&record, reply);
    }
    return r;
}

static bool serve(const QueuedCall *call, void *userdata) {
    Manager *m = userdata;

    bool may_wait = clock_usec(CLOCK_BOOTTIME) < call->made + UNIT_LOOKUP_TIMEOUT;

    if (may_wait && (unit_lookup_advance(&m->unit_lookup) ||
                     (m->selector.candidates.usage.awaits_command_lines &&
                      m->selector.candidates.generation == m->shared.scanner.generation)))
        return false;

    int r = selector_decide(&m->selector);
    if (r >= 0)
        r = reply_list(call->message, append_candidates, &m->selector);
    if (r < 0)
        (void) sd_bus_reply_method_errno(call->message, r, NULL);
    return true;
}

int method_list_candidates(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    Manager *m = userdata;
    Caller caller;

    int r = access_check(&m->daemon->callers, message, &caller, error);
    if (r >= 0)
        r = selector_decide(&m->selector);
    if (r < 0)
        return r;

    if (manager_order_is_pending(m) && call_queue_add(&m->list_calls, message, &caller, serve, m) > 0)
        return 1;
    return reply_list(message, append_candidates, &m->selector);
}
