/* The clients of PulseAudio, or of PipeWire through its PulseAudio server, which lists its native clients
 * too.
 *
 * Each connection runs libpulse's own loop in a thread, and sends the main loop a packet of pids after each
 * change. */
#include "follow/source.h"

#if HAVE_PULSE

#include <pthread.h>
#include <pulse/pulseaudio.h>
#include <sys/inotify.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include "base/parse.h"
#include "base/timer.h"
#include "follow/library.h"

#define SONAME "libpulse.so.0"
/* clang-format off */
#define FUNCTIONS(F) \
    F(pa_mainloop_new) F(pa_mainloop_get_api) F(pa_mainloop_run) F(pa_mainloop_quit) F(pa_mainloop_free) \
    F(pa_context_new) F(pa_context_set_state_callback) F(pa_context_set_subscribe_callback) \
    F(pa_context_connect) F(pa_context_get_state) F(pa_context_subscribe) F(pa_context_disconnect) \
    F(pa_context_unref) F(pa_context_get_sink_input_info_list) F(pa_context_get_source_output_info_list) \
    F(pa_context_get_client_info_list) F(pa_operation_unref) F(pa_proplist_gets)
/* clang-format on */

#define STREAMS_MAX 255
/* For libpulse's code. musl's default is 128 KiB. */
#define STACK_SIZE MIB
/* From the server's end, or its new socket, until it takes connections. */
#define RECONNECT_DELAY USEC_PER_SEC

typedef struct StreamOwners {
    uint32_t n;
    pid_t pids[STREAMS_MAX];
} StreamOwners;

/* The thread's. */
typedef struct Connection {
    int fd;
    pa_mainloop *loop;
    StreamOwners owners;
    uint32_t clients[STREAMS_MAX]; /* of the streams that name no process */
    size_t n_clients;
    bool asking, outdated;
} Connection;

typedef struct Pulse {
    Session *session;
    sd_event_source *packets, *timer;
    bool was_connected;
} Pulse;

static struct { FUNCTIONS(LIBRARY_MEMBER) } lib;

static void forget_operation(pa_operation *operation) {
    if (operation)
        lib.pa_operation_unref(operation);
}

static bool add_process(Connection *c, const pa_proplist *properties) {
    const char *text = lib.pa_proplist_gets(properties, PA_PROP_APPLICATION_PROCESS_ID);
    uint64_t pid;

    if (!text || parse_u64(text, &pid) < 0 || pid > INT32_MAX || c->owners.n == STREAMS_MAX)
        return false;
    c->owners.pids[c->owners.n++] = (pid_t) pid;
    return true;
}

/* A native stream of PipeWire leaves it to its client to name the process. */
static void add_stream(Connection *c, const pa_proplist *properties, uint32_t client, bool paused) {
    if (!paused && !add_process(c, properties) && c->n_clients < STREAMS_MAX)
        c->clients[c->n_clients++] = client;
}

static void ask(pa_context *context, Connection *c);

static void on_client(pa_context *context, const pa_client_info *info, int end, void *userdata) {
    Connection *c = userdata;

    if (!end) {
        FOREACH_ARRAY(client, c->clients, c->n_clients)
            if (*client == info->index)
                add_process(c, info->proplist);
        return;
    }
    (void) send(c->fd, &c->owners, sizeof c->owners, MSG_NOSIGNAL);
    c->asking = false;
    if (c->outdated)
        ask(context, c);
}

static void on_recording(pa_context *context, const pa_source_output_info *info, int end, void *userdata) {
    if (end)
        forget_operation(lib.pa_context_get_client_info_list(context, on_client, userdata));
    else
        add_stream(userdata, info->proplist, info->client, info->corked);
}

static void on_playback(pa_context *context, const pa_sink_input_info *info, int end, void *userdata) {
    if (end)
        forget_operation(lib.pa_context_get_source_output_info_list(context, on_recording, userdata));
    else
        add_stream(userdata, info->proplist, info->client, info->corked);
}

static void ask(pa_context *context, Connection *c) {
    c->outdated = c->asking;
    if (c->asking)
        return;
    c->asking = true;
    c->owners.n = 0;
    c->n_clients = 0;
    forget_operation(lib.pa_context_get_sink_input_info_list(context, on_playback, c));
}

static void on_stream_event(pa_context *context, pa_subscription_event_type_t type, uint32_t index,
                            void *userdata) {
    ask(context, userdata);
}

static void on_state(pa_context *context, void *userdata) {
    pa_context_state_t state = lib.pa_context_get_state(context);
    Connection *c = userdata;

    if (state == PA_CONTEXT_READY) {
        lib.pa_context_set_subscribe_callback(context, on_stream_event, c);
        forget_operation(lib.pa_context_subscribe(
            context, PA_SUBSCRIPTION_MASK_SINK_INPUT | PA_SUBSCRIPTION_MASK_SOURCE_OUTPUT, NULL, NULL));
        ask(context, c);
    } else if (!PA_CONTEXT_IS_GOOD(state))
        lib.pa_mainloop_quit(c->loop, 0);
}

static void *run_connection(void *userdata) {
    _cleanup_free_ Connection *c = userdata;

    c->loop = lib.pa_mainloop_new();
    pa_context *context = lib.pa_context_new(lib.pa_mainloop_get_api(c->loop), "memctl follow");
    if (context) {
        lib.pa_context_set_state_callback(context, on_state, c);
        if (lib.pa_context_connect(context, NULL, PA_CONTEXT_NOAUTOSPAWN, NULL) >= 0)
            lib.pa_mainloop_run(c->loop, NULL);
        lib.pa_context_disconnect(context);
        lib.pa_context_unref(context);
    }
    lib.pa_mainloop_free(c->loop);
    safe_close(c->fd);
    return NULL;
}

static int connect_at(Pulse *pulse, usec_t when);

static int on_packet(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    Pulse *pulse = userdata;
    StreamOwners owners;

    bool connected = recv(fd, &owners, sizeof owners, 0) == sizeof owners,
         lost = pulse->was_connected && !connected;
    pulse->was_connected = connected;
    session_set_sound(pulse->session, SOUND_SERVER, owners.pids, connected ? owners.n : 0);
    session_set_sound_server_known(pulse->session, connected);
    if (!connected)
        pulse->packets = sd_event_source_disable_unref(pulse->packets);

    /* One more try finds a server that its socket starts again. Any other makes a new socket. */
    return lost ? connect_at(pulse, now_usec() + RECONNECT_DELAY) : 0;
}

static int start_connection(Pulse *pulse) {
    _cleanup_free_ Connection *c = calloc(1, sizeof(Connection));
    pthread_attr_t attributes;
    pthread_t thread;
    int fds[2];

    if (!c || socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, fds) < 0)
        return negative_errno();

    _cleanup_close_ int ours = fds[0], theirs = fds[1];
    int r = sd_event_add_io(session_event(pulse->session), &pulse->packets, ours, EPOLLIN, on_packet, pulse);
    if (r < 0)
        return r;
    (void) sd_event_source_set_io_fd_own(pulse->packets, true);
    (void) TAKE_FD(ours);

    c->fd = theirs;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    r = -pthread_create(&thread, &attributes, run_connection, c);
    pthread_attr_destroy(&attributes);
    if (r < 0)
        return r;
    (void) TAKE_PTR(c);
    (void) TAKE_FD(theirs);
    return -pthread_detach(thread);
}

static int on_time(sd_event_source *source, usec_t now, void *userdata) {
    Pulse *pulse = userdata;

    int r = pulse->packets ? 0 : start_connection(pulse);
    if (r < 0)
        log_warning_errno(r, "Cannot connect to the sound server: %m");
    return 0;
}

static int connect_at(Pulse *pulse, usec_t when) {
    return timer_set(session_event(pulse->session), &pulse->timer, when, on_time, pulse);
}

static int on_socket_made(sd_event_source *source, const struct inotify_event *event, void *userdata) {
    return event->len > 0 && streq(event->name, "native") ? connect_at(userdata, now_usec() + RECONNECT_DELAY)
                                                          : 0;
}

/* libpulse and both servers make the folder in the same way if it is missing. */
static int watch_socket(Pulse *pulse, const char *runtime_directory) {
    char folder[PATH_MAX];

    snprintf(folder, sizeof folder, "%s/pulse", runtime_directory);
    (void) mkdir(folder, 0700);
    return sd_event_add_inotify(session_event(pulse->session), NULL, folder, IN_CREATE, on_socket_made,
                                pulse);
}

void sound_pulse_start(Session *session) {
    const char *runtime_directory = getenv("XDG_RUNTIME_DIR");
    void *handle = dlopen(SONAME, RTLD_NOW);
    static Pulse pulse;

    if (!(handle FUNCTIONS(LIBRARY_RESOLVE))) {
        log_info("Without " SONAME ", only ALSA tells which apps are playing.");
        return;
    }

    pulse.session = session;
    int r = connect_at(&pulse, 0);
    if (r >= 0 && runtime_directory)
        r = watch_socket(&pulse, runtime_directory);
    if (r < 0)
        log_warning_errno(r, "Cannot watch for the sound server: %m");
}

#else

void sound_pulse_start(Session *session) {
    log_info("This memctl was built without libpulse, so only ALSA tells which apps are playing.");
}

#endif
