/* MakeRoom: kills in the usual order until so much is available, measuring again after each death. Calls
 * are served one after another, on the main thread. */
#pragma once

#include "base/macro.h"
#include "daemon/access.h"

#define ROOM_REQUESTS_MAX 16

typedef struct RoomRequest {
    sd_bus_message *call; /* a reference */
    Caller caller;
    usec_t made; /* on CLOCK_BOOTTIME */
    uint64_t bytes;
    int min_score;
} RoomRequest;

typedef struct Room {
    RoomRequest requests[ROOM_REQUESTS_MAX];
    size_t n;
    sd_event_source *timer;
} Room;

/* userdata is the Manager. */
int method_make_room(sd_bus_message *message, void *userdata, sd_bus_error *error);
