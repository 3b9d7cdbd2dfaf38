#include "exchange/unit-scores.h"

#include "exchange/realtime.h"

void unit_scores_init(UnitScores *scores, ReportQueue *reports) {
    scores->reports = reports;
    realtime_mutex_init(&scores->lock);
}

static UnitScore *find(UnitScores *scores, uint64_t inode) {
    FOREACH_ARRAY(entry, scores->entries, UNIT_SCORES_MAX)
        if (entry->inode == inode)
            return entry;
    return NULL;
}

static bool is_open(const UnitScore *entry) {
    return entry->inode != 0 && !entry->answered;
}

bool unit_scores_get(UnitScores *scores, uint64_t inode, pid_t member, int16_t *ret) {
    LOCKED(&scores->lock);

    const UnitScore *known = find(scores, inode);
    if (known) {
        *ret = known->score;
        return known->answered;
    }

    UnitScore *oldest = &scores->entries[scores->next];
    if (is_open(oldest))
        return false;
    *oldest = (UnitScore){ .inode = inode, .member = member };
    scores->next = (scores->next + 1) % UNIT_SCORES_MAX;
    if (scores->n_open++ == 0 && scores->reports)
        report_queue_post(scores->reports, &(Report){ .kind = REPORT_UNIT_SCORES });
    return false;
}

bool unit_scores_peek_question(UnitScores *scores, UnitScore *ret) {
    LOCKED(&scores->lock);

    FOREACH_ARRAY(entry, scores->entries, scores->n_open > 0 ? UNIT_SCORES_MAX : 0)
        if (is_open(entry)) {
            *ret = *entry;
            return true;
        }
    return false;
}

void unit_scores_answer(UnitScores *scores, uint64_t inode, int score) {
    LOCKED(&scores->lock);

    UnitScore *entry = find(scores, inode);
    if (!entry || !is_open(entry))
        return;
    scores->n_open--;
    *entry = score < 0 ? (UnitScore){ 0 }
                       : (UnitScore){ .inode = inode, .score = (int16_t) score, .answered = true };
}
