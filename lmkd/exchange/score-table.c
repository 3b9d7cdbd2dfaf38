#include "exchange/score-table.h"

#include "base/table.h"
#include "base/thread.h"
#include "exchange/realtime.h"

int score_table_init(ScoreTable *scores) {
    *scores = (ScoreTable){ .entries = table_reserve(SCORE_TABLE_MAX, sizeof(ScoreEntry)) };
    realtime_mutex_init(&scores->lock);
    return scores->entries ? 0 : -ENOMEM;
}

/* Returns whether the pid is there. *ret is its place, or the one that it would take. */
static bool locate(const ScoreTable *scores, pid_t pid, size_t *ret) {
    size_t low = 0, high = scores->n;

    while (low < high) {
        size_t middle = (low + high) / 2;
        if (scores->entries[middle].pid < pid)
            low = middle + 1;
        else
            high = middle;
    }
    *ret = low;
    return low < scores->n && scores->entries[low].pid == pid;
}

int score_table_put(ScoreTable *scores, const ScoreEntry *entry) {
    assert_thread(THREAD_MAIN);
    size_t i;

    /* A new page can take long to find, so it is touched before the killer could be kept waiting. Only
     * this thread changes n, and nobody reads past it. */
    if (scores->n < SCORE_TABLE_MAX)
        scores->entries[scores->n] = *entry;

    LOCKED(&scores->lock);
    if (!locate(scores, entry->pid, &i)) {
        if (scores->n == SCORE_TABLE_MAX)
            return -ENOBUFS;
        memmove(&scores->entries[i + 1], &scores->entries[i], (scores->n++ - i) * sizeof(ScoreEntry));
    }
    scores->entries[i] = *entry;
    return 0;
}

void score_table_remove(ScoreTable *scores, pid_t pid) {
    assert_thread(THREAD_MAIN);
    size_t i;

    LOCKED(&scores->lock);
    if (locate(scores, pid, &i))
        memmove(&scores->entries[i], &scores->entries[i + 1], (--scores->n - i) * sizeof(ScoreEntry));
}

bool score_table_get(ScoreTable *scores, pid_t pid, ScoreEntry *ret) {
    size_t i;

    LOCKED(&scores->lock);
    if (!locate(scores, pid, &i))
        return false;
    *ret = scores->entries[i];
    return true;
}
