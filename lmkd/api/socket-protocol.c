#include "api/socket-protocol.h"

#define TARGETS_MAX 6
#define NAME_LENGTH_MAX 127

int32_t packet_word(const void *data, size_t index) {
    const uint8_t *p = (const uint8_t *) data + 4 * index;

    return (int32_t) ((uint32_t) p[0] << 24 | (uint32_t) p[1] << 16 | (uint32_t) p[2] << 8 | p[3]);
}

static int parse_target(const int32_t *words, size_t n, uint64_t page_size, MinfreeLevels *ret) {
    if (n % 2 != 0 || n / 2 > TARGETS_MAX)
        return -EBADMSG;
    for (ret->n = 0; ret->n < n / 2; ret->n++) {
        ret->levels[ret->n].bytes = (uint64_t) MAX(words[2 * ret->n], 0) * page_size;
        ret->levels[ret->n].score = words[2 * ret->n + 1];
    }
    return 0;
}

static int parse_priorities(const int32_t *words, size_t n, size_t width, Request *ret) {
    if (width < 3 || width > 5 || n == 0 || n % width != 0 || n / width > PRIORITIES_MAX)
        return -EBADMSG;
    for (const int32_t *w = words; w < words + n; w += width)
        ret->priorities[ret->n_priorities++] = (Priority){
            .pid = w[0],
            .uid = w[1],
            .score = w[2],
            .type = width > 3 ? w[3] : 0,
            .for_lmkd_only = width > 4 && w[4] != 0,
        };
    return 0;
}

static int parse_plain(const int32_t *words, size_t n, size_t expected, Request *ret) {
    if (n != expected)
        return -EBADMSG;
    memcpy(ret->arguments, words, n * sizeof(int32_t));
    return 0;
}

int request_parse(const void *data, size_t size, uint64_t page_size, Request *ret) {
    int32_t words[REQUEST_SIZE_MAX / 4];

    /* As on Android, up to three stray bytes at the end are ignored. */
    if (size < 4 || size / 4 > ELEMENTSOF(words))
        return -EBADMSG;
    size_t n = size / 4 - 1;
    for (size_t i = 0; i < n; i++)
        words[i] = packet_word(data, i + 1);

    *ret = (Request){ .command = (PacketCommand) packet_word(data, 0) };
    switch (ret->command) {
    case LMK_TARGET:
        return parse_target(words, n, page_size, &ret->levels);
    case LMK_PROCPRIO:
        return parse_priorities(words, n, n, ret);
    case LMK_PROCS_PRIO: /* 4, 8 or 12 words before Android 17, and 5, 10 or 15 since */
        return parse_priorities(words, n, n % 5 == 0 ? 5 : 4, ret);
    case LMK_GETKILLCNT:
        return parse_plain(words, n, 2, ret);
    case LMK_PROCREMOVE:
    case LMK_SUBSCRIBE:
        return parse_plain(words, n, 1, ret);
    case LMK_PROCPURGE:
    case LMK_UPDATE_PROPS:
    case LMK_START_MONITORING:
    case LMK_BOOT_COMPLETED:
        return parse_plain(words, n, 0, ret);
    default:
        return -EOPNOTSUPP;
    }
}

static void put(Packet *packet, unsigned bytes, uint64_t value) {
    while (bytes-- > 0)
        packet->data[packet->size++] = (uint8_t) (value >> (8 * bytes));
}

static void put_kb(Packet *packet, uint64_t bytes) {
    put(packet, 4, MIN(bytes / KIB, (uint64_t) INT32_MAX));
}

Packet packet_command(PacketCommand command) {
    Packet packet = { 0 };

    put(&packet, 4, command);
    return packet;
}

Packet packet_reply(PacketCommand command, int32_t value) {
    Packet packet = packet_command(command);

    put(&packet, 4, (uint32_t) value);
    return packet;
}

/* The client knows the process by the uid that it registered. */
static uint64_t client_uid(const Record *kill) {
    return record_get_u64(kill, record_find(kill, "registered_uid") ? "registered_uid" : "uid");
}

Packet packet_kill(const Record *kill) {
    Packet packet = packet_command(LMK_PROCKILL);

    put(&packet, 4, record_get_u64(kill, "pid"));
    put(&packet, 4, client_uid(kill));
    put_kb(&packet, record_get_u64(kill, "rss_bytes"));
    return packet;
}

Packet packet_statistics(const Record *kill, int64_t android_version) {
    const char *name = record_get_string(kill, record_find(kill, "argv0") ? "argv0" : "name");
    size_t length = strnlen(name, NAME_LENGTH_MAX);
    Packet packet = packet_command(LMK_STAT_KILL_OCCURRED);

    put(&packet, 8, record_get_u64(kill, "page_faults"));
    put(&packet, 8, record_get_u64(kill, "major_faults"));
    put(&packet, 8, record_get_u64(kill, "rss_bytes"));
    put(&packet, 8, 0); /* the cache, which Android knows only from a v1 cgroup for each app */
    if (android_version >= 17) {
        put(&packet, 8, record_get_u64(kill, "anon_bytes"));
        put(&packet, 8, record_get_u64(kill, "dmabuf_bytes"));
    }
    put(&packet, 8, record_get_u64(kill, "swap_bytes"));
    put(&packet, 8, record_get_u64(kill, "start_usec") * 1000);
    put(&packet, 4, client_uid(kill));
    put(&packet, 4, record_get_u64(kill, "score"));
    put(&packet, 4, record_get_u64(kill, record_find(kill, "min_score") ? "min_score" : "score"));
    put_kb(&packet, record_get_u64(kill, "free_bytes"));
    put_kb(&packet, record_get_u64(kill, "free_swap_bytes"));
    put(&packet, 4, (uint32_t) kill_reason_code(record_get_string(kill, "reason")));
    put(&packet, 4, record_get_u64(kill, "thrashing"));
    put(&packet, 4, record_get_u64(kill, "max_thrashing"));
    put(&packet, 2, length);
    memcpy(packet.data + packet.size, name, length);
    packet.size += length + 1; /* with a NUL that the length does not count */
    return packet;
}
