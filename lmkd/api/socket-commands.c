#include "api/socket-commands.h"

#include <sys/time.h>
#include <sys/un.h>

#include "base/log.h"

/* Android drops a TARGET that comes sooner than this after the last. */
#define TARGET_INTERVAL USEC_PER_SEC
#define ANSWER_TIMEOUT_SEC 25

enum {
    TYPE_APP,
    TYPE_SERVICE
};

static bool may_change(const Manager *m, const Client *client, const Registration *r) {
    pid_t owner = r->args.owner;

    return (owner == client->sender.pid || owner == OWNER_NONE || owner == OWNER_BUS) &&
           access_allows(client->sender.uid, (uid_t) m->settings.min_uid, r->uid);
}

static void set_priority(Manager *m, Client *client, const Priority *p) {
    _cleanup_(sd_bus_error_free) sd_bus_error error = SD_BUS_ERROR_NULL;
    _cleanup_(process_close) Process process = PROCESS_NULL;
    RegisterArgs args = {
        .score = p->score,
        .private_score = p->for_lmkd_only,
        .is_service = p->type == TYPE_SERVICE,
        .owner = client->sender.pid,
        .client_uid = (uid_t) p->uid,
    };

    if (p->type != TYPE_APP && p->type != TYPE_SERVICE) {
        client_log_warning(client, "process %" PRIi32 " has the unknown type %" PRIi32, p->pid, p->type);
        return;
    }
    if (access_check_score(p->score, &error) < 0 ||
        access_open_process(client->sender.uid, (uid_t) m->settings.min_uid, (uint32_t) p->pid, &process,
                            &error) < 0) {
        client_log_warning(client, "%s", error.message);
        return;
    }

    const Registration *known = registry_find(&m->registry, process.pid);
    /* Android would still write oom_score_adj here, which would defeat the ownership. */
    if (known && !may_change(m, client, known)) {
        client_log_warning(client, "process %d belongs to client %d", process.pid, known->args.owner);
        return;
    }
    if (known && known->args.client_uid != UID_NONE)
        args.client_uid = known->args.client_uid;

    int r = manager_register(m, client->sender.uid, &process, &args);
    if (r >= 0)
        return;
    client_log_warning(client, "cannot set the score of process %d: %s", process.pid, strerror(-r));

    /* The protocol has no answer that could tell the client, so at least lmkd goes by the score. */
    args.private_score = true;
    (void) manager_register(m, client->sender.uid, &process, &args);
}

static void remove_process(Manager *m, Client *client, pid_t pid) {
    Registration *r = registry_find(&m->registry, pid);

    if (r && may_change(m, client, r))
        registration_remove(r);
    else if (r)
        client_log_warning(client, "process %d is not its own to remove", pid);
}

/* Android's framework purges on each connect. What came over the bus was never a part of its world. */
static void purge(Manager *m, const Client *client) {
    REGISTRY_FOREACH(r, &m->registry)
        if (r->args.owner != OWNER_BUS && may_change(m, client, r))
            registration_remove(r);
}

static void reply(Client *client, PacketCommand command, int32_t value) {
    const Packet packet = packet_reply(command, value);

    client_reply(client, &packet);
}

static void on_request(Client *client, const Request *request, void *userdata) {
    const int32_t *arguments = request->arguments;
    Manager *m = userdata;

    switch (request->command) {
    case LMK_TARGET:
        if (request->levels.n == 0)
            break;
        if (rate_limit_pass(&m->last_target, now_usec(), TARGET_INTERVAL))
            manager_set_minfree(m, &request->levels);
        else
            client_log_warning(client, "ignoring minfree levels that came within a second of the last");
        break;
    case LMK_PROCPRIO:
    case LMK_PROCS_PRIO:
        for (size_t i = 0; i < request->n_priorities; i++)
            set_priority(m, client, &request->priorities[i]);
        break;
    case LMK_PROCREMOVE:
        remove_process(m, client, arguments[0]);
        break;
    case LMK_PROCPURGE:
        purge(m, client);
        break;
    case LMK_GETKILLCNT:
        reply(client, LMK_GETKILLCNT, (int32_t) history_count(&m->history, arguments[0], arguments[1]));
        break;
    case LMK_SUBSCRIBE:
        if (arguments[0] == SUBSCRIBE_KILLS || arguments[0] == SUBSCRIBE_STATISTICS)
            client->subscriptions |= 1U << arguments[0];
        break;
    case LMK_UPDATE_PROPS:
        reply(client, LMK_UPDATE_PROPS, daemon_reload(m->daemon, &(Problem){ 0 }) < 0 ? -1 : 0);
        break;
    case LMK_START_MONITORING:
        manager_start_monitoring(m);
        break;
    case LMK_BOOT_COMPLETED:
        reply(client, LMK_BOOT_COMPLETED, manager_complete_boot(m) ? 0 : 1);
        break;
    case LMK_PROCKILL:
    case LMK_STAT_KILL_OCCURRED:
        break;
    }
}

/* Its processes stay candidates, and go to the next client that touches them. */
static void on_closed(Client *client, void *userdata) {
    Manager *m = userdata;

    for (const Client *other = m->server->clients; other; other = other->next)
        if (other->sender.pid == client->sender.pid)
            return;
    REGISTRY_FOREACH(r, &m->registry)
        if (r->args.owner == client->sender.pid)
            r->args.owner = OWNER_NONE;
}

int socket_commands_start(Manager *m) {
    m->server = malloc(sizeof(SocketServer));
    if (!m->server)
        return -ENOMEM;
    *m->server = (SocketServer){ .request = on_request, .closed = on_closed, .userdata = m };
    return socket_server_listen(m->server, m->daemon->event);
}

void socket_commands_publish_kill(Manager *m, const Record *kill) {
    const Packet statistics = packet_statistics(kill, m->settings.stats_android_version),
                 notice = packet_kill(kill);

    if (m->settings.log_stats)
        socket_server_publish(m->server, SUBSCRIBE_STATISTICS, &statistics);
    socket_server_publish(m->server, SUBSCRIBE_KILLS, &notice);
}

int socket_commands_send(PacketCommand command) {
    static const struct sockaddr_un address = { AF_UNIX, LMKD_SOCKET_PATH };
    const struct timeval timeout = { .tv_sec = ANSWER_TIMEOUT_SEC };
    const Packet packet = packet_command(command);
    uint8_t answer[8];

    _cleanup_close_ int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout) < 0 ||
        connect(fd, (const struct sockaddr *) &address, sizeof address) < 0 ||
        send(fd, packet.data, packet.size, MSG_NOSIGNAL) < 0)
        return log_error_errno(negative_errno(), "Cannot reach lmkd at " LMKD_SOCKET_PATH ": %m");

    if (recv(fd, answer, sizeof answer, 0) != sizeof answer || packet_word(answer, 0) != (int32_t) command)
        return log_error_errno(-EIO, "lmkd did not answer.");
    if (packet_word(answer, 1) < 0)
        return log_error_errno(-EINVAL, "lmkd kept its old settings. 'lmkd --check-config' says why.");
    if (packet_word(answer, 1) > 0)
        log_info("lmkd had been told before.");
    return 0;
}
