/* Method calls whose answer has to wait for a death or for systemd. They are served in order, every 10 ms. */
#pragma once

#include "daemon/daemon.h"

#define CALL_QUEUE_MAX 16

typedef struct QueuedCall {
    sd_bus_message *message; /* a reference, to be read from its start */
    Caller caller;
    usec_t made; /* on CLOCK_BOOTTIME */
} QueuedCall;

/* Returns whether the call has had its answer. */
typedef bool (*CallHandler)(const QueuedCall *call, void *userdata);

/* Starts zeroed. */
typedef struct CallQueue {
    QueuedCall calls[CALL_QUEUE_MAX];
    size_t n;
    sd_event_source *timer;
    CallHandler serve;
    void *userdata;
} CallQueue;

/* Returns 1, as a method does that answers later, or -ENOBUFS if the caller's share of the queue is full. */
int call_queue_add(CallQueue *queue, sd_bus_message *message, const Caller *caller, CallHandler serve,
                   void *userdata);
