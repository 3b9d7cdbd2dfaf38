#include <stdio.h>

#include "api/arbitration.h"
#include "api/bus.h"
#include "api/low-memory-monitor.h"
#include "api/reporter.h"
#include "api/socket-commands.h"
#include "base/log.h"
#include "daemon/reload.h"
#include "kill/killer.h"

typedef enum Mode {
    MODE_DAEMON,
    MODE_REINIT,
    MODE_BOOT_COMPLETED,
    MODE_RELEASE
} Mode;

static int choose_reinit(const char *argument, void *mode) {
    return *(Mode *) mode = MODE_REINIT;
}

static int choose_boot_completed(const char *argument, void *mode) {
    return *(Mode *) mode = MODE_BOOT_COMPLETED;
}

static int choose_release(const char *argument, void *mode) {
    return *(Mode *) mode = MODE_RELEASE;
}

static const ExtraOption extra_options[] = {
    { "reinit", NULL, "Have the running lmkd read its settings again", choose_reinit },
    { "boot_completed", NULL, "Tell the running lmkd that the boot has finished", choose_boot_completed },
    { "release", NULL, "Put back the soft limits that a stopped lmkd left", choose_release },
    { 0 },
};

static int print_setting(const char *key, const char *value, void *userdata) {
    printf("%s=%s\n", key, value);
    return 0;
}

static int check_config(const void *userdata) {
    const Options *options = userdata;
    Problem problem = { 0 };
    Settings settings;

    int r = settings_load(&settings, options->config, &problem);
    if (r < 0)
        return log_error_errno(r, "%s", problem.text);
    return options->check_config ? settings_foreach(&settings, print_setting, NULL) : 0;
}

static const DaemonInfo info = {
    .name = "lmkd",
    .bus_name = LMKD_BUS_NAME,
    .bus_path = LMKD_BUS_PATH,
    .vtable = lmkd_vtable,
    .reload = manager_reload,
};

static int start_api(Manager *m) {
    int r = reporter_start(m);
    if (r < 0)
        return log_error_errno(r, "Cannot watch the kill path's reports: %m");
    r = arbitration_start(m);
    if (r < 0)
        return log_error_errno(r, "Cannot listen to pmgd: %m");
    r = daemon_add_bus_hook(m->daemon, low_memory_monitor_add, NULL);
    if (r < 0)
        return log_error_errno(r, "Cannot offer low-memory warnings: %m");
    r = socket_commands_start(m);
    if (r < 0)
        log_warning_errno(r, "Cannot serve " LMKD_SOCKET_PATH ", so only the bus is open to clients: %m");
    return 0;
}

/* Each step logs its own failure. */
static int run(Manager *m) {
    int r;

    if ((r = daemon_new(&info, m, &m->daemon)) < 0 || (r = manager_start(m)) < 0 || (r = start_api(m)) < 0 ||
        (r = killer_start(&m->shared)) < 0)
        return r;

    r = daemon_run(m->daemon);
    reporter_drain(m);
    manager_stop(m);
    return r;
}

int main(int argc, char *argv[]) {
    static Manager manager;
    Mode mode = MODE_DAEMON;

    int r = options_parse(&manager.options, "lmkd",
                          "Kills the app that is using up memory before the device stalls.", extra_options,
                          &mode, argc, argv);
    if (r <= 0)
        return r < 0 ? EXIT_USAGE : EXIT_SUCCESS;

    if (manager.options.reload)
        return reload_request(LMKD_BUS_NAME, LMKD_BUS_PATH, check_config, &manager.options) < 0;

    bool takes_over = !manager.options.check_config && (mode == MODE_DAEMON || mode == MODE_RELEASE);
    _cleanup_close_ int lock = takes_over ? daemon_lock_instance("lmkd") : -EBADF;
    if (lock == -EBUSY)
        return EXIT_FAILURE;

    if (manager.options.check_config)
        r = check_config(&manager.options);
    else if (mode == MODE_DAEMON)
        r = run(&manager);
    else if (mode != MODE_RELEASE)
        r = socket_commands_send(mode == MODE_REINIT ? LMK_UPDATE_PROPS : LMK_BOOT_COMPLETED);
    else if ((r = memory_low_restore()) < 0)
        log_error_errno(r, "Cannot put back the soft limits: %m");
    return r < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
