#include "apps/statistics.h"

#include "enforce/usage.h"

/* An app is known by its name, uid and service, so that its figures go on when it is started again. */
struct StatisticsEntry {
    StatisticsEntry *next;
    const State *state;
    uid_t uid;
    uint32_t samples;
    uint64_t min, max, sum;
    char *unit; /* after the name, in the same allocation */
    char name[];
};

static void entries_free(StatisticsEntry **link) {
    while (*link) {
        StatisticsEntry *entry = *link;

        *link = entry->next;
        free(entry);
    }
}

void statistics_done(Limiter *limiter) {
    entries_free(&limiter->statistics);
}

/* Takes the entry out of the list, or makes room for a new one. */
static StatisticsEntry *take_entry(Limiter *limiter, const char *name, const char *unit, uid_t uid,
                                   const State *state) {
    StatisticsEntry **link = &limiter->statistics, *entry;

    for (size_t n = 1; (entry = *link); link = &entry->next, n++) {
        if (entry->state == state && entry->uid == uid && streq(entry->name, name) &&
            streq(entry->unit, unit)) {
            *link = entry->next;
            return entry;
        }
        if (n == STATISTICS_MAX)
            break;
    }
    entries_free(link);

    entry = malloc(sizeof(StatisticsEntry) + strlen(name) + strlen(unit) + 2);
    if (!entry)
        return NULL;
    *entry = (StatisticsEntry){ .state = state, .uid = uid, .min = UINT64_MAX };
    memcpy(entry->name, name, strlen(name) + 1);
    entry->unit = memcpy(entry->name + strlen(name) + 1, unit, strlen(unit) + 1);
    return entry;
}

static void add_sample(const App *app, const char *name, const State *state, uint64_t bytes) {

    /* A scope's name is new with each start. */
    const char *unit = endswith(app->origin_unit, ".service") ? app->origin_unit : "";

    StatisticsEntry *entry = take_entry(app->limiter, name, unit, app->declared.uid, state);
    if (!entry)
        return;
    entry->samples++;
    entry->sum += bytes;
    entry->min = MIN(entry->min, bytes);
    entry->max = MAX(entry->max, bytes);
    entry->next = app->limiter->statistics;
    app->limiter->statistics = entry;
}

void statistics_sample(App *app) {
    uint64_t resident = process_usage_read(app->cgroup, app->process.pid).resident;
    ProcStat stat;

    if (resident == 0 || proc_read_stat(app->process.pid, &stat) < 0 || process_has_exited(&app->process))
        return;

    if (app->sampled_state && app->sampled_state != app->declared.state)
        add_sample(app, stat.name, app->sampled_state, resident);
    app->sampled_state = app->declared.state;
    add_sample(app, stat.name, app->sampled_state, resident);
}

static int append_entry(const StatisticsEntry *entry, sd_bus_message *reply) {
    _cleanup_(record_done) Record record = { 0 };

    record_set_string(&record, "name", entry->name);
    record_set_string(&record, "unit", entry->unit);
    record_set_u32(&record, "uid", entry->uid);
    record_set_string(&record, "state", entry->state->name);
    record_set_i32(&record, "score", entry->state->score);
    record_set_u32(&record, "samples", entry->samples);
    record_set_u64(&record, "min_bytes", entry->min);
    record_set_u64(&record, "mean_bytes", entry->sum / MAX(entry->samples, 1U));
    record_set_u64(&record, "max_bytes", entry->max);
    return record_append(&record, reply);
}

int statistics_append(void *userdata, sd_bus_message *reply) {
    Limiter *limiter = userdata;
    int r = 0;

    for (size_t i = 0; i < limiter->n_apps; i++)
        statistics_sample(limiter->apps[i]);
    for (const StatisticsEntry *entry = limiter->statistics; r >= 0 && entry; entry = entry->next)
        r = append_entry(entry, reply);
    return r;
}
