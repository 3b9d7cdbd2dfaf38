/* Sends TrimMemory to subscribers, each by the state of the app that it is a process of. */
#pragma once

#include "apps/subscriber.h"

/* These send what has become due. */
void trim_update_subscriber(Subscriber *subscriber);
void trim_update_app(const DeclaredApp *app);
void trim_update_all(Limiter *limiter);
/* Sends the notice that precedes a freeze, and returns when its subscribers will have had time to act: 0 if
 * it has none. */
usec_t trim_before_freeze(const DeclaredApp *app);

/* Sends this level to the app's subscribers or, if app is NULL, to the process's. Returns how many got it. */
int trim_send(const Limiter *limiter, const DeclaredApp *app, const Process *process, uint32_t level);
