#include "apps/lmkd-client.h"

#include "base/array.h"
#include "base/constants.h"

/* Sent without a place for the reply's cookie, a call asks for no reply. */
static int announce(Limiter *limiter, const Announcement *list, size_t n) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *call = NULL;

    if (!peer_is_present(&limiter->lmkd))
        return -ENOTCONN;

    int r = peer_new_call(limiter->daemon, LMKD_BUS_NAME, LMKD_BUS_PATH,
                          limiter->options.dry_run ? "AnnounceForDryRun" : "Announce", &call);
    if (r >= 0)
        r = sd_bus_message_open_container(call, 'a', "(uti)");
    for (size_t i = 0; r >= 0 && i < n; i++)
        r = sd_bus_message_append(call, "(uti)", (uint32_t) list[i].pid, list[i].start_time, list[i].score);
    if (r >= 0)
        r = sd_bus_message_close_container(call);
    return r < 0 ? r : sd_bus_send(NULL, call, NULL);
}

static Announcement announcement_of(const DeclaredApp *app, int score) {
    return (Announcement){ app->process.pid, score, app->process.start_time, app->declared_at };
}

/* A user's report makes a score chosen only by raising it. Otherwise lmkd goes on finding the app to blame.
 */
static bool prepare_announcement(DeclaredApp *app, Announcement *ret) {
    bool registers = !app->reported || app->score != app->original_score;

    *ret = announcement_of(app, registers ? app->score : SCORE_NONE);
    app->registered |= registers;
    return app->registered;
}

void lmkd_client_announce(DeclaredApp *app) {
    Announcement one;

    app->unannounced = prepare_announcement(app, &one) && announce(app->limiter, &one, 1) < 0;
}

/* lmkd keeps its registrations through a restart, so one that is away must be told when it is back. */
void lmkd_client_withdraw(DeclaredApp *app) {
    const Announcement one = announcement_of(app, SCORE_NONE);
    Limiter *limiter = app->limiter;

    if ((app->reported && !app->registered) || announce(limiter, &one, 1) >= 0 ||
        limiter->n_withdrawals == APPS_MAX)
        return;

    Announcement *kept = ARRAY_APPEND(limiter->withdrawals, limiter->n_withdrawals);
    if (kept)
        *kept = one;
}

static int by_declaration(const void *a, const void *b) {
    return CMP(((const Announcement *) a)->declared_at, ((const Announcement *) b)->declared_at);
}

void lmkd_client_announce_pending(Limiter *limiter) {
    _cleanup_free_ Announcement *pending =
        peer_is_present(&limiter->lmkd) ? calloc(limiter->n_apps + 1, sizeof(Announcement)) : NULL;
    size_t n = 0;

    if (!pending)
        return;
    FOREACH_ARRAY(app, limiter->apps, limiter->n_apps)
        n += (*app)->unannounced && prepare_announcement(*app, &pending[n]);
    /* Of equal scores, lmkd kills the one that it heard of longest ago. */
    qsort(pending, n, sizeof(Announcement), by_declaration);

    if (n > 0 && announce(limiter, pending, n) >= 0)
        FOREACH_ARRAY(app, limiter->apps, limiter->n_apps)
            (*app)->unannounced = false;
}

void lmkd_client_announce_all(Limiter *limiter) {
    /* First, since some of them may have been declared again. */
    if (limiter->n_withdrawals > 0 && announce(limiter, limiter->withdrawals, limiter->n_withdrawals) >= 0) {
        free(TAKE_PTR(limiter->withdrawals));
        limiter->n_withdrawals = 0;
    }

    FOREACH_ARRAY(app, limiter->apps, limiter->n_apps)
        (*app)->unannounced = true;
    lmkd_client_announce_pending(limiter);
}
