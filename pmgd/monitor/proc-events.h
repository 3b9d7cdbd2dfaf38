/* The kernel's process connector: who has forked, run a new program, or changed name or uid.
 *
 * The kernel drops events rather than wait for memory. A full socket says so, and otherwise the next event
 * from the same CPU shows a gap in its numbering. */
#pragma once

#include <systemd/sd-event.h>

#include "base/macro.h"

typedef enum ProcEvent {
    PROC_CHANGED,
    PROC_EXECUTED,
    PROC_EVENTS_LOST, /* without a pid */
} ProcEvent;

typedef struct ProcEvents ProcEvents;
typedef void (*ProcEventHandler)(ProcEvent event, pid_t pid, void *userdata);

int proc_events_new(sd_event *event, ProcEventHandler handler, void *userdata, ProcEvents **ret);
ProcEvents *proc_events_free(ProcEvents *events);

/* False until something has arrived: in a container the kernel ignores the subscription without a word. */
bool proc_events_are_working(const ProcEvents *events);
