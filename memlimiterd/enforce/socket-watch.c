#include "enforce/socket-watch.h"

#include <poll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>

#include "base/array.h"
#include "base/capacity.h"
#include "base/quota.h"
#include "base/sort.h"
#include "kernel/descriptors.h"
#include "kernel/process.h"
#include "policy/socket-data.h"

/* The sender's buffer is full after about 270 messages, however short. Wayland's shortest has 8 bytes. */
#define UNREAD_MAX 1024
#define X11_FOLDER "/.X11-unix/"
/* Each takes one of our descriptors. */
#define SOCKETS_MAX 8192
#define SOCKETS_PER_USER_MAX 2048

typedef struct Socket {
    int fd;
    SocketRole role;
    int unread; /* when the watch began */
    sd_event_source *source;
} Socket;

struct SocketWatch {
    uid_t user;
    Socket *sockets;
    size_t n_sockets;
    SocketHandler handler;
    void *userdata;
};

static Quota quota = QUOTA_INIT(SOCKETS_MAX, SOCKETS_PER_USER_MAX);

static int count_unread(int fd) {
    int bytes = 0;

    (void) ioctl(fd, FIONREAD, &bytes);
    return bytes;
}

static int on_data(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    const SocketWatch *w = userdata;
    bool filling = false;

    FOREACH_ARRAY(s, w->sockets, w->n_sockets)
        filling |= s->source == source && count_unread(fd) - s->unread >= UNREAD_MAX;
    w->handler(filling, w->userdata);
    return 0;
}

static int get_option(int fd, int name) {
    int value = -1;

    (void) getsockopt(fd, SOL_SOCKET, name, &value, &(socklen_t){ sizeof value });
    return value;
}

/* Returns whether a process outside can write to it. An accepted socket has the name of its listener. */
static bool find_role(int fd, const pid_t *pids, size_t n_pids, SocketRole *ret) {
    struct sockaddr_un name = { 0 };
    socklen_t size = sizeof name;
    struct ucred peer;

    if (get_option(fd, SO_DOMAIN) != AF_UNIX || get_option(fd, SO_TYPE) == SOCK_DGRAM)
        return false;
    *ret = SOCKET_LISTENER;
    if (get_option(fd, SO_ACCEPTCONN) > 0)
        return true;

    if (getpeername(fd, (struct sockaddr *) &name, &size) >= 0 && size > sizeof name.sun_family)
        *ret = memmem(name.sun_path, sizeof name.sun_path, X11_FOLDER, strlen(X11_FOLDER)) ? SOCKET_X11_CLIENT
                                                                                           : SOCKET_CLIENT;
    else {
        size = sizeof name;
        *ret = getsockname(fd, (struct sockaddr *) &name, &size) >= 0 && size > sizeof name.sun_family
                   ? SOCKET_SERVER
                   : SOCKET_CLIENT;
    }
    return getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){ sizeof peer }) >= 0 && peer.pid > 0 &&
           !bsearch(&peer.pid, pids, n_pids, sizeof(pid_t), compare_pids);
}

/* Takes the descriptor if it succeeds. */
static int add_socket(SocketWatch *w, int fd, SocketRole role) {
    int r = quota_take(&quota, w->user);
    if (r == -EDQUOT)
        CAPACITY_EXCEEDED(
            SOCKETS_PER_USER_MAX,
            "A user's frozen apps may have up to %u Unix sockets, so one with more was left running.");
    if (r < 0)
        return r;

    Socket *s = ARRAY_APPEND(w->sockets, w->n_sockets);
    if (!s) {
        quota_release(&quota, w->user, 1);
        return -ENOMEM;
    }
    *s = (Socket){ fd, role, count_unread(fd) };
    return 0;
}

typedef struct SocketSearch {
    SocketWatch *watch;
    const Process *process;
    const pid_t *pids;
    size_t n_pids;
    int error; /* ours, as opposed to that of a process that cannot be read */
} SocketSearch;

static int add_descriptor(const Descriptor *descriptor, void *userdata) {
    SocketSearch *s = userdata;
    SocketRole role;

    /* Closing a copy of a file could have effects, such as a flush. */
    if (!descriptor_link_startswith(descriptor, "socket:"))
        return 0;

    _cleanup_close_ int fd = (int) syscall(SYS_pidfd_getfd, s->process->fd, descriptor->number, 0);
    if (fd < 0)
        return s->error = errno == EBADF || errno == ESRCH ? 0 : negative_errno();
    if (!find_role(fd, s->pids, s->n_pids, &role))
        return 0;

    s->error = add_socket(s->watch, fd, role);
    if (s->error >= 0)
        (void) TAKE_FD(fd);
    return s->error;
}

int socket_watch_find(SocketWatch *w, const pid_t *pids, size_t n_pids) {
    for (size_t i = 0; i < n_pids; i++) {
        _cleanup_(process_close) Process process = PROCESS_NULL;
        SocketSearch search = { w, &process, pids, n_pids };

        if (process_open(&process, pids[i]) >= 0)
            (void) descriptors_foreach(pids[i], add_descriptor, &search);
        if (search.error < 0)
            return search.error;
    }
    return 0;
}

static bool has_request(const Socket *s) {
    uint8_t data[4 * UNREAD_MAX];
    struct msghdr message = { .msg_iov = &(struct iovec){ data, sizeof data }, .msg_iovlen = 1 };

    if (s->role == SOCKET_LISTENER)
        return poll(&(struct pollfd){ s->fd, POLLIN }, 1, 0) > 0;
    if (count_unread(s->fd) == 0)
        return false;
    /* With an offset, a peek would change what the app sees. */
    if (get_option(s->fd, SO_PEEK_OFF) >= 0)
        return true;

    ssize_t n = recvmsg(s->fd, &message, MSG_PEEK | MSG_DONTWAIT);
    return n > 0 && socket_data_is_request(s->role, data, (size_t) n, message.msg_flags & MSG_CTRUNC);
}

bool socket_watch_has_request(const SocketWatch *w) {
    FOREACH_ARRAY(s, w->sockets, w->n_sockets)
        if (has_request(s))
            return true;
    return false;
}

int socket_watch_attach(SocketWatch *w, sd_event *event, SocketHandler handler, void *userdata) {
    w->handler = handler;
    w->userdata = userdata;
    FOREACH_ARRAY(s, w->sockets, w->n_sockets) {
        int r = sd_event_add_io(event, &s->source, s->fd, EPOLLIN | EPOLLET, on_data, w);
        if (r < 0)
            return r;
    }
    return 0;
}

void socket_watch_detach(SocketWatch *w) {
    FOREACH_ARRAY(s, w->sockets, w->n_sockets)
        s->source = sd_event_source_disable_unref(s->source);
}

SocketWatch *socket_watch_free(SocketWatch *w) {
    if (!w)
        return NULL;

    FOREACH_ARRAY(s, w->sockets, w->n_sockets)
        safe_close(s->fd);
    quota_release(&quota, w->user, w->n_sockets);
    free(w->sockets);
    free(w);
    return NULL;
}

SocketWatch *socket_watch_new(uid_t user) {
    SocketWatch *w = calloc(1, sizeof(SocketWatch));

    if (w)
        w->user = user;
    return w;
}
