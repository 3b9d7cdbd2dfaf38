/* Sends TrimMemory to subscribers, each by the state of the app that it is a process of. */
#pragma once

#include "apps/subscriber.h"

typedef struct App App;

/* These send what has become due. */
void trim_update_subscriber(Subscriber *subscriber);
void trim_update_app(const App *app);
void trim_update_all(Limiter *limiter);
/* The same, and returns when its subscribers will have had time to act: 0 if it has none. */
usec_t trim_before_freeze(const App *app);

int method_subscribe_trim(sd_bus_message *message, void *userdata, sd_bus_error *error);
int method_trim(sd_bus_message *message, void *userdata, sd_bus_error *error);
