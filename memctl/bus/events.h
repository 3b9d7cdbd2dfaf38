/* The daemons' signals, each as a record with the keys "event" (the signal's name, or Pressure) and
 * "daemon". Only the owner of a daemon's name is believed. */
#pragma once

#include "bus/client.h"

typedef void (*EventHandler)(const Record *event, void *userdata);

typedef struct EventListener {
    EventHandler handler;
    void *userdata;
} EventListener;

/* Subscribes. The handler is then called from sd_bus_process(); the listener must outlast the bus's use. */
int events_subscribe(Cli *cli, EventListener *listener);
/* Only to Killed and NextVictim. */
int events_subscribe_kills(Cli *cli, EventListener *listener);
