#include "api/pressure-socket.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <systemd/sd-daemon.h>

#include "base/array.h"
#include "base/log.h"
#include "base/quota.h"
#include "base/timer.h"

/* FileDescriptorStoreMax= in the unit. */
#define CLIENTS_MAX 1024
#define CLIENTS_PER_UID_MAX 64
/* A client needs about this long to trim, and for that to show. */
#define NOTIFY_INTERVAL USEC_PER_SEC
#define RETRY_INTERVAL USEC_PER_SEC
#define WARNING_INTERVAL (60 * USEC_PER_SEC)
/* A client writes one line at most. */
#define READS_MAX 16

typedef struct PressureClient {
    struct PressureClient *next;
    PressureSocket *server;
    sd_event_source *source; /* owns the descriptor */
    uid_t uid;
    unsigned n_reads;
} PressureClient;

struct PressureSocket {
    sd_event *event;
    sd_event_source *listener, *retry_timer;
    PressureClient *clients;
    usec_t last_notice, last_warning;
};

/* What a client writes means nothing to us, but unread it would keep the descriptors that came with it. */
static int on_client(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    PressureClient *client = userdata;
    char ignored[4096];

    if (++client->n_reads == READS_MAX)
        (void) shutdown(fd, SHUT_RD);

    ssize_t n = recv(fd, ignored, sizeof ignored, MSG_DONTWAIT);
    if (n > 0 || (n < 0 && errno == EAGAIN))
        return 0;
    if (!(events & EPOLLHUP))
        return sd_event_source_set_io_events(source, 0);

    /* systemd drops its copy when it sees the same hang-up. */
    LIST_REMOVE(client->server->clients, client);
    sd_event_source_disable_unref(client->source);
    free(client);
    return 0;
}

static uid_t peer_uid(int fd) {
    struct ucred peer = { .uid = (uid_t) -1 };

    (void) getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){ sizeof peer });
    return peer.uid;
}

static bool has_room_for(const PressureSocket *server, uid_t uid) {
    unsigned all = 0, own = 0;

    for (const PressureClient *client = server->clients; client; client = client->next) {
        all++;
        own += client->uid == uid;
    }
    return quota_room((QuotaSize){ CLIENTS_MAX, CLIENTS_PER_UID_MAX }, uid, all, own) > 0;
}

/* Takes the descriptor if it succeeds. */
static int add_client(PressureSocket *server, int fd) {
    _cleanup_free_ PressureClient *client = malloc(sizeof(PressureClient));

    if (!client)
        return -ENOMEM;
    *client = (PressureClient){ .next = server->clients, .server = server, .uid = peer_uid(fd) };

    int r = sd_event_add_io(server->event, &client->source, fd, EPOLLIN, on_client, client);
    if (r < 0)
        return r;
    (void) sd_event_source_set_io_fd_own(client->source, true);
    server->clients = TAKE_PTR(client);
    return 0;
}

static int on_retry(sd_event_source *source, usec_t now, void *userdata) {
    return sd_event_source_set_enabled(((PressureSocket *) userdata)->listener, SD_EVENT_ON);
}

static int on_connection(sd_event_source *source, int listener, uint32_t events, void *userdata) {
    _cleanup_close_ int fd = accept4(listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
    PressureSocket *server = userdata;

    /* Without a descriptor to spare, the connection stays in the queue, and would wake us without end. */
    if (fd < 0 && errno != EAGAIN && errno != ECONNABORTED &&
        timer_set(server->event, &server->retry_timer, now_usec() + RETRY_INTERVAL, on_retry, server) >= 0)
        return sd_event_source_set_enabled(source, SD_EVENT_OFF);
    if (fd < 0)
        return 0;

    int r = has_room_for(server, peer_uid(fd)) ? add_client(server, fd) : -EUSERS;
    if (r >= 0)
        (void) sd_pid_notify_with_fds(0, false, "FDSTORE=1\nFDNAME=pressure-client", &(int){ TAKE_FD(fd) },
                                      1);
    else if (rate_limit_pass(&server->last_warning, now_usec(), WARNING_INTERVAL))
        log_warning_errno(r, "Refusing a pressure watch of uid %u: %m", peer_uid(fd));
    return 0;
}

void pressure_socket_notify(PressureSocket *server) {
    if (!server || !rate_limit_pass(&server->last_notice, now_usec(), NOTIFY_INTERVAL))
        return;

    /* A client whose buffer is full has enough to wake it. */
    for (const PressureClient *client = server->clients; client; client = client->next)
        (void) send(sd_event_source_get_io_fd(client->source), "x", 1, MSG_DONTWAIT | MSG_NOSIGNAL);
}

int pressure_socket_new(sd_event *event, PressureSocket **ret) {
    PressureSocket *server = *ret = calloc(1, sizeof(PressureSocket));
    int r = 0;

    if (!server)
        return -ENOMEM;
    server->event = event;

    for (int fd = SD_LISTEN_FDS_START, end = fd + sd_listen_fds(false); r >= 0 && fd < end; fd++)
        if (sd_is_socket(fd, AF_UNIX, SOCK_STREAM, 0) > 0)
            r = add_client(server, fd);
        else if (sd_is_socket(fd, AF_UNIX, SOCK_STREAM, 1) > 0 && !server->listener)
            r = fcntl(fd, F_SETFL, O_NONBLOCK) < 0
                    ? negative_errno()
                    : sd_event_add_io(event, &server->listener, fd, EPOLLIN, on_connection, server);
    return r;
}
