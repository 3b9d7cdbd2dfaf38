/* What `memctl follow` knows of a graphical session. Sources tell it of windows and of sound. It groups those
 * into apps, and passes each change on to the daemons. */
#pragma once

#include <systemd/sd-event.h>

#include "base/visibility.h"
#include "cli/cli.h"

typedef struct Session Session;

typedef struct Window {
    pid_t pid;
    Visibility visibility;
} Window;

typedef struct SessionOptions {
    bool cache_hidden;
    usec_t cache_delay;
} SessionOptions;

/* The bus must be attached to an event loop. The session lasts as long as the program, and so do its sources.
 */
int session_new(sd_bus *bus, const SessionOptions *options, Session **ret);
sd_event *session_event(const Session *session);

/* Replaces the list. A process may have several windows. */
void session_set_windows(Session *session, const Window *windows, size_t n);
/* Passes on a change of focus at once, for a source that takes longer to learn the rest. */
void session_set_focus(Session *session, pid_t pid);
/* Names a process without which the session cannot go on, such as the compositor. */
void session_add_essential(Session *session, pid_t pid);
/* Names the process at the other end of a socket as such. */
void session_add_essential_peer(Session *session, int fd);

typedef enum SoundOrigin {
    SOUND_SERVER,
    SOUND_ALSA,
    SOUND_ORIGINS,
} SoundOrigin;

/* Replaces the list of processes that play or record. */
void session_set_sound(Session *session, SoundOrigin origin, const pid_t *pids, size_t n);
/* Says whether the sound server tells us who its clients are. */
void session_set_sound_server_known(Session *session, bool known);

/* The compositor has gone. The daemons undo our reports when we exit. */
void session_end(Session *session);
