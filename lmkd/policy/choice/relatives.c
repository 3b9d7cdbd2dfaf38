#include "policy/choice/relatives.h"

const Candidate *relative_find(const Apps *apps, pid_t pid) {
    const ProcessUsage *p = usage_table_find(apps->usage, pid);

    return p ? &apps->candidates[p - apps->usage->processes] : NULL;
}

bool relative_is_spared(const Candidate *relative, int score, bool registered, const App *app,
                        int victim_score) {
    if (app && relative && relative->focused && !app->focused)
        return true;
    if (score >= victim_score)
        return false;

    /* A score that nobody chose shelters no process from the death of its parent or its unit. But a
     * supervisor does not go with its many small expendable children. */
    return !app || registered || score < 0 || (relative && relative->chosen) ||
           (app->whole && app->expendable);
}
