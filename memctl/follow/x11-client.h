/* The few requests that source-x11.c makes of an X server. Each waits for its reply. A window that has gone
 * reads as one without properties. */
#pragma once

#include <xcb/xcb.h>

#include "base/macro.h"

typedef struct X11Client {
    xcb_connection_t *connection;
    xcb_window_t root;
    int fd;
} X11Client;

/* Connects to $DISPLAY. Logs its failure. */
int x11_connect(X11Client *ret);
bool x11_is_closed(const X11Client *x);

xcb_atom_t x11_atom(const X11Client *x, const char *name);
/* Returns how many 32-bit values the property has, up to max. */
size_t x11_get_values(const X11Client *x, xcb_window_t window, xcb_atom_t property, uint32_t *ret,
                      size_t max);
uint32_t x11_get_value(const X11Client *x, xcb_window_t window, xcb_atom_t property, uint32_t otherwise);
bool x11_is_viewable(const X11Client *x, xcb_window_t window);
/* The process that made the window as the server knows it, or 0. */
pid_t x11_client_pid(const X11Client *x, xcb_window_t window);

void x11_select_events(const X11Client *x, xcb_window_t window, uint32_t mask);
/* Returns an event to free, or NULL. */
xcb_generic_event_t *x11_next_event(const X11Client *x);
