/* The methods about past kills and their recordings. */
#include "api/bus.h"
#include "base/log.h"
#include "formats/recording-file.h"
#include "manager/manager.h"

/* For the records of kills that the kernel has just made. */
#define KERNEL_KILLS_TIMEOUT (2 * USEC_PER_SEC)

int method_get_kill_count(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    Manager *m = userdata;
    int32_t min, max;

    int r = sd_bus_message_read(message, "ii", &min, &max);
    return r < 0 ? r : sd_bus_reply_method_return(message, "u", history_count(&m->history, min, max));
}

static int append_records(void *userdata, sd_bus_message *reply) {
    const RecordList *list = userdata;
    int r = 0;

    for (size_t i = 0; r >= 0 && i < list->n; i++)
        r = record_append(&list->records[i], reply);
    return r;
}

static int reply_kills(Manager *m, sd_bus_message *call) {
    _cleanup_(record_list_done) RecordList list = { 0 };
    int earlier_boots = false;

    bool with_dry_runs = streq(sd_bus_message_get_member(call), "ListRecords");
    int r = with_dry_runs ? sd_bus_message_read(call, "b", &earlier_boots) : 0;
    if (r >= 0 && earlier_boots)
        return archive_reply_list(&m->archive, call);
    if (r >= 0)
        r = history_list(&m->history, with_dry_runs, &list);
    return r < 0 ? r : reply_list(call, append_records, &list);
}

static bool serve(const QueuedCall *call, void *userdata) {
    Manager *m = userdata;

    if (m->kernel_kills.busy && clock_usec(CLOCK_BOOTTIME) < call->made + KERNEL_KILLS_TIMEOUT)
        return false;

    int r = reply_kills(m, call->message);
    if (r < 0)
        (void) sd_bus_reply_method_errno(call->message, r, NULL);
    return true;
}

int method_list_kills(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    Manager *m = userdata;
    Caller caller;

    int r = access_check(&m->daemon->callers, message, &caller, error);
    if (r < 0)
        return r;
    if (kernel_kills_check(&m->kernel_kills) &&
        call_queue_add(&m->kill_calls, message, &caller, serve, m) > 0)
        return 1;
    r = reply_kills(m, message);
    return r < 0 ? r : 1;
}

static int read_recording(Manager *m, uint64_t *position, char **ret, size_t *ret_size) {
    _cleanup_free_ uint8_t *frames = NULL;
    bool is_first = *position <= RECORDING_FROM_NOW;
    size_t size = 0;

    /* A killer that has not looked yet has nothing. */
    int r = recorder_read(&m->shared.recorder, position, &frames, &size);
    if (r < 0 && r != -EAGAIN)
        return r;

    FILE *f = open_memstream(ret, ret_size);
    if (!f)
        return -ENOMEM;
    r = is_first && frames ? archive_write_start(&m->archive, f) : 0;
    if (r >= 0 && size > 0 && fwrite(frames, size, 1, f) != 1)
        r = -ENOMEM;
    return fclose(f) != 0 ? -ENOMEM : r;
}

int method_read_recording(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *reply = NULL;
    _cleanup_free_ char *data = NULL;
    Manager *m = userdata;
    uint64_t position;
    size_t size = 0;
    int r;

    if ((r = access_check(&m->daemon->callers, message, NULL, error)) < 0 ||
        (r = sd_bus_message_read(message, "t", &position)) < 0 ||
        (r = read_recording(m, &position, &data, &size)) < 0 ||
        (r = sd_bus_message_new_method_return(message, &reply)) < 0 ||
        (r = sd_bus_message_append_array(reply, 'y', data, size)) < 0 ||
        (r = sd_bus_message_append(reply, "t", position)) < 0)
        return r;

    /* At rest the killer might neither look nor have a scan made for as long as the recording lasts. */
    manager_request_look(m);
    if (rate_limit_pass(&m->last_recording_scan, now_usec(), params_default.look_max))
        scanner_refresh(&m->shared.scanner, true);
    return sd_bus_send(NULL, reply, NULL);
}
