#include "follow/x11-client.h"

#include <sys/uio.h>
#include <xcb/xcbext.h>

#include "base/log.h"
#include "follow/library.h"

#define SONAME "libxcb.so.1"
/* clang-format off */
#define FUNCTIONS(F) \
    F(xcb_connect) F(xcb_connection_has_error) F(xcb_get_file_descriptor) F(xcb_get_setup) \
    F(xcb_setup_roots_iterator) F(xcb_screen_next) F(xcb_intern_atom) F(xcb_intern_atom_reply) \
    F(xcb_get_property) F(xcb_get_property_reply) F(xcb_get_property_value) F(xcb_get_window_attributes) \
    F(xcb_get_window_attributes_reply) F(xcb_change_window_attributes) F(xcb_flush) F(xcb_poll_for_event) \
    F(xcb_get_extension_data) F(xcb_send_request) F(xcb_wait_for_reply)
/* clang-format on */

/* QueryClientIds of the X-Resource extension. It is all that we would want of another library. */
#define RES_QUERY_CLIENT_IDS 4
#define RES_LOCAL_CLIENT_PID 2

typedef struct ClientIdsRequest {
    uint32_t header, n_specs, client, mask;
} ClientIdsRequest;

typedef struct ClientIdsReply {
    xcb_generic_reply_t header;
    uint32_t n_ids, padding[5];
    uint32_t client, mask, length, pid; /* the first of them */
} ClientIdsReply;

static struct { FUNCTIONS(LIBRARY_MEMBER) } lib;

int x11_connect(X11Client *ret) {
    void *handle = dlopen(SONAME, RTLD_NOW);
    int screen = 0;

    if (!(handle FUNCTIONS(LIBRARY_RESOLVE)))
        return log_error_errno(-ELIBACC, "Cannot follow an X server without " SONAME ": %s", dlerror());

    *ret = (X11Client){ .connection = lib.xcb_connect(NULL, &screen) };
    if (x11_is_closed(ret))
        return log_error_errno(-ECONNREFUSED, "Cannot connect to the X server at %s.",
                               getenv("DISPLAY") ?: "$DISPLAY");

    xcb_screen_iterator_t screens = lib.xcb_setup_roots_iterator(lib.xcb_get_setup(ret->connection));
    while (screen-- > 0)
        lib.xcb_screen_next(&screens);
    ret->root = screens.data->root;
    ret->fd = lib.xcb_get_file_descriptor(ret->connection);
    return 0;
}

bool x11_is_closed(const X11Client *x) {
    return lib.xcb_connection_has_error(x->connection);
}

xcb_atom_t x11_atom(const X11Client *x, const char *name) {
    _cleanup_free_ xcb_intern_atom_reply_t *reply = lib.xcb_intern_atom_reply(
        x->connection, lib.xcb_intern_atom(x->connection, false, (uint16_t) strlen(name), name), NULL);

    return reply ? reply->atom : XCB_ATOM_NONE;
}

size_t x11_get_values(const X11Client *x, xcb_window_t window, xcb_atom_t property, uint32_t *ret,
                      size_t max) {
    xcb_get_property_cookie_t cookie = lib.xcb_get_property(x->connection, false, window, property,
                                                            XCB_GET_PROPERTY_TYPE_ANY, 0, (uint32_t) max);
    _cleanup_free_ xcb_get_property_reply_t *reply = lib.xcb_get_property_reply(x->connection, cookie, NULL);

    if (!reply || reply->format != 32)
        return 0;

    size_t n = MIN(reply->value_len, max);
    memcpy(ret, lib.xcb_get_property_value(reply), n * sizeof(uint32_t));
    return n;
}

uint32_t x11_get_value(const X11Client *x, xcb_window_t window, xcb_atom_t property, uint32_t otherwise) {
    (void) x11_get_values(x, window, property, &otherwise, 1);
    return otherwise;
}

bool x11_is_viewable(const X11Client *x, xcb_window_t window) {
    _cleanup_free_ xcb_get_window_attributes_reply_t *reply = lib.xcb_get_window_attributes_reply(
        x->connection, lib.xcb_get_window_attributes(x->connection, window), NULL);

    return reply && reply->map_state == XCB_MAP_STATE_VIEWABLE;
}

pid_t x11_client_pid(const X11Client *x, xcb_window_t window) {
    static xcb_extension_t extension = { "X-Resource", 0 };
    const xcb_query_extension_reply_t *offered = lib.xcb_get_extension_data(x->connection, &extension);
    ClientIdsRequest request = { .n_specs = 1, .client = window, .mask = RES_LOCAL_CLIENT_PID };
    struct iovec parts[3] = { [2] = { &request, sizeof request } }; /* xcb needs the two before it */

    if (!offered || !offered->present)
        return 0;

    unsigned sequence =
        lib.xcb_send_request(x->connection, XCB_REQUEST_CHECKED, &parts[2],
                             &(xcb_protocol_request_t){ 1, &extension, RES_QUERY_CLIENT_IDS, false });
    _cleanup_free_ ClientIdsReply *reply = lib.xcb_wait_for_reply(x->connection, sequence, NULL);
    return reply && reply->header.length >= 4 && reply->mask == RES_LOCAL_CLIENT_PID ? (pid_t) reply->pid : 0;
}

void x11_select_events(const X11Client *x, xcb_window_t window, uint32_t mask) {
    lib.xcb_change_window_attributes(x->connection, window, XCB_CW_EVENT_MASK, &mask);
    lib.xcb_flush(x->connection);
}

xcb_generic_event_t *x11_next_event(const X11Client *x) {
    return lib.xcb_poll_for_event(x->connection);
}
