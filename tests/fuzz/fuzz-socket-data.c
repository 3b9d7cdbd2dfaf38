/* What lies unread in a frozen app's socket. */
#include "fuzz.h"
#include "policy/socket-data.h"

void fuzz_one(const char *data, size_t size) {
    const uint8_t *bytes = (const uint8_t *) data;

    /* More data cannot take a request back. */
    for (SocketRole role = SOCKET_CLIENT; role <= SOCKET_X11_CLIENT; role++)
        require(socket_data_is_request(role, bytes, size, false) ||
                !socket_data_is_request(role, bytes, size / 2, false));
}
