/* memlimiterd: limits each app by the state that was declared for it, and freezes those that are cached. */
#include <stdio.h>

#include "api/bus.h"
#include "api/peers.h"
#include "apps/subscriber.h"
#include "base/constants.h"
#include "base/log.h"
#include "daemon/reload.h"
#include "kernel/sysmem.h"

typedef struct Arguments {
    bool release;
} Arguments;

static int handle_release(const char *argument, void *userdata) {
    ((Arguments *) userdata)->release = true;
    return 0;
}

static int check_config(const void *userdata) {
    const Options *options = userdata;
    _cleanup_(settings_done) Settings settings = { 0 };
    Problem problem = { 0 };
    MemInfo memory;

    int r = meminfo_read(&memory);
    if (r < 0)
        return log_error_errno(r, "Cannot read the size of RAM: %m");

    r = settings_load(&settings, options->config, memory.total, &problem);
    if (r < 0)
        return log_error_errno(r, "%s", problem.text);
    if (options->check_config)
        settings_print(&settings);
    return 0;
}

static const DaemonInfo info = {
    .name = LIMITER_NAME,
    .bus_name = LIMITER_BUS_NAME,
    .bus_path = LIMITER_BUS_PATH,
    .vtable = limiter_vtable,
    .reload = limiter_reload,
};

static int run(const Options *options) {
    _cleanup_(limiter_freep) Limiter *limiter = NULL;

    int r = limiter_new(&info, options, &limiter);
    if (r < 0)
        return r;
    r = peers_watch(limiter);
    if (r < 0)
        return log_error_errno(r, "Cannot follow lmkd and systemd on the bus: %m");
    r = daemon_add_bus_hook(limiter->daemon, subscribers_follow, limiter);
    if (r < 0)
        return log_error_errno(r, "Cannot follow the subscribers on the bus: %m");
    return daemon_run(limiter->daemon);
}

int main(int argc, char *argv[]) {
    static const ExtraOption extras[] = {
        { "release", NULL, "Thaw and unlimit what a limiter that is gone has left, and exit",
          handle_release },
        { 0 },
    };
    Arguments arguments = { 0 };
    Options options;

    int r = options_parse(&options, LIMITER_NAME,
                          "Limits the memory of apps by their state, and freezes cached ones.", extras,
                          &arguments, argc, argv);
    if (r <= 0)
        return r < 0 ? EXIT_USAGE : EXIT_SUCCESS;
    if (options.reload)
        return reload_request(LIMITER_BUS_NAME, LIMITER_BUS_PATH, check_config, &options) < 0;
    if (options.check_config)
        return check_config(&options) < 0 ? EXIT_FAILURE : EXIT_SUCCESS;

    _cleanup_close_ int lock = daemon_lock_instance(LIMITER_NAME);
    if (lock == -EBUSY)
        return EXIT_FAILURE;

    if (arguments.release) {
        r = options.dry_run ? 0 : limiter_release_stored();
        if (r < 0)
            log_error_errno(r, "Cannot undo all that the limiter has left: %m");
        return r < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
    }

    return run(&options) < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
