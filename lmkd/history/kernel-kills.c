#include "history/kernel-kills.h"

#include "base/constants.h"
#include "base/kill-reason.h"
#include "base/log.h"
#include "base/timer.h"
#include "control/kill-info.h"
#include "history/oom-log.h"
#include "kernel/sysmem.h"

#define STORE_KEY "seen"
/* The kernel counts a kill just before it logs it. */
#define ATTEMPTS_MAX 3
#define RETRY_INTERVAL (200 * USEC_PER_MSEC)

typedef struct LogJob {
    KernelKills *kills;
    uint64_t count;
    RecordList found;
} LogJob;

static int read_counter(uint64_t *ret) {
    VmStat counters;

    int r = vmstat_read(&counters);
    if (r >= 0)
        *ret = counters.oom_kills;
    return r;
}

static void save(const KernelKills *k) {
    _cleanup_(record_done) Record record = { 0 };

    record_set_u64(&record, "counted", k->counted);
    record_set_u64(&record, "log_hash", k->log_hash);
    store_put(k->store, STORE_KEY, &record);
}

static void restore(const char *key, const Record *record, void *userdata) {
    KernelKills *k = userdata;

    k->counted = MIN(k->counted, record_get_u64(record, "counted"));
    k->log_hash = record_get_u64(record, "log_hash");
}

int kernel_kills_init(KernelKills *k, sd_event *event, KernelKillHandler handler, void *userdata) {
    int r;

    *k = (KernelKills){ event, .handler = handler, .userdata = userdata };
    if ((r = read_counter(&k->counted)) < 0 || (r = store_open("lmkd-kernel-kills", &k->store)) < 0)
        return r;
    (void) store_foreach(k->store, restore, k);
    save(k);
    return worker_new(event, 1, &k->worker);
}

/* found is empty for a kill that the log does not have. */
static void announce(KernelKills *k, const Record *found) {
    _cleanup_(record_done) Record record = { 0 };
    bool was_marked = found->n > 0 && record_get_i32(found, "score") == SCORE_MAX &&
                      record_get_i32(found, "pid") == record_get_i32(&k->marked, "pid");

    record_set_u32(&record, "pid", (uint32_t) record_get_u64(found, "pid"));
    record_set_string(&record, "name", record_get_string(found, "name"));
    record_set_u32(&record, "uid", (uint32_t) record_get_u64(found, "uid"));
    record_set_i32(&record, "score", record_get_i32(was_marked ? &k->marked : found, "score"));
    record_set_string(&record, "unit", record_get_string(was_marked ? &k->marked : found, "unit"));
    record_set_u64(&record, "swap_bytes", 0);
    FOREACH_ARRAY(key, ((const char *const[]){ "rss_bytes", "anon_bytes", "file_bytes", "shmem_bytes" }), 4)
        record_set_u64(&record, *key, record_get_u64(found, *key));
    record_set_string(&record, "reason", kill_reason_name(KILL_KERNEL_OOM));
    record_set_string(&record, "text",
                      found->n > 0 ? record_get_string(found, "text") : "the kernel's log does not name it");
    record_set_string(&record, "requester", "kernel");
    record_set_bool(&record, "marked", was_marked);
    record_set_u64(&record, "time_usec", now_usec());
    record_set_u64(&record, "realtime_usec", clock_usec(CLOCK_REALTIME));
    kill_info_read(&record);
    k->handler(&record, k->userdata);
}

static int read_log(void *userdata) {
    LogJob *job = userdata;

    return oom_log_read(&job->found);
}

static int on_retry(sd_event_source *source, usec_t now, void *userdata) {
    KernelKills *k = userdata;

    k->busy = false;
    (void) kernel_kills_check(k);
    return 0;
}

static size_t find_first_new(const KernelKills *k, const RecordList *found, uint64_t n_missing) {
    for (size_t i = found->n; i > 0; i--)
        if (record_get_u64(&found->records[i - 1], "log_hash") == k->log_hash)
            return i;
    return (size_t) saturating_sub(found->n, n_missing);
}

static void on_log_read(int result, void *userdata) {
    _cleanup_free_ LogJob *job = userdata;
    _cleanup_(record_list_done) RecordList found = job->found;
    KernelKills *k = job->kills;

    if (result < 0 && !k->warned)
        log_warning_errno(result, "Cannot read the kernel's log, so its kills are listed without names: %m");
    k->warned |= result < 0;

    /* With kills since the counter was read, the last lines are not the first that are missing. */
    (void) read_counter(&job->count);
    for (size_t i = find_first_new(k, &found, job->count - k->counted);
         i < found.n && k->counted < job->count; i++) {
        announce(k, &found.records[i]);
        k->log_hash = record_get_u64(&found.records[i], "log_hash");
        k->counted++;
        k->attempts = 0;
    }

    if (k->counted < job->count && (result < 0 || ++k->attempts == ATTEMPTS_MAX)) {
        announce(k, &(Record){ 0 });
        k->counted = job->count;
        k->attempts = 0;
    }
    save(k);
    k->busy = k->counted < job->count &&
              timer_set(k->event, &k->timer, now_usec() + RETRY_INTERVAL, on_retry, k) >= 0;
}

bool kernel_kills_check(KernelKills *k) {
    uint64_t count;

    if (k->busy || read_counter(&count) < 0 || count <= k->counted)
        return k->busy;

    LogJob *job = malloc(sizeof(LogJob));
    if (!job)
        return false;
    *job = (LogJob){ k, count };
    k->busy = worker_submit(k->worker, read_log, on_log_read, job) >= 0;
    if (!k->busy)
        free(job);
    return k->busy;
}
