/* A packet from a client of lmkd's socket, and the reply that names a process by the same bytes. */
#include "api/socket-protocol.h"
#include "fuzz.h"

void fuzz_one(const char *data, size_t size) {
    _cleanup_(record_done) Record kill = { 0 };
    char text[MINFREE_TEXT_MAX];
    Request request;

    if (request_parse(data, size, 16 * KIB, &request) >= 0) {
        require(request.n_priorities <= PRIORITIES_MAX && request.levels.n <= MINFREE_LEVELS_MAX);
        minfree_format(&request.levels, 16 * KIB, text);
    }

    record_set_string(&kill, "name", data);
    Packet packet = packet_statistics(&kill, 17);
    require(packet.size <= sizeof packet.data);
}
