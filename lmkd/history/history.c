#include "history/history.h"

#include "base/log.h"

/* Records are stored under their number since boot, and counts under their score. */
#define REASONS_KEY "reasons"
/* In the store of the other records. */
#define COUNTS_KEY "counts"
/* A requester can make up any reason. */
#define REASONS_MAX 32

static void restore_count(const char *key, const Record *record, void *userdata) {
    History *h = userdata;
    long score = strtol(key, NULL, 10);

    if (streq(key, REASONS_KEY))
        record_merge(&h->by_reason, record);
    else if (score >= SCORE_MIN && score <= SCORE_MAX) {
        h->by_score[score - SCORE_MIN] = (uint32_t) record_get_u64(record, "kills");
        h->total += h->by_score[score - SCORE_MIN];
    }
}

static void restore_other_counts(const char *key, const Record *record, void *userdata) {
    History *h = userdata;

    if (streq(key, COUNTS_KEY)) {
        h->by_kernel = (uint32_t) record_get_u64(record, "kernel");
        h->dry_runs = (uint32_t) record_get_u64(record, "dry_run");
    }
}

int history_init(History *h) {
    int r;

    if ((r = store_open("lmkd-kills", &h->kills)) < 0 || (r = store_open("lmkd-counts", &h->counts)) < 0 ||
        (r = store_open("lmkd-other-kills", &h->others)) < 0)
        return r;
    r = store_foreach(h->counts, restore_count, h);
    if (r >= 0)
        r = store_foreach(h->others, restore_other_counts, h);
    if (r < 0)
        log_warning_errno(r, "Cannot read the stored kill counts: %m");
    return 0;
}

void history_done(History *h) {
    h->kills = store_free(h->kills);
    h->counts = store_free(h->counts);
    h->others = store_free(h->others);
    record_done(&h->by_reason);
}

static void count_reason(History *h, const char *reason) {
    if (!record_key_is_valid(reason) ||
        (h->by_reason.n >= REASONS_MAX && !record_find(&h->by_reason, reason)))
        reason = "OTHER";
    record_set_u32(&h->by_reason, reason, (uint32_t) record_get_u64(&h->by_reason, reason) + 1);
    store_put(h->counts, REASONS_KEY, &h->by_reason);
}

static void put(Store *store, uint32_t number, const Record *kill) {
    store_put(store, DECIMAL(number), kill);
    if (number > HISTORY_MAX)
        store_remove(store, DECIMAL(number - HISTORY_MAX));
}

void history_add(History *h, const Record *kill) {
    _cleanup_(record_done) Record count = { 0 };
    int score = CLAMP(record_get_i32(kill, "score"), SCORE_MIN, SCORE_MAX);

    record_set_u32(&count, "kills", ++h->by_score[score - SCORE_MIN]);
    store_put(h->counts, DECIMAL(score), &count);
    count_reason(h, record_get_string(kill, "reason"));
    put(h->kills, ++h->total, kill);
}

void history_add_other(History *h, const Record *kill) {
    _cleanup_(record_done) Record counts = { 0 };

    ++*(record_get_u64(kill, "dry_run") ? &h->dry_runs : &h->by_kernel);
    record_set_u32(&counts, "kernel", h->by_kernel);
    record_set_u32(&counts, "dry_run", h->dry_runs);
    store_put(h->others, COUNTS_KEY, &counts);
    put(h->others, h->by_kernel + h->dry_runs, kill);
}

/* A store's order is that of the last change, which amending disturbs. */
typedef struct Ordered {
    uint32_t newest;
    Record records[HISTORY_MAX]; /* oldest first; empty where there is none */
} Ordered;

static void ordered_done(Ordered *ordered) {
    for (size_t i = 0; i < HISTORY_MAX; i++)
        record_done(&ordered->records[i]);
}

static void put_in_order(const char *key, const Record *record, void *userdata) {
    Ordered *ordered = userdata;
    uint32_t age = ordered->newest - (uint32_t) strtoul(key, NULL, 10);

    if (age < HISTORY_MAX && !streq(key, COUNTS_KEY))
        record_merge(&ordered->records[HISTORY_MAX - 1 - age], record);
}

int history_list(History *h, bool with_dry_runs, RecordList *ret) {
    _cleanup_(ordered_done) Ordered ours = { h->total }, others = { h->by_kernel + h->dry_runs };
    int r;

    if ((r = store_foreach(h->kills, put_in_order, &ours)) < 0 ||
        (r = store_foreach(h->others, put_in_order, &others)) < 0)
        return r;

    for (size_t i = 0, k = 0; i < HISTORY_MAX || k < HISTORY_MAX;) {
        bool takes_ours =
            k == HISTORY_MAX || (i < HISTORY_MAX && record_get_u64(&ours.records[i], "time_usec") <=
                                                        record_get_u64(&others.records[k], "time_usec"));
        const Record *record = takes_ours ? &ours.records[i++] : &others.records[k++];

        if (record->n > 0 && (takes_ours || with_dry_runs || !record_get_u64(record, "dry_run")))
            record_merge(record_list_add(ret), record);
    }
    return ret->overflow.failed ? -ENOMEM : 0;
}

bool history_is_same_kill(const Record *a, const Record *b) {
    return record_get_i32(a, "pid") == record_get_i32(b, "pid") &&
           record_get_u64(a, "time_usec") == record_get_u64(b, "time_usec");
}

typedef struct Newest {
    pid_t pid;
    const Record *kill; /* NULL for any of that pid */
    unsigned long number;
    Record record;
} Newest;

static void keep_newest(const char *key, const Record *record, void *userdata) {
    Newest *newest = userdata;
    unsigned long number = strtoul(key, NULL, 10);

    if (record_get_i32(record, "pid") != newest->pid || number <= newest->number ||
        (newest->kill && !history_is_same_kill(record, newest->kill)))
        return;
    newest->number = number;
    record_done(&newest->record);
    record_merge(&newest->record, record);
}

static bool amend(Store *store, pid_t pid, const Record *kill, const Record *addition) {
    Newest newest = { pid, kill };

    bool found = store_foreach(store, keep_newest, &newest) >= 0 && newest.record.n > 0;
    if (found) {
        FOREACH_ARRAY(field, addition->fields, addition->n)
            if (field->type == 's')
                record_set_bytes(&newest.record, field->key, field->string);
        record_merge(&newest.record, addition);
        store_put(store, DECIMAL(newest.number), &newest.record);
    }
    record_done(&newest.record);
    return found;
}

void history_amend(History *h, pid_t pid, const Record *addition) {
    (void) amend(h->kills, pid, NULL, addition);
}

void history_amend_kill(History *h, const Record *kill, const Record *addition) {
    pid_t pid = record_get_i32(kill, "pid");

    if (!amend(h->kills, pid, kill, addition))
        (void) amend(h->others, pid, kill, addition);
}

bool history_has_kill(History *h, pid_t pid, usec_t since) {
    Newest newest = { pid };

    bool found = store_foreach(h->kills, keep_newest, &newest) >= 0 && newest.record.n > 0 &&
                 record_get_u64(&newest.record, "time_usec") >= since;
    record_done(&newest.record);
    return found;
}

uint32_t history_count(const History *h, int32_t min_score, int32_t max_score) {
    uint32_t n = 0;

    if (min_score > SCORE_MAX && min_score <= max_score)
        return h->total;
    for (int32_t score = MAX(min_score, SCORE_MIN); score <= MIN(max_score, SCORE_MAX); score++)
        n += h->by_score[score - SCORE_MIN];
    return n;
}
