/* Programs that use a sound card directly. Nothing tells when a stream starts, so one counts while it is
 * open. */
#include "follow/sound-alsa.h"

#include <fcntl.h>
#include <glob.h>
#include <sys/inotify.h>

#include "base/fileio.h"
#include "base/parse.h"
#include "base/timer.h"
#include "follow/source.h"
#include "kernel/descriptors.h"
#include "kernel/procfs.h"

/* The event for a close comes before the driver has let go of the stream. */
#define SETTLE_TIME (100 * USEC_PER_MSEC)

typedef struct Alsa {
    Session *session;
    sd_event_source *timer;
} Alsa;

static pid_t number_after(const char *text, const char *key) {
    const char *p = strstr(text, key);
    uint64_t number;

    p = p ? strchr(p, ':') : NULL;
    return p && (p++, parse_next_u64(&p, &number) >= 0) && number <= INT32_MAX ? (pid_t) number : 0;
}

void alsa_read_owners(const char *folder, PidArray *ret) {
    char pattern[PATH_MAX], text[512];
    glob_t found;

    snprintf(pattern, sizeof pattern, "%s/card*/pcm*/sub*/status", folder);
    if (glob(pattern, 0, NULL, &found) == 0)
        FOREACH_ARRAY(path, found.gl_pathv, found.gl_pathc)
            if (read_file_into(*path, text, sizeof text) > 0)
                pid_array_add(ret, number_after(text, "owner_pid"));
    globfree(&found);
}

static int is_stream(const Descriptor *descriptor, void *userdata) {
    return descriptor_link_startswith(descriptor, "/dev/snd/pcm");
}

/* The kernel names only the first of the programs that share a stream through dmix or dsnoop. */
static void add_sharers(PidArray *list) {
    _cleanup_(dir_scan_close) DirScan proc = DIR_SCAN_NULL;

    if (dir_scan_open(&proc, AT_FDCWD, "/proc") >= 0)
        for (pid_t pid; (pid = dir_scan_next_pid(&proc)) > 0;)
            if (descriptors_foreach(pid, is_stream, NULL) > 0)
                pid_array_add(list, pid);
}

static int on_settled(sd_event_source *source, usec_t now, void *userdata) {
    const Alsa *alsa = userdata;
    PidArray owners = { 0 };
    char status[512];

    alsa_read_owners("/proc/asound", &owners);
    FOREACH_ARRAY(pid, owners.pids, owners.n)
        if (proc_read_file(*pid, "status", status, sizeof status) > 0)
            *pid = number_after(status, "\nTgid");
    if (owners.n > 0)
        add_sharers(&owners);
    session_set_sound(alsa->session, SOUND_ALSA, owners.pids, owners.n);
    free(owners.pids);
    return 0;
}

static int look_soon(Alsa *alsa) {
    return timer_set(session_event(alsa->session), &alsa->timer, now_usec() + SETTLE_TIME, on_settled, alsa);
}

static int on_device_used(sd_event_source *source, const struct inotify_event *event, void *userdata) {
    return event->len > 0 && startswith(event->name, "pcm") ? look_soon(userdata) : 0;
}

void sound_alsa_start(Session *session) {
    static Alsa alsa;

    alsa.session = session;
    int r = sd_event_add_inotify(session_event(session), NULL, "/dev/snd", IN_OPEN | IN_CLOSE, on_device_used,
                                 &alsa);
    if (r >= 0)
        r = look_soon(&alsa);
    if (r < 0 && r != -ENOENT)
        log_warning_errno(r, "Cannot watch the sound cards: %m");
}
