#include "base/quota.h"

#include "base/array.h"

#define ROOT_SHARE 8

typedef struct QuotaShare {
    uid_t user;
    size_t used;
} QuotaShare;

size_t quota_room(QuotaSize size, uid_t user, size_t used, size_t own) {
    if (user == 0)
        return (size_t) saturating_sub(size.all, used);

    /* Each one taken adds one to the user's own, and takes one from what is left. */
    uint64_t fair = (saturating_sub(size.all - size.all / ROOT_SHARE, used + own) + 1) / 2;
    return (size_t) MIN(fair, saturating_sub(size.per_user, own));
}

static int take_locked(Quota *q, uid_t user) {
    QuotaShare *own = NULL, *unused = NULL;
    size_t used = 0;

    FOREACH_ARRAY(share, q->shares, q->n_shares) {
        used += share->used;
        if (share->used == 0)
            unused = share;
        else if (share->user == user)
            own = share;
    }
    if (quota_room(q->size, user, used, own ? own->used : 0) == 0)
        return -EDQUOT;

    own = own ?: unused ?: ARRAY_APPEND(q->shares, q->n_shares);
    if (!own)
        return -ENOMEM;
    own->user = user;
    own->used++;
    return 0;
}

int quota_take(Quota *q, uid_t user) {
    pthread_mutex_lock(&q->lock);
    int r = take_locked(q, user);
    pthread_mutex_unlock(&q->lock);
    return r;
}

void quota_release(Quota *q, uid_t user, size_t n) {
    pthread_mutex_lock(&q->lock);
    FOREACH_ARRAY(share, q->shares, q->n_shares)
        if (share->user == user && share->used > 0)
            share->used -= n;
    pthread_mutex_unlock(&q->lock);
}
