/* Which of a victim's relatives go with it. The kill finds those anew, so the table may not have them all. */
#pragma once

#include "policy/choice/apps.h"

/* NULL for a process that the table does not have. */
const Candidate *relative_find(const Apps *apps, pid_t pid);

/* Whether it may not die even by the end of its unit. */
static inline bool relative_is_protected(const Candidate *relative) {
    return relative && relative->preference == PREFERENCE_IGNORE;
}

/* The score to go by, for one whose oom_score_adj is own. */
static inline int relative_score(const Candidate *relative, int own) {
    return relative && relative->raised ? relative->score : own;
}

/* app is the victim's, or NULL if the ranking has not chosen that. */
bool relative_is_spared(const Candidate *relative, int score, bool registered, const App *app,
                        int victim_score);
