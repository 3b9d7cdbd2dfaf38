/* The connections that have called SubscribeTrim. Each is followed on the bus by a match of its own, so that
 * other clients' comings and goings do not wake us, and is stored, so that it outlasts our restart. */
#pragma once

#include "state/app-table.h"

/* The bus allows a connection 512 matches. Anyone may subscribe, so no one user can have them all. */
#define SUBSCRIBERS_MAX 480
#define SUBSCRIBERS_PER_UID_MAX 128

#define SUBSCRIBER_KEY_PREFIX "trim"

typedef struct Subscriber {
    struct Subscriber *next;
    Limiter *limiter;
    Caller caller;
    uint64_t start_time;
    char cgroup[CGROUP_PATH_MAX]; /* as of subscribers_locate() */
    sd_bus_slot *match, *check;
    bool confirmed; /* on this bus, the name is that process's */
    TrimHistory history;
} Subscriber;

/* Subscribing again changes nothing. -ENOBUFS past either limit. */
int subscriber_add(Limiter *limiter, const Caller *caller, Subscriber **ret);
/* Fails if the process has gone. */
int subscriber_resume(Limiter *limiter, const Record *record);
/* A BusHook, with the limiter as its userdata. */
int subscribers_follow(sd_bus *bus, void *userdata);
/* After a process may have changed its cgroup. */
void subscribers_locate(Limiter *limiter);
/* They stay stored. */
void subscribers_free(Limiter *limiter);
