/* Finds the processes that targets name. Process events say whom to look at. All of /proc is scanned when
 * events were lost or are not to be had, and now and then for those that rewrite argv[0] without one.
 * With no targets it does nothing at all. */
#pragma once

#include <systemd/sd-event.h>

#include "monitor/scan.h"

typedef struct Finder Finder;

typedef struct FinderHandlers {
    /* Also for processes that it has told of before. */
    void (*found)(const FoundProcess *found, void *userdata);
    /* Any process has replaced its program. It will be looked at again. */
    void (*executed)(pid_t pid, void *userdata);
} FinderHandlers;

/* Both config and handlers are borrowed. */
int finder_new(sd_event *event, const Config *config, const FinderHandlers *handlers, void *userdata,
               Finder **ret);
Finder *finder_free(Finder *finder);

/* At the start, and after the targets have changed. */
void finder_restart(Finder *finder);
/* A guarded process is gone, and its successor is likely to start while memory is short. */
void finder_expect_successor(Finder *finder);
