/* memlimiterd: limits each app by the state that was declared for it, and freezes those that are cached. */
#include "api/bus.h"
#include "api/peers.h"
#include "apps/subscriber.h"
#include "base/constants.h"
#include "base/log.h"
#include "kernel/sysmem.h"

static int check_config(const Options *options, void *userdata, Problem *problem) {
    _cleanup_(settings_done) LimiterSettings settings = { 0 };
    MemInfo memory;

    int r = meminfo_read(&memory);
    if (r < 0)
        return problem_set(problem, r, "Cannot read the size of RAM: %m");

    r = settings_load(&settings, options->config, memory.total, problem);
    if (r >= 0 && options->check_config)
        settings_print(&settings);
    return r;
}

static int run(const DaemonInfo *info, const Options *options, void *userdata) {
    _cleanup_(limiter_freep) Limiter *limiter = NULL;

    int r = limiter_new(info, options, &limiter);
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
    static const DaemonProgram program = {
        .info = { LIMITER_NAME, LIMITER_BUS_NAME, LIMITER_BUS_PATH, limiter_vtable, limiter_reload },
        .summary = "Limits the memory of apps by their state, and freezes cached ones.",
        .release_help = "Thaw and unlimit what a limiter that is gone has left, and exit",
        .check_config = check_config,
        .release = limiter_release_stored,
        .run = run,
    };

    return daemon_main(&program, NULL, argc, argv);
}
