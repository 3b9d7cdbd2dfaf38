#include "victim/grace.h"

#include "kernel/kill-claim.h"

bool grace_begin(Grace *grace, Selector *selector, Selection *selection, const Verdict *verdict,
                 usec_t length) {
    if (selector_terminate(selector, selection) < 0)
        return false;

    *grace = (Grace){ .selection = *selection, .verdict = *verdict, .deadline = now_usec() + length };
    selection->process = PROCESS_NULL;
    return true;
}

static bool conclude(Grace *grace, Selector *selector) {
    Selection *selection = &grace->selection;
    Victim now;

    if (selector_inspect(selector, &selection->process, &now) < 0 || process_is_dying(&selection->process)) {
        dying_add(&selector->shared->dying, &selection->process, &selection->victim.status,
                  selection->app.kernel);
        if (kill_claim_take(selection->process.pid, selection->process.start_time))
            selector_report(selector, REPORT_KILL, selection, &grace->verdict);
        return true;
    }

    /* An app that has come to the front meanwhile is no longer the one to go. */
    if (now.score < selection->victim.score || victim_protection(&now))
        return false;
    now.counted = selection->victim.counted;
    selection->victim = now;
    return selector_kill(selector, selection, &grace->verdict);
}

bool grace_advance(Grace *grace, Selector *selector, bool urgent) {
    if (!urgent && now_usec() < grace->deadline && !process_has_exited(&grace->selection.process))
        return false;

    bool killed = conclude(grace, selector);
    selection_done(&grace->selection);
    grace->deadline = USEC_INFINITY;
    return killed;
}
