#include "bus/client.h"
#include "cli/arguments.h"
#include "cli/live.h"
#include "follow/notification.h"
#include "follow/source.h"

/* Long enough to look something up in another app and come back. */
#define CACHE_DELAY_DEFAULT (10 * USEC_PER_SEC)

static const Source *const sources[] = { &source_sway, &source_x11, &source_gnome };

/* name is NULL for the first that fits. */
static int find_source(const char *name, const Source **ret) {
    for (size_t i = 0; i < ELEMENTSOF(sources); i++)
        if (name ? strcaseeq(sources[i]->name, name) : sources[i]->fits()) {
            *ret = sources[i];
            return 0;
        }
    if (name)
        return log_error_errno(ERROR_USAGE, "'%s' is not a source: sway, x11 or gnome.", name);
    return log_error_errno(-ENOENT,
                           "There is no graphical session to follow: sway does not answer, $DISPLAY names no "
                           "X11 session, and user@%u.service is not running.",
                           getuid());
}

/* With the system bus gone, nothing would thaw an app that gets the focus, so we go too. */
static int on_disconnected(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    return sd_event_exit(userdata, log_error_errno(-ECONNRESET, "The system bus has gone."));
}

static int follow(Cli *cli, const Source *source, const SessionOptions *options, bool notifies) {
    _cleanup_(sd_event_unrefp) sd_event *event = NULL;
    static Session *session;
    int r;

    if ((r = live_new(NULL, NULL, &event, NULL)) < 0 || (r = client_connect(cli)) < 0)
        return r;
    if ((r = sd_bus_attach_event(cli->bus, event, SD_EVENT_PRIORITY_NORMAL)) < 0 ||
        (r = sd_bus_match_signal(cli->bus, NULL, "org.freedesktop.DBus.Local", NULL, NULL, "Disconnected",
                                 on_disconnected, event)) < 0 ||
        (r = session_new(cli->bus, options, &session)) < 0)
        return log_error_errno(r, "Cannot listen on the system bus: %m");
    if ((notifies && (r = notifications_start(cli, options->cache_hidden)) < 0) ||
        (r = source->start(session)) < 0)
        return r;

    sound_pulse_start(session);
    sound_alsa_start(session);
    log_info("Following the session through its %s source. Hidden apps are %s.", source->name,
             options->cache_hidden ? "cached" : "swapped first");
    return sd_event_loop(event);
}

static int run(Cli *cli, int argc, char *argv[]) {
    SessionOptions options = { .cache_delay = CACHE_DELAY_DEFAULT };
    const Source *source;
    const char *name = NULL;
    bool silent = false;
    const Option known[] = {
        { "cache-hidden", .given = &options.cache_hidden },
        { "cache-delay", .seconds = &options.cache_delay },
        { "source", .text = &name },
        { "no-notify", .given = &silent },
        { 0 },
    };

    int r = options_parse_only(&command_follow, known, argc, argv);
    if (r >= 0)
        r = find_source(name, &source);
    return r < 0 ? r : follow(cli, source, &options, !silent);
}

const Command command_follow = {
    .name = "follow",
    .arguments = "[--cache-hidden] [--cache-delay SECONDS] [--source sway|x11|gnome] [--no-notify]",
    .summary = "Tell the daemons which apps are on the screen, and show kills",
    .details = "Any user can run this in a graphical session, and memwarden-follow.service does.\n"
               "The focused app is protected, and hidden apps are swapped first.\n\n"
               "  --cache-hidden          Make hidden and silent apps expendable, as on a phone\n"
               "  --cache-delay SECONDS   How long such an app is LAST_ACTIVITY before it is cached (10)\n"
               "  --source NAME           Learn of windows from this, whatever the environment says\n"
               "  --no-notify             Show no notification before or after a kill\n\n"
               "Examples:\n"
               "  memctl follow\n"
               "  memctl follow --cache-hidden --cache-delay 60\n",
    .max_arguments = ANY_ARGUMENTS,
    .run = run,
};
