#include "kill/grace.h"

#include "kernel/kill-claim.h"

bool grace_begin(Grace *grace, Hunter *hunter, Quarry *quarry, const Verdict *verdict, usec_t length) {
    if (hunter_terminate(hunter, quarry) < 0)
        return false;

    *grace = (Grace){ .quarry = *quarry, .verdict = *verdict, .deadline = now_usec() + length };
    quarry->process = PROCESS_NULL;
    return true;
}

static bool conclude(Grace *grace, Hunter *hunter) {
    Quarry *quarry = &grace->quarry;
    Victim now;

    if (hunter_inspect(hunter, &quarry->process, &now) < 0 || process_is_dying(&quarry->process)) {
        dying_add(&hunter->shared->dying, &quarry->process, &quarry->victim.status, quarry->app.kernel);
        respawns_note_kill(&hunter->respawns, &quarry->offspring, clock_usec(CLOCK_BOOTTIME));
        if (claim_take(quarry->process.pid, quarry->process.start_time))
            hunter_report(hunter, REPORT_KILL, quarry, &grace->verdict);
        return true;
    }

    /* An app that has come to the front meanwhile is no longer the one to go. */
    if (now.score < quarry->victim.score || victim_protection(&now))
        return false;
    quarry->victim = now;
    return hunter_kill(hunter, quarry, &grace->verdict);
}

bool grace_advance(Grace *grace, Hunter *hunter, bool urgent) {
    if (!urgent && now_usec() < grace->deadline && !process_has_exited(&grace->quarry.process))
        return false;

    bool killed = conclude(grace, hunter);
    quarry_done(&grace->quarry);
    grace->deadline = USEC_INFINITY;
    return killed;
}
