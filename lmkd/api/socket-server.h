/* The connections of Android's socket. Nothing here blocks, and each client gets one packet's turn at a
 * time, so one that floods, sends junk or stops reading harms only itself. */
#pragma once

#include <sys/socket.h>
#include <systemd/sd-event.h>

#include "api/socket-protocol.h"

#define CLIENTS_MAX 256
/* So that one user other than root cannot take every place. */
#define CLIENTS_PER_USER_MAX 64

typedef struct SocketServer SocketServer;

typedef struct Client {
    SocketServer *server;
    struct Client *next;
    int fd;
    sd_event_source *source;
    uid_t uid;           /* of whoever connected */
    struct ucred sender; /* of the last packet */
    unsigned subscriptions;
    Packet *unsent; /* a reply that did not fit; no request is read until it has gone */
} Client;

struct SocketServer {
    void (*request)(Client *client, const Request *request, void *userdata);
    void (*closed)(Client *client, void *userdata);
    void *userdata;

    sd_event_source *listener;
    Client *clients;
    usec_t last_warning;
};

/* With the handlers set. Uses the socket that systemd passed, or else makes it. */
int socket_server_listen(SocketServer *server, sd_event *event);
/* A subscriber whose socket is full misses the packet. server may be NULL. */
void socket_server_publish(SocketServer *server, int subscription, const Packet *packet);

void client_reply(Client *client, const Packet *packet);
/* The protocol has no errors, so they can only be logged. Rate-limited. */
void client_log_warning(Client *client, const char *format, ...) _printf_(2, 3);
