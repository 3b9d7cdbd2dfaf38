#include "statistics/statistics-store.h"

#include "base/log.h"
#include "statistics/statistics-files.h"

#define STORE_NAME "memlimiterd-procstats.store"
#define HOUR_KEY "hour"

typedef struct FileJob {
    StatisticsStore *store;
    uint64_t hour;
    StatisticsTable table;

    /* For a reply. */
    sd_bus_message *call;
    unsigned hours;
    uint64_t damaged; /* an hour, or 0 */
} FileJob;

/* Never 0, although a device without a clock starts there. */
static uint64_t present_hour(void) {
    return MAX(clock_usec(CLOCK_REALTIME) / (3600 * USEC_PER_SEC), 1U);
}

static void job_free(FileJob *job) {
    statistics_table_done(&job->table);
    sd_bus_message_unref(job->call);
    free(job);
}

static void put_entry(StatisticsStore *s, const Record *entry) {
    store_put(s->store, DECIMAL(entry - s->table.entries), entry);
}

static int save(void *userdata) {
    const FileJob *job = userdata;

    return statistics_files_save(STATISTICS_FOLDER, job->hour, &job->table);
}

static void on_saved(int result, void *userdata) {
    FileJob *job = userdata;

    if (result == -ECANCELED)
        result = save(job);
    if (result < 0 && !job->store->failing)
        log_warning_errno(result, "Cannot keep the last hour's statistics in " STATISTICS_FOLDER ": %m");
    job->store->failing = result < 0;
    job_free(job);
}

/* The hour has a file already if the daemon has run in it before. */
static void begin_hour(StatisticsStore *s) {
    _cleanup_(record_done) Record record = { 0 };

    s->hour = present_hour();
    s->changed = false;
    (void) statistics_files_load(STATISTICS_FOLDER, s->hour, &s->table);
    FOREACH_ARRAY(entry, s->table.entries, s->table.n)
        put_entry(s, entry);
    record_set_u64(&record, HOUR_KEY, s->hour);
    store_put(s->store, HOUR_KEY, &record);
}

static void advance(StatisticsStore *s) {
    if (s->hour == present_hour())
        return;

    for (size_t i = 0; i < s->table.n; i++)
        store_remove(s->store, DECIMAL(i));

    FileJob *job = s->store && s->changed ? malloc(sizeof(FileJob)) : NULL;
    if (job) {
        *job = (FileJob){ s, s->hour, s->table };
        s->table = (StatisticsTable){ 0 };
        if (worker_submit(s->worker, save, on_saved, job) < 0)
            job_free(job);
    }
    statistics_table_done(&s->table);
    begin_hour(s);
}

void statistics_store_add(StatisticsStore *s, const StatisticsKey *key, const StatisticsSample *sample) {
    advance(s);

    const Record *entry = statistics_table_add_sample(&s->table, STATISTICS_HOUR_ENTRIES_MAX, key, sample);
    if (entry)
        put_entry(s, entry);
    s->changed = true;
}

static int load(void *userdata) {
    FileJob *job = userdata;

    for (uint64_t back = 1; back <= job->hours && back < job->hour; back++) {
        int r = statistics_files_load(STATISTICS_FOLDER, job->hour - back, &job->table);

        if (r < 0 && r != -ENOENT)
            job->damaged = job->hour - back;
    }
    return 0;
}

static int append_entries(void *userdata, sd_bus_message *reply) {
    const StatisticsTable *table = userdata;
    int r = 0;

    for (size_t i = 0; r >= 0 && i < table->n; i++) {
        _cleanup_(record_done) Record record = { 0 };

        statistics_entry_describe(&table->entries[i], &record);
        r = record_append(&record, reply);
    }
    return r;
}

static void on_loaded(int result, void *userdata) {
    FileJob *job = userdata;

    if (job->damaged != 0)
        log_warning(STATISTICS_FOLDER "/%" PRIu64
                                      " is damaged, or of a later format; leaving out what cannot be read",
                    job->damaged);
    if (result >= 0)
        result = reply_list(job->call, append_entries, &job->table);
    if (result < 0)
        (void) sd_bus_reply_method_errno(job->call, result, NULL);
    job_free(job);
}

int statistics_store_reply(StatisticsStore *s, unsigned hours, sd_bus_message *call) {
    FileJob *job = malloc(sizeof(FileJob));

    if (!job)
        return -ENOMEM;
    advance(s);
    *job =
        (FileJob){ s, s->hour, .call = sd_bus_message_ref(call), .hours = MIN(hours, STATISTICS_HOURS_MAX) };
    FOREACH_ARRAY(entry, s->table.entries, s->table.n)
        (void) statistics_table_add_entry(&job->table, STATISTICS_ENTRIES_MAX, entry);

    int r = worker_submit(s->worker, load, on_loaded, job);
    if (r < 0)
        job_free(job);
    return r;
}

/* Entries are put again under their new places. */
static void resume_entry(const char *key, const Record *record, void *userdata) {
    StatisticsStore *s = userdata;

    if (streq(key, HOUR_KEY)) {
        s->hour = record_get_u64(record, HOUR_KEY);
        return;
    }
    if (statistics_entry_is_valid(record))
        (void) statistics_table_add_entry(&s->table, STATISTICS_HOUR_ENTRIES_MAX, record);
    store_remove(s->store, key);
}

int statistics_store_open(StatisticsStore *s, Worker *worker, bool dry_run) {
    *s = (StatisticsStore){ .worker = worker };

    int r = dry_run ? 0 : store_open(STORE_NAME, &s->store);
    if (r < 0)
        return r;
    if (s->store)
        (void) store_foreach(s->store, resume_entry, s);
    FOREACH_ARRAY(entry, s->table.entries, s->table.n)
        put_entry(s, entry);
    s->changed = s->hour != 0 && s->table.n > 0;
    advance(s);
    return 0;
}

void statistics_store_close(StatisticsStore *s) {
    int r = s->store && s->changed ? statistics_files_save(STATISTICS_FOLDER, s->hour, &s->table) : 0;

    if (r < 0 && !s->failing)
        log_warning_errno(r, "Cannot keep this hour's statistics in " STATISTICS_FOLDER ": %m");
    statistics_table_done(&s->table);
    store_free(s->store);
}
