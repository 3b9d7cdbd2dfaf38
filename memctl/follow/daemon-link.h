/* Keeps a daemon told of a list of processes, each with a word: after each change, and when the daemon
 * starts. */
#pragma once

#include "bus/client.h"

typedef struct LinkEntry {
    pid_t pid;
    const char *word; /* a constant */
} LinkEntry;

typedef struct DaemonLink {
    sd_bus *bus;
    const Service *service;
    const char *member;
    LinkEntry *entries;
    size_t n;
    bool warned; /* of the last failure */
} DaemonLink;

int daemon_link_init(DaemonLink *link, sd_bus *bus, const Service *service, const char *member);
/* Takes the array. Does not wait for the reply, and sends nothing if the list is as it was. */
void daemon_link_set(DaemonLink *link, LinkEntry *entries, size_t n);
