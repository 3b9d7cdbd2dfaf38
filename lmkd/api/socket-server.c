#include "api/socket-server.h"

#include <fcntl.h>
#include <grp.h>
#include <libgen.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <systemd/sd-daemon.h>

#include "base/array.h"
#include "base/constants.h"
#include "base/log.h"
#include "base/quota.h"

#define WARNING_INTERVAL USEC_PER_SEC

void client_log_warning(Client *client, const char *format, ...) {
    char text[256];
    va_list arguments;

    if (!rate_limit_pass(&client->server->last_warning, now_usec(), WARNING_INTERVAL))
        return;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    log_warning("Socket client %d: %s", client->sender.pid, text);
}

static void client_close(Client *client) {
    SocketServer *server = client->server;

    LIST_REMOVE(server->clients, client);
    server->closed(client, server->userdata);
    sd_event_source_disable_unref(client->source);
    safe_close(client->fd);
    free(client->unsent);
    free(client);
}

static bool would_block(const Client *client, const Packet *packet) {
    return send(client->fd, packet->data, packet->size, MSG_NOSIGNAL) < 0 && errno == EAGAIN;
}

void client_reply(Client *client, const Packet *packet) {
    if (!would_block(client, packet) || !(client->unsent = malloc(sizeof(Packet))))
        return;
    *client->unsent = *packet;
    (void) sd_event_source_set_io_events(client->source, EPOLLOUT);
}

void socket_server_publish(SocketServer *server, int subscription, const Packet *packet) {
    for (Client *client = server ? server->clients : NULL; client; client = client->next)
        if ((client->subscriptions & 1U << subscription) && would_block(client, packet))
            client_log_warning(client, "it is not reading, and misses an event");
}

/* Returns false at the end of the stream, which only the lack of credentials tells from an empty packet. */
static bool client_receive(Client *client) {
    /* With room for nothing else, the kernel closes any descriptors that a client attaches. */
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct ucred))];
    uint8_t data[REQUEST_SIZE_MAX + 4];
    struct msghdr message = {
        .msg_iov = &(struct iovec){ data, sizeof data },
        .msg_iovlen = 1,
        .msg_control = control,
        .msg_controllen = sizeof control,
    };
    Request request;

    ssize_t size = recvmsg(client->fd, &message, MSG_CMSG_CLOEXEC);
    if (size < 0) /* after a reset, what the client sent before it is still there to read */
        return errno == EAGAIN || errno == EINTR || errno == ECONNRESET;

    const struct cmsghdr *header = CMSG_FIRSTHDR(&message);
    if (!header || header->cmsg_level != SOL_SOCKET || header->cmsg_type != SCM_CREDENTIALS)
        return false;
    memcpy(&client->sender, CMSG_DATA(header), sizeof client->sender);

    int r = request_parse(data, (size_t) size, page_size(), &request);
    if (r == -EOPNOTSUPP)
        client_log_warning(client, "unknown command %" PRIi32, packet_word(data, 0));
    else if (r < 0)
        client_log_warning(client, "a packet of the wrong length");
    else
        client->server->request(client, &request, client->server->userdata);
    return true;
}

/* A client may send and exit, so after a hang-up it is closed only once its packets have been read. */
static int on_client(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    Client *client = userdata;

    if (!client->unsent) {
        if (!client_receive(client))
            client_close(client);
        return 0;
    }
    if (would_block(client, client->unsent) && !(events & EPOLLHUP))
        return 0;
    free(TAKE_PTR(client->unsent));
    return sd_event_source_set_io_events(source, EPOLLIN);
}

static bool has_room_for(const SocketServer *server, uid_t uid) {
    unsigned all = 0, same = 0;

    for (const Client *client = server->clients; client; client = client->next) {
        all++;
        same += client->uid == uid;
    }
    return quota_room((QuotaSize){ CLIENTS_MAX, CLIENTS_PER_USER_MAX }, uid, all, same) > 0;
}

static int on_connection(sd_event_source *source, int listen_fd, uint32_t events, void *userdata) {
    _cleanup_close_ int fd = accept4(listen_fd, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
    _cleanup_free_ Client *client = malloc(sizeof(Client));
    SocketServer *server = userdata;
    struct ucred peer;

    if (fd < 0 || !client || getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){ sizeof peer }) < 0)
        return 0;

    *client = (Client){ .server = server, .next = server->clients, .uid = peer.uid, .sender = peer };
    if (!has_room_for(server, peer.uid)) {
        client_log_warning(client, "refused, since there are too many connections");
        return 0;
    }
    if (sd_event_add_io(sd_event_source_get_event(source), &client->source, fd, EPOLLIN, on_client, client) <
        0)
        return 0;
    client->fd = TAKE_FD(fd);
    server->clients = TAKE_PTR(client);
    return 0;
}

static int make_socket(void) {
    static const struct sockaddr_un address = { AF_UNIX, LMKD_SOCKET_PATH };
    const struct group *group = getgrnam(MEMWARDEN_GROUP);
    char directory[] = LMKD_SOCKET_PATH;

    _cleanup_close_ int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return negative_errno();

    if (mkdir(dirname(directory), 0755) == 0)
        (void) chmod(directory, 0755); /* whatever the umask */
    (void) unlink(address.sun_path);
    if (bind(fd, (const struct sockaddr *) &address, sizeof address) < 0 || chmod(address.sun_path, 0660) < 0)
        return negative_errno();
    if (!group || chown(address.sun_path, 0, group->gr_gid) < 0)
        log_warning("Cannot give " LMKD_SOCKET_PATH " to the group " MEMWARDEN_GROUP
                    "; only root can connect");
    return listen(fd, SOMAXCONN) < 0 ? negative_errno() : TAKE_FD(fd);
}

static int find_or_make_socket(void) {
    for (int fd = SD_LISTEN_FDS_START, end = fd + sd_listen_fds(false); fd < end; fd++)
        if (sd_is_socket(fd, AF_UNIX, SOCK_SEQPACKET, 1) > 0)
            return fd;
    return make_socket();
}

int socket_server_listen(SocketServer *server, sd_event *event) {
    _cleanup_close_ int fd = find_or_make_socket();
    if (fd < 0)
        return fd;
    if (fcntl(fd, F_SETFL, O_NONBLOCK) < 0 ||
        setsockopt(fd, SOL_SOCKET, SO_PASSCRED, &(int){ 1 }, sizeof(int)) < 0)
        return negative_errno();

    int r = sd_event_add_io(event, &server->listener, fd, EPOLLIN, on_connection, server);
    if (r < 0)
        return r;
    (void) TAKE_FD(fd);
    return sd_event_source_set_io_fd_own(server->listener, true);
}
