/* Shares out by user whatever users can fill: descriptors, queues and tables.
 *
 * An eighth is kept for root. Of the rest, a user may hold no more than is left for the others, so it takes
 * many users together to leave the next one nothing. */
#pragma once

#include <pthread.h>

#include "base/macro.h"

typedef struct QuotaSize {
    size_t all, per_user;
} QuotaSize;

/* How many more the user may take, given how many are taken in all and by that user. */
size_t quota_room(QuotaSize size, uid_t user, size_t used, size_t own);

/* Keeps the counts, where no list has them. For any thread. */
typedef struct Quota {
    QuotaSize size;
    pthread_mutex_t lock;
    struct QuotaShare *shares;
    size_t n_shares;
} Quota;

#define QUOTA_INIT(all, per_user)                                                                            \
    { { all, per_user }, PTHREAD_MUTEX_INITIALIZER }

/* Takes one. -EDQUOT if the user may have no more. */
int quota_take(Quota *quota, uid_t user);
void quota_release(Quota *quota, uid_t user, size_t n);
