#include "policy/socket-data.h"

#include <endian.h>

static uint32_t word_at(const uint8_t *data) {
    uint32_t word;

    memcpy(&word, data, sizeof word);
    return word;
}

/* A local client has the server's byte order. A client message is a window manager's ping or request to
 * close, or the start of a drop. */
static bool has_x11_request(const uint8_t *data, size_t size) {
    enum {
        REPLY = 1,
        SELECTION_REQUEST = 30,
        CLIENT_MESSAGE = 33,
        GENERIC_EVENT = 35,
        SENT_BY_CLIENT = 0x80,
        EVENT_SIZE = 32
    };

    for (uint64_t at = 0; at + EVENT_SIZE <= size; at += EVENT_SIZE) {
        int type = data[at] & ~SENT_BY_CLIENT;

        if (type == SELECTION_REQUEST || type == CLIENT_MESSAGE)
            return true;
        if (type == REPLY || type == GENERIC_EVENT)
            at += (uint64_t) word_at(data + at + 4) * 4;
    }
    return false;
}

static bool has_dbus_call(const uint8_t *data, size_t size) {
    enum {
        METHOD_CALL = 1,
        VERSION = 1,
        BODY_SIZE_AT = 4,
        FIELDS_SIZE_AT = 12,
        HEADER_SIZE = 16
    };

    for (uint64_t at = 0; at + HEADER_SIZE <= size;) {
        const uint8_t *header = data + at;
        uint32_t body = word_at(header + BODY_SIZE_AT), fields = word_at(header + FIELDS_SIZE_AT);
        bool little = header[0] == 'l';

        if ((!little && header[0] != 'B') || header[3] != VERSION)
            return false;
        if (header[1] == METHOD_CALL)
            return true;
        at += HEADER_SIZE + ((uint64_t) (little ? le32toh(fields) : be32toh(fields)) + 7) / 8 * 8 +
              (little ? le32toh(body) : be32toh(body));
    }
    return false;
}

bool socket_data_is_request(SocketRole role, const uint8_t *data, size_t size, bool has_descriptors) {
    if (role == SOCKET_X11_CLIENT)
        return has_x11_request(data, size);
    /* Wayland passes the pipe to which a selection is to be written. */
    return role != SOCKET_CLIENT || has_descriptors || has_dbus_call(data, size);
}
