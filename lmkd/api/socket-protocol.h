/* The packets of Android's lmkd socket. Each is big-endian 32-bit words, the first being the command. Pure.
 */
#pragma once

#include "base/record.h"
#include "policy/android/minfree.h"

#define LMKD_SOCKET_PATH "/run/lmkd/socket"

typedef enum PacketCommand {
    LMK_TARGET,
    LMK_PROCPRIO,
    LMK_PROCREMOVE,
    LMK_PROCPURGE,
    LMK_GETKILLCNT,
    LMK_SUBSCRIBE,
    LMK_PROCKILL,
    LMK_UPDATE_PROPS,
    LMK_STAT_KILL_OCCURRED,
    LMK_START_MONITORING,
    LMK_BOOT_COMPLETED,
    LMK_PROCS_PRIO,
} PacketCommand;

enum {
    SUBSCRIBE_KILLS,
    SUBSCRIBE_STATISTICS
};

#define REQUEST_SIZE_MAX 64
#define PRIORITIES_MAX 3

typedef struct Priority {
    int32_t pid, uid, score;
    int32_t type; /* 0 for an app, 1 for a service */
    bool for_lmkd_only;
} Priority;

typedef struct Request {
    PacketCommand command;
    int32_t arguments[2];                /* of the commands that have no field of their own here */
    MinfreeLevels levels;                /* LMK_TARGET */
    Priority priorities[PRIORITIES_MAX]; /* LMK_PROCPRIO and LMK_PROCS_PRIO */
    size_t n_priorities;
} Request;

/* Takes the forms of old Android and of Android 17. -EBADMSG for a wrong length, -EOPNOTSUPP for a command
 * that a client cannot send. */
int request_parse(const void *data, size_t size, uint64_t page_size, Request *ret);

typedef struct Packet {
    uint8_t data[256];
    size_t size;
} Packet;

Packet packet_command(PacketCommand command);
Packet packet_reply(PacketCommand command, int32_t value);
/* From the record of a kill. The layout of the statistics changed in Android 17. */
Packet packet_kill(const Record *kill);
Packet packet_statistics(const Record *kill, int64_t android_version);

int32_t packet_word(const void *data, size_t index);
