/* A way to learn which windows there are, and which of them a person can see. */
#pragma once

#include "follow/session.h"

typedef struct Source {
    const char *name;
    /* Whether the environment says that this is the session's kind. */
    bool (*fits)(void);
    /* Reports the windows, now and from the event loop, and ends the session when the compositor goes. Logs
     * its failure. */
    int (*start)(Session *session);
} Source;

extern const Source source_sway, source_x11, source_gnome;

/* These report sound in the same way. A session does without either, so they only log a failure. */
void sound_pulse_start(Session *session);
void sound_alsa_start(Session *session);
