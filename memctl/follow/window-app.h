/* The app of a window: its unit where it has its own, else its process with the descendants. */
#pragma once

#include "follow/app-state.h"
#include "kernel/cgroup.h"

typedef struct WindowApp {
    pid_t pid;  /* the window's */
    pid_t head; /* that stands for the app in a report */
    bool owns_unit;
    char unit[CGROUP_PATH_MAX]; /* its cgroup */
    AppActivity activity;
    AppState state;
} WindowApp;

typedef struct PidArray {
    pid_t *pids;
    size_t n;
} PidArray;

/* Passes over a pid of 0, and any that there is no memory for. */
void pid_array_add(PidArray *array, pid_t pid);

bool process_is_ours(pid_t pid);
/* Whether it is a sound server, by its name. */
bool process_is_sound_server(pid_t pid);

/* Sets head, owns_unit and unit. A unit is not an app's own if another app or an essential process is in it.
 */
void window_apps_resolve(WindowApp *apps, size_t n, const PidArray *essential);
/* The app that a process belongs to, or NULL. Of several, the nearest among its ancestors. */
WindowApp *window_apps_find(WindowApp *apps, size_t n, pid_t pid);
/* Whether the process is in the app or below it, even if it is in another app too. */
bool window_app_contains(const WindowApp *app, pid_t pid);
/* Whether the app has the compositor, a sound server or a bus in it. */
bool window_app_is_essential(const WindowApp *app, const PidArray *essential);
/* Whether it is one of the session's own services, such as GNOME's shell. */
bool window_app_is_session_service(const WindowApp *app);
