#include "monitor/proc-events.h"

#include <linux/cn_proc.h>
#include <linux/connector.h>
#include <linux/netlink.h>
#include <sys/socket.h>

#include "profiles/cpus.h"

/* A fork storm must not keep the loop from its timers. */
#define EVENTS_PER_WAKEUP 256

struct ProcEvents {
    int fd;
    sd_event_source *source;
    ProcEventHandler handler;
    void *userdata;
    bool working;
    size_t n_cpus;
    uint32_t next_sequence[]; /* by CPU; 0 before its first event */
};

typedef union ConnectorPacket {
    struct nlmsghdr header;
    char bytes[256];
} ConnectorPacket;

static int send_request(int fd, enum proc_cn_mcast_op operation) {
    struct cn_msg message = { .id = { CN_IDX_PROC, CN_VAL_PROC }, .len = sizeof operation };
    ConnectorPacket packet = { .bytes = { 0 } };

    packet.header = (struct nlmsghdr){ .nlmsg_len = NLMSG_LENGTH(sizeof message + sizeof operation),
                                       .nlmsg_type = NLMSG_DONE };
    memcpy(packet.bytes + NLMSG_HDRLEN, &message, sizeof message);
    memcpy(packet.bytes + NLMSG_HDRLEN + sizeof message, &operation, sizeof operation);
    return send(fd, &packet, packet.header.nlmsg_len, 0) < 0 ? negative_errno() : 0;
}

static void dispatch(ProcEvents *e, const ConnectorPacket *packet) {
    struct proc_event event;
    struct cn_msg message;

    /* Copied, since the event is not aligned within the packet. */
    memcpy(&message, packet->bytes + NLMSG_HDRLEN, sizeof message);
    memcpy(&event, packet->bytes + NLMSG_HDRLEN + sizeof message, sizeof event);

    if (event.cpu < e->n_cpus) {
        uint32_t *expected = &e->next_sequence[event.cpu];

        if (*expected != 0 && *expected != message.seq)
            e->handler(PROC_EVENTS_LOST, 0, e->userdata);
        *expected = message.seq + 1;
    }

    e->working |= event.what != PROC_EVENT_NONE || event.event_data.ack.err == 0;
    if (event.what == PROC_EVENT_EXEC)
        e->handler(PROC_EXECUTED, event.event_data.exec.process_tgid, e->userdata);
    else if (event.what == PROC_EVENT_UID)
        e->handler(PROC_CHANGED, event.event_data.id.process_tgid, e->userdata);
    else if (event.what == PROC_EVENT_FORK &&
             event.event_data.fork.child_pid == event.event_data.fork.child_tgid)
        e->handler(PROC_CHANGED, event.event_data.fork.child_tgid, e->userdata);
    else if (event.what == PROC_EVENT_COMM &&
             event.event_data.comm.process_pid == event.event_data.comm.process_tgid)
        e->handler(PROC_CHANGED, event.event_data.comm.process_tgid, e->userdata);
}

static int on_readable(sd_event_source *source, int fd, uint32_t revents, void *userdata) {
    ProcEvents *e = userdata;

    for (unsigned i = 0; i < EVENTS_PER_WAKEUP; i++) {
        struct sockaddr_nl sender = { 0 };
        ConnectorPacket packet = { .bytes = { 0 } };

        ssize_t n = recvfrom(fd, &packet, sizeof packet, 0, (struct sockaddr *) &sender,
                             &(socklen_t){ sizeof sender });
        if (n < 0 && errno != ENOBUFS)
            break;
        if (n < 0)
            e->handler(PROC_EVENTS_LOST, 0, e->userdata);
        else if (sender.nl_pid == 0) /* the kernel */
            dispatch(e, &packet);
    }
    return 0;
}

int proc_events_new(sd_event *event, ProcEventHandler handler, void *userdata, ProcEvents **ret) {
    const struct sockaddr_nl address = { .nl_family = AF_NETLINK, .nl_groups = CN_IDX_PROC };
    size_t n_cpus = cpus_possible(CPUS_DIRECTORY);
    _cleanup_free_ ProcEvents *e = calloc(1, sizeof(ProcEvents) + n_cpus * sizeof(uint32_t));

    if (!e)
        return -ENOMEM;

    _cleanup_close_ int fd = socket(AF_NETLINK, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_CONNECTOR);
    if (fd < 0 || bind(fd, (const struct sockaddr *) &address, sizeof address) < 0)
        return negative_errno();

    int r = send_request(fd, PROC_CN_MCAST_LISTEN);
    if (r >= 0)
        r = sd_event_add_io(event, &e->source, fd, EPOLLIN, on_readable, e);
    if (r < 0)
        return r;

    e->fd = TAKE_FD(fd);
    e->handler = handler;
    e->userdata = userdata;
    e->n_cpus = n_cpus;
    *ret = TAKE_PTR(e);
    return 0;
}

ProcEvents *proc_events_free(ProcEvents *e) {
    if (!e)
        return NULL;

    /* Before Linux 6.6 the kernel goes on making events for a socket that was merely closed. */
    (void) send_request(e->fd, PROC_CN_MCAST_IGNORE);
    sd_event_source_disable_unref(e->source);
    safe_close(e->fd);
    free(e);
    return NULL;
}

bool proc_events_are_working(const ProcEvents *e) {
    return e && e->working;
}
