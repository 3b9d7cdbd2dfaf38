/* lmkd, the low memory killer. */
#include "api/arbitration.h"
#include "api/bus.h"
#include "api/low-memory-monitor.h"
#include "api/pressure-socket.h"
#include "api/reporter.h"
#include "api/socket-commands.h"
#include "base/log.h"
#include "config/load.h"
#include "kernel/score-mark.h"
#include "killer/killer.h"
#include "replay/command.h"

static int send_reinit(void) {
    return socket_commands_send(LMK_UPDATE_PROPS);
}

static int send_boot_completed(void) {
    return socket_commands_send(LMK_BOOT_COMPLETED);
}

static struct {
    const char *path;
    bool json;
} replay;

static int set_replay(const char *argument, void *userdata) {
    replay.path = argument;
    return 0;
}

static int set_json(const char *argument, void *userdata) {
    replay.json = true;
    return 0;
}

static int run_replay(const Options *options, void *userdata) {
    if (!replay.path)
        return replay.json ? log_error_errno(-EDOM, "--json goes with --replay. See 'lmkd --help'.") : 0;
    return replay_command(replay.path, options->config, replay.json) ?: 1;
}

static int check_config(const Options *options, void *userdata, Problem *problem) {
    Settings settings;

    int r = settings_load(&settings, options->config, problem);
    return r >= 0 && options->check_config ? settings_foreach(&settings, setting_print, NULL) : r;
}

static int release(void) {
    int marked = score_mark_open(), r = memory_low_restore();

    return r < 0 || marked == -ENOENT ? r : marked;
}

static int start_api(Manager *m) {
    int r = reporter_start(m);
    if (r < 0)
        return log_error_errno(r, "Cannot watch the kill path's reports: %m");
    r = arbitration_start(m);
    if (r < 0)
        return log_error_errno(r, "Cannot listen to pmgd: %m");
    r = make_room_start(m);
    if (r < 0)
        return log_error_errno(r, "Cannot listen to memlimiterd: %m");

    r = daemon_add_bus_hook(m->daemon, low_memory_monitor_add, NULL);
    if (r < 0)
        return log_error_errno(r, "Cannot offer low-memory warnings: %m");
    r = pressure_socket_new(m->daemon->event, &m->pressure_socket);
    if (r < 0)
        log_warning_errno(r, "Cannot serve every MEMORY_PRESSURE_WATCH client: %m");
    r = socket_commands_start(m);
    if (r < 0)
        log_warning_errno(r, "Cannot serve " LMKD_SOCKET_PATH ", so only the bus is open to clients: %m");
    return 0;
}

/* Each step logs its own failure. */
static int run(const DaemonInfo *info, const Options *options, void *userdata) {
    Manager *m = userdata;
    int r;

    m->options = *options;

    if ((r = daemon_new(info, m, &m->daemon)) < 0 || (r = manager_start(m)) < 0 || (r = start_api(m)) < 0 ||
        (r = killer_start(&m->shared)) < 0)
        return r;

    r = daemon_run(m->daemon);
    reporter_drain(m);
    manager_stop(m);
    return r;
}

int main(int argc, char *argv[]) {
    static const ExtraOption extras[] = {
        { "reinit", NULL, "Have the running lmkd read its settings again", .run = send_reinit },
        { "boot_completed", NULL, "Tell the running lmkd that the boot has finished",
          .run = send_boot_completed },
        { "replay", "FILE", "Judge a recording again, with its own settings or those of --config",
          set_replay },
        { "json", NULL, "Print the result of --replay as JSON", set_json },
        { 0 },
    };
    static const DaemonProgram program = {
        .info = { "lmkd", LMKD_BUS_NAME, LMKD_BUS_PATH, lmkd_vtable, manager_reload },
        .summary = "Kills the app that is using up memory before the device stalls.",
        .release_help = "Put back the soft limits and the score that a stopped lmkd left",
        .extras = extras,
        .check_config = check_config,
        .release = release,
        .run_instead = run_replay,
        .run = run,
    };
    static Manager manager;

    return daemon_main(&program, &manager, argc, argv);
}
