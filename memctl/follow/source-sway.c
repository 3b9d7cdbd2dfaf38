/* sway's IPC. No event says that a window has become visible, so the tree is read again after each that could
 * mean that. A key binding can change the layout without any other event. */
#include <glob.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "follow/source.h"
#include "follow/sway-tree.h"

#define MAGIC "i3-ipc"
#define TYPE_SUBSCRIBE 2U
#define TYPE_GET_TREE 4U
#define TYPE_EVENT 0x80000000U
#define EVENTS "[\"window\", \"workspace\", \"binding\"]"
/* A thousand windows take about one MiB. */
#define PAYLOAD_MAX (16 * MIB)

typedef struct __attribute__((packed)) Header {
    char magic[sizeof MAGIC - 1];
    uint32_t length, type;
} Header;

typedef struct Sway {
    Session *session;
    int fd;
    bool asking, outdated; /* the answer that is on its way */

    Header header; /* of the message that is being received */
    char *payload;
    size_t received; /* of both */
} Sway;

static int connect_to(const char *path) {
    _cleanup_close_ int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    struct sockaddr_un address = { .sun_family = AF_UNIX };

    if (strlen(path) >= sizeof address.sun_path)
        return -ENAMETOOLONG;
    string_copy(address.sun_path, sizeof address.sun_path, path);
    if (fd < 0 || connect(fd, (struct sockaddr *) &address, sizeof address) < 0)
        return negative_errno();
    return TAKE_FD(fd);
}

/* A user's manager may lack $SWAYSOCK, or have that of a sway that has gone. */
static int connect_to_sway(void) {
    const char *named = getenv("SWAYSOCK"), *folder = getenv("XDG_RUNTIME_DIR");
    int fd = named ? connect_to(named) : -ENOENT;
    char pattern[PATH_MAX];
    glob_t found;

    if (fd >= 0 || !folder)
        return fd;
    snprintf(pattern, sizeof pattern, "%s/sway-ipc.%u.*.sock", folder, getuid());
    if (glob(pattern, 0, NULL, &found) == 0)
        for (size_t i = 0; fd < 0 && i < found.gl_pathc; i++)
            fd = connect_to(found.gl_pathv[i]);
    globfree(&found);
    return fd;
}

static int send_message(int fd, uint32_t type, const char *payload) {
    Header header = { .length = (uint32_t) strlen(payload), .type = type };

    memcpy(header.magic, MAGIC, sizeof header.magic);
    if (send(fd, &header, sizeof header, MSG_NOSIGNAL) < 0 ||
        send(fd, payload, header.length, MSG_NOSIGNAL) < 0)
        return negative_errno();
    return 0;
}

/* Goes on with the part of a message that begins at this offset. -EAGAIN until the part is whole. */
static int receive(Sway *sway, void *part, size_t offset, size_t size) {
    while (sway->received < offset + size) {
        size_t done = sway->received - offset;
        ssize_t n = recv(sway->fd, (char *) part + done, size - done, 0);

        if (n <= 0)
            return n < 0 && (errno == EAGAIN || errno == EINTR) ? -EAGAIN : -ECONNRESET;
        sway->received += (size_t) n;
    }
    return 0;
}

static int ask_for_tree(Sway *sway) {
    sway->outdated = sway->asking;
    if (sway->asking)
        return 0;
    sway->asking = true;
    return send_message(sway->fd, TYPE_GET_TREE, "");
}

static int take_tree(Sway *sway, const char *json) {
    _cleanup_free_ Window *windows = NULL;
    size_t n;

    int r = sway_parse_tree(json, &windows, &n);
    if (r < 0)
        return r;
    session_set_windows(sway->session, windows, n);
    sway->asking = false;
    return sway->outdated ? ask_for_tree(sway) : 0;
}

static int take_message(Sway *sway) {
    pid_t focused;

    int r = receive(sway, &sway->header, 0, sizeof(Header));
    if (r < 0)
        return r;

    const Header header = sway->header;
    if (memcmp(header.magic, MAGIC, sizeof header.magic) != 0)
        return -EBADMSG;
    if (header.length > PAYLOAD_MAX)
        return -E2BIG;
    if (!sway->payload && !(sway->payload = calloc(1, header.length + 1)))
        return -ENOMEM;
    r = receive(sway, sway->payload, sizeof(Header), header.length);
    if (r < 0)
        return r;

    _cleanup_free_ char *payload = TAKE_PTR(sway->payload);
    sway->received = 0;
    if (header.type == TYPE_GET_TREE)
        return take_tree(sway, payload);
    if (!(header.type & TYPE_EVENT) || !sway_parse_event(payload, &focused))
        return 0;
    session_set_focus(sway->session, focused);
    return ask_for_tree(sway);
}

static int on_readable(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    Sway *sway = userdata;

    int r = take_message(sway);
    if (r == -ECONNRESET || r == -EPIPE)
        session_end(sway->session);
    else if (r == -E2BIG)
        return sd_event_exit(
            session_event(sway->session),
            log_error_errno(
                r,
                "sway has sent more than %d MiB or %d windows at once, which is the most that can be read.",
                (int) (PAYLOAD_MAX / MIB), SWAY_WINDOWS_MAX));
    else if (r < 0 && r != -EAGAIN)
        return sd_event_exit(session_event(sway->session), log_error_errno(r, "Cannot read from sway: %m"));
    return 0;
}

static bool fits(void) {
    _cleanup_close_ int fd = connect_to_sway();

    return fd >= 0;
}

static int start(Session *session) {
    static Sway sway;
    int r;

    sway = (Sway){ .session = session, .fd = connect_to_sway() };
    if (sway.fd < 0)
        return log_error_errno(sway.fd, "Cannot connect to sway at %s: %m",
                               getenv("SWAYSOCK") ?: "$SWAYSOCK");

    session_add_essential_peer(session, sway.fd);
    if ((r = send_message(sway.fd, TYPE_SUBSCRIBE, EVENTS)) < 0 || (r = ask_for_tree(&sway)) < 0 ||
        (r = sd_event_add_io(session_event(session), NULL, sway.fd, EPOLLIN, on_readable, &sway)) < 0)
        return log_error_errno(r, "Cannot subscribe to sway's events: %m");
    return 0;
}

const Source source_sway = { "sway", fits, start };
