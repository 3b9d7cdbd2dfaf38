#include "policy/dry-run.h"

void dry_run_follow(DryRun *d, const Decision *decision, const Params *params, usec_t now) {
    if (decision->is_short || decision->needs_fresh || decision->verdict.reason != KILL_NONE)
        d->short_at = now;
    else if (now - d->short_at >= params->lasting)
        d->n = 0;
}

/* An app's head can change as it grows. Once the first has gone, as by the kernel's hand, it is another app.
 */
bool dry_run_has_reported(DryRun *d, const Apps *apps, const App *app) {
    const struct DryRunVictim victim = { apps_head(apps, app)->pid, app->score, apps_cgroup(apps, app)->id,
                                         app->sequence };

    FOREACH_ARRAY(old, d->victims, MIN(d->n, (size_t) DRY_RUN_VICTIMS_MAX))
        if (old->pid == victim.pid ||
            (old->cgroup == victim.cgroup && old->score == victim.score && old->sequence == victim.sequence &&
             usage_table_find(apps->usage, old->pid)))
            return true;
    d->victims[d->n++ % DRY_RUN_VICTIMS_MAX] = victim;
    return false;
}
