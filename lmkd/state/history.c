#include "state/history.h"

#include "base/log.h"

/* Kills are stored under their number since boot, and counts under their score. */
#define REASONS_KEY "reasons"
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

int history_init(History *h) {
    int r;

    if ((r = store_open("lmkd-kills", &h->kills)) < 0 || (r = store_open("lmkd-counts", &h->counts)) < 0)
        return r;
    r = store_foreach(h->counts, restore_count, h);
    if (r < 0)
        log_warning_errno(r, "Cannot read the stored kill counts: %m");
    return 0;
}

void history_done(History *h) {
    h->kills = store_free(h->kills);
    h->counts = store_free(h->counts);
    record_done(&h->by_reason);
}

static void count_reason(History *h, const char *reason) {
    if (!record_key_is_valid(reason) ||
        (h->by_reason.n >= REASONS_MAX && !record_find(&h->by_reason, reason)))
        reason = "OTHER";
    record_set_u32(&h->by_reason, reason, (uint32_t) record_get_u64(&h->by_reason, reason) + 1);
    store_put(h->counts, REASONS_KEY, &h->by_reason);
}

void history_add(History *h, const Record *kill) {
    _cleanup_(record_done) Record count = { 0 };
    int score = CLAMP(record_get_i32(kill, "score"), SCORE_MIN, SCORE_MAX);

    record_set_u32(&count, "kills", ++h->by_score[score - SCORE_MIN]);
    store_put(h->counts, DECIMAL(score), &count);
    count_reason(h, record_get_string(kill, "reason"));

    store_put(h->kills, DECIMAL(++h->total), kill);
    if (h->total > HISTORY_MAX)
        store_remove(h->kills, DECIMAL(h->total - HISTORY_MAX));
}

/* The store's order is that of the last change, which amending disturbs. */
typedef struct Ordered {
    uint32_t newest;
    Record records[HISTORY_MAX]; /* newest first; empty where there is none */
} Ordered;

static void ordered_done(Ordered *ordered) {
    for (size_t i = 0; i < HISTORY_MAX; i++)
        record_done(&ordered->records[i]);
}

static void put_in_order(const char *key, const Record *record, void *userdata) {
    Ordered *ordered = userdata;
    uint32_t age = ordered->newest - (uint32_t) strtoul(key, NULL, 10);

    if (age < HISTORY_MAX)
        record_merge(&ordered->records[age], record);
}

int history_foreach(History *h, StoreVisitor visitor, void *userdata) {
    _cleanup_(ordered_done) Ordered ordered = { .newest = h->total };

    int r = store_foreach(h->kills, put_in_order, &ordered);
    for (uint32_t age = HISTORY_MAX; r >= 0 && age-- > 0;)
        if (ordered.records[age].n > 0)
            visitor(DECIMAL(h->total - age), &ordered.records[age], userdata);
    return r;
}

typedef struct Newest {
    pid_t pid;
    unsigned long number;
    Record record;
} Newest;

static void keep_newest(const char *key, const Record *record, void *userdata) {
    Newest *newest = userdata;
    unsigned long number = strtoul(key, NULL, 10);

    if (record_get_i32(record, "pid") != newest->pid || number < newest->number)
        return;
    newest->number = number;
    record_done(&newest->record);
    record_merge(&newest->record, record);
}

void history_amend(History *h, pid_t pid, const Record *addition) {
    Newest newest = { .pid = pid };

    if (store_foreach(h->kills, keep_newest, &newest) >= 0 && newest.record.n > 0) {
        record_merge(&newest.record, addition);
        store_put(h->kills, DECIMAL(newest.number), &newest.record);
    }
    record_done(&newest.record);
}

uint32_t history_count(const History *h, int32_t min_score, int32_t max_score) {
    uint32_t n = 0;

    if (min_score > SCORE_MAX && min_score <= max_score)
        return h->total;
    for (int32_t score = MAX(min_score, SCORE_MIN); score <= MIN(max_score, SCORE_MAX); score++)
        n += h->by_score[score - SCORE_MIN];
    return n;
}
