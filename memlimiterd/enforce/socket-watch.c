#include "enforce/socket-watch.h"

#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>

#include "base/array.h"
#include "base/fileio.h"
#include "base/parse.h"
#include "base/sort.h"
#include "kernel/process.h"

/* The sender's buffer is full after about 270 messages, however short. Wayland's shortest has 8 bytes. */
#define UNREAD_MAX 1024
/* More connections than this to the outside make a server, which should not be frozen. */
#define SOCKETS_MAX 128

typedef struct Socket {
    sd_event_source *source; /* owns the descriptor */
    int unread;              /* when the watch began */
} Socket;

struct SocketWatch {
    Socket *sockets;
    size_t n_sockets;
    void (*handler)(void *userdata);
    void *userdata;
};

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
    if (filling)
        w->handler(w->userdata);
    return 0;
}

static int get_option(int fd, int name) {
    int value = -1;

    (void) getsockopt(fd, SOL_SOCKET, name, &value, &(socklen_t){ sizeof value });
    return value;
}

static bool leads_outside(int fd, const pid_t *pids, size_t n_pids) {
    struct ucred peer;

    return get_option(fd, SO_DOMAIN) == AF_UNIX && get_option(fd, SO_TYPE) == SOCK_STREAM &&
           get_option(fd, SO_ACCEPTCONN) == 0 &&
           getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){ sizeof peer }) >= 0 && peer.pid > 0 &&
           !bsearch(&peer.pid, pids, n_pids, sizeof(pid_t), compare_pids);
}

/* Takes the descriptor if it succeeds. */
static int add_socket(SocketWatch *w, sd_event *event, int fd) {
    if (w->n_sockets == SOCKETS_MAX)
        return -EMFILE;

    Socket *s = ARRAY_APPEND(w->sockets, w->n_sockets);
    if (!s)
        return -ENOMEM;
    s->unread = count_unread(fd);

    int r = sd_event_add_io(event, &s->source, fd, EPOLLIN | EPOLLET, on_data, w);
    return r < 0 ? r : sd_event_source_set_io_fd_own(s->source, true);
}

static int add_process(SocketWatch *w, sd_event *event, pid_t pid, const pid_t *pids, size_t n_pids) {
    _cleanup_(process_close) Process process = PROCESS_NULL;
    _cleanup_(dir_scan_close) DirScan fds = DIR_SCAN_NULL;

    if (process_open(&process, pid) < 0 || dir_scan_open_proc(&fds, pid, "fd") < 0)
        return 0;

    for (const char *name; (name = dir_scan_next(&fds, NULL));) {
        char target[16] = "";
        uint64_t number;

        /* Closing a copy of a file could have effects, such as a flush. */
        if (readlinkat(fds.fd, name, target, sizeof target - 1) < 0 || !startswith(target, "socket:") ||
            parse_u64(name, &number) < 0)
            continue;

        _cleanup_close_ int fd = (int) syscall(SYS_pidfd_getfd, process.fd, (int) number, 0);
        if (fd < 0 && errno != EBADF && errno != ESRCH)
            return negative_errno();
        if (fd < 0 || !leads_outside(fd, pids, n_pids))
            continue;

        int r = add_socket(w, event, fd);
        if (r < 0)
            return r;
        (void) TAKE_FD(fd);
    }
    return 0;
}

SocketWatch *socket_watch_free(SocketWatch *w) {
    if (!w)
        return NULL;

    FOREACH_ARRAY(s, w->sockets, w->n_sockets)
        sd_event_source_disable_unref(s->source);
    free(w->sockets);
    free(w);
    return NULL;
}

int socket_watch_new(sd_event *event, const pid_t *pids, size_t n_pids, void (*handler)(void *userdata),
                     void *userdata, SocketWatch **ret) {
    SocketWatch *w = malloc(sizeof(SocketWatch));
    int r = 0;

    if (!w)
        return -ENOMEM;
    *w = (SocketWatch){ .handler = handler, .userdata = userdata };
    for (size_t i = 0; r >= 0 && i < n_pids; i++)
        r = add_process(w, event, pids[i], pids, n_pids);
    *ret = r < 0 ? socket_watch_free(w) : w;
    return r;
}
