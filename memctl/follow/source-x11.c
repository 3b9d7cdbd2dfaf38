/* An X server with a window manager that follows the EWMH. */
#include "follow/source.h"

static bool fits(void) {
    return getenv("DISPLAY") && !getenv("WAYLAND_DISPLAY");
}

#if HAVE_XCB

#include <signal.h>

#include "follow/x11-client.h"

#define WINDOWS_MAX 1024
#define STATES_MAX 16
#define ALL_DESKTOPS UINT32_MAX

enum {
    ACTIVE_WINDOW,
    CLIENT_LIST,
    CURRENT_DESKTOP,
    MANAGER,
    WINDOW_DESKTOP,
    WINDOW_STATE,
    N_WATCHED_ATOMS,
    WINDOW_PID = N_WATCHED_ATOMS,
    STATE_HIDDEN,
    N_ATOMS,
};

static const char *const atom_names[N_ATOMS] = {
    [ACTIVE_WINDOW] = "_NET_ACTIVE_WINDOW",
    [CLIENT_LIST] = "_NET_CLIENT_LIST",
    [CURRENT_DESKTOP] = "_NET_CURRENT_DESKTOP",
    [MANAGER] = "_NET_SUPPORTING_WM_CHECK",
    [WINDOW_DESKTOP] = "_NET_WM_DESKTOP",
    [WINDOW_STATE] = "_NET_WM_STATE",
    [WINDOW_PID] = "_NET_WM_PID",
    [STATE_HIDDEN] = "_NET_WM_STATE_HIDDEN",
};

typedef struct KnownWindow {
    xcb_window_t id;
    pid_t pid;
    bool covered; /* wholly, by other windows */
} KnownWindow;

typedef struct X11 {
    Session *session;
    X11Client client;
    xcb_atom_t atoms[N_ATOMS];
    KnownWindow windows[WINDOWS_MAX];
    size_t n_windows;
} X11;

static KnownWindow *find_window(X11 *x, xcb_window_t id) {
    FOREACH_ARRAY(window, x->windows, x->n_windows)
        if (window->id == id)
            return window;
    return NULL;
}

/* A window's own claim may be missing, or from another pid namespace. */
static pid_t read_pid(const X11 *x, xcb_window_t id) {
    return x11_client_pid(&x->client, id) ?: (pid_t) x11_get_value(&x->client, id, x->atoms[WINDOW_PID], 0);
}

static void read_client_list(X11 *x) {
    KnownWindow windows[WINDOWS_MAX];
    xcb_window_t ids[WINDOWS_MAX];

    size_t n = x11_get_values(&x->client, x->client.root, x->atoms[CLIENT_LIST], ids, WINDOWS_MAX);
    for (size_t i = 0; i < n; i++) {
        const KnownWindow *known = find_window(x, ids[i]);

        if (!known)
            x11_select_events(&x->client, ids[i],
                              XCB_EVENT_MASK_STRUCTURE_NOTIFY | XCB_EVENT_MASK_PROPERTY_CHANGE |
                                  XCB_EVENT_MASK_VISIBILITY_CHANGE);
        windows[i] = known ? *known : (KnownWindow){ ids[i], read_pid(x, ids[i]) };
    }
    memcpy(x->windows, windows, n * sizeof(KnownWindow));
    x->n_windows = n;
}

/* A compositing manager keeps windows mapped that it does not show. */
static bool is_visible(const X11 *x, const KnownWindow *window, uint32_t current_desktop) {
    uint32_t states[STATES_MAX];

    if (window->covered || !x11_is_viewable(&x->client, window->id))
        return false;
    FOREACH_ARRAY(state, states,
                  x11_get_values(&x->client, window->id, x->atoms[WINDOW_STATE], states, STATES_MAX))
        if (*state == x->atoms[STATE_HIDDEN])
            return false;

    uint32_t desktop = x11_get_value(&x->client, window->id, x->atoms[WINDOW_DESKTOP], ALL_DESKTOPS);
    return desktop == ALL_DESKTOPS || current_desktop == ALL_DESKTOPS || desktop == current_desktop;
}

static void read_windows(X11 *x) {
    xcb_window_t active = x11_get_value(&x->client, x->client.root, x->atoms[ACTIVE_WINDOW], XCB_NONE);
    const KnownWindow *focused = find_window(x, active);
    Window windows[WINDOWS_MAX];

    if (focused)
        session_set_focus(x->session, focused->pid);

    xcb_window_t manager = x11_get_value(&x->client, x->client.root, x->atoms[MANAGER], XCB_NONE);
    if (manager != XCB_NONE)
        session_add_essential(x->session, read_pid(x, manager));

    uint32_t desktop = x11_get_value(&x->client, x->client.root, x->atoms[CURRENT_DESKTOP], ALL_DESKTOPS);
    read_client_list(x);
    for (size_t i = 0; i < x->n_windows; i++) {
        const KnownWindow *w = &x->windows[i];

        windows[i] = (Window){ w->pid, w->id == active             ? VISIBILITY_FOCUSED
                                       : is_visible(x, w, desktop) ? VISIBILITY_VISIBLE
                                                                   : VISIBILITY_HIDDEN };
    }
    session_set_windows(x->session, windows, x->n_windows);
}

/* Returns whether what is visible may have changed. */
static bool take_event(X11 *x, const xcb_generic_event_t *event) {
    const xcb_visibility_notify_event_t *visibility = (const void *) event;
    const xcb_property_notify_event_t *property = (const void *) event;
    KnownWindow *window;

    switch (event->response_type & 0x7f) {
    case XCB_PROPERTY_NOTIFY:
        FOREACH_ARRAY(atom, x->atoms, N_WATCHED_ATOMS)
            if (*atom == property->atom)
                return true;
        return false;
    case XCB_VISIBILITY_NOTIFY:
        window = find_window(x, visibility->window);
        if (window)
            window->covered = visibility->state == XCB_VISIBILITY_FULLY_OBSCURED;
        return true;
    case XCB_MAP_NOTIFY:
    case XCB_UNMAP_NOTIFY:
        return true;
    default:
        return false;
    }
}

/* xcb queues the events that come while it waits for a reply, and the socket then no longer shows them. */
static void catch_up(X11 *x, bool changed) {
    for (;; changed = false) {
        for (xcb_generic_event_t *event; (event = x11_next_event(&x->client)); free(event))
            changed |= take_event(x, event);
        if (!changed)
            break;
        read_windows(x);
    }
    if (x11_is_closed(&x->client))
        session_end(x->session);
}

static int on_readable(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    catch_up(userdata, false);
    return 0;
}

static int start(Session *session) {
    static X11 x;

    signal(SIGPIPE, SIG_IGN); /* xcb writes without MSG_NOSIGNAL */
    int r = x11_connect(&x.client);
    if (r < 0)
        return r;

    x.session = session;
    for (size_t i = 0; i < N_ATOMS; i++)
        x.atoms[i] = x11_atom(&x.client, atom_names[i]);
    session_add_essential_peer(session, x.client.fd);
    x11_select_events(&x.client, x.client.root,
                      XCB_EVENT_MASK_PROPERTY_CHANGE | XCB_EVENT_MASK_SUBSTRUCTURE_NOTIFY);
    catch_up(&x, true);

    r = sd_event_add_io(session_event(session), NULL, x.client.fd, EPOLLIN, on_readable, &x);
    return r < 0 ? log_error_errno(r, "Cannot watch the X server: %m") : 0;
}

#else

static int start(Session *session) {
    return log_error_errno(-EOPNOTSUPP,
                           "This memctl was built without xcb, so it cannot follow an X server.");
}

#endif

const Source source_x11 = { "x11", fits, start };
