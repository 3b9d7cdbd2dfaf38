/* pmgd, the process memory guardian: holds named processes to their ceilings. */
#include "base/array.h"
#include "base/constants.h"
#include "base/log.h"
#include "bus.h"
#include "daemon/options.h"
#include "daemon/reload.h"
#include "manager.h"

typedef struct Arguments {
    ConfigSources sources;
    bool release, print;
} Arguments;

static void arguments_done(Arguments *arguments) {
    free(arguments->sources.profiles.paths);
    free(arguments->sources.cgroups.paths);
}

static int add_layer(Layers *layers, const char *path) {
    const char **slot = ARRAY_APPEND(layers->paths, layers->n);

    if (!slot)
        return -ENOMEM;
    *slot = path;
    return 0;
}

static int add_task_profiles(const char *path, void *userdata) {
    return add_layer(&((Arguments *) userdata)->sources.profiles, path);
}

static int add_cgroups(const char *path, void *userdata) {
    return add_layer(&((Arguments *) userdata)->sources.cgroups, path);
}

static int set_release(const char *unused, void *userdata) {
    ((Arguments *) userdata)->release = true;
    return 0;
}

static int check_config(const void *userdata) {
    const Arguments *arguments = userdata;
    _cleanup_(config_done) Config config = { 0 };
    Problem problem = { 0 };

    int r = config_load(&config, &arguments->sources, &problem);
    if (r < 0)
        return log_error_errno(r, "%s", problem.text);
    if (arguments->print)
        config_print(&config, stdout);
    return 0;
}

static int release(void) {
    int r = held_attributes_restore("pmgd");

    return r < 0 ? log_error_errno(r, "Cannot put back every limit: %m") : 0;
}

static const DaemonInfo info = {
    .name = "pmgd",
    .bus_name = PMGD_BUS_NAME,
    .bus_path = PMGD_BUS_PATH,
    .vtable = manager_vtable,
    .reload = manager_reload,
};

static int run(const ConfigSources *sources, bool dry_run) {
    _cleanup_(manager_freep) Manager *manager = NULL;

    int r = manager_new(&info, sources, dry_run, &manager);
    return r < 0 ? r : daemon_run(manager->context.daemon);
}

int main(int argc, char *argv[]) {
    static const ExtraOption extras[] = {
        { "task-profiles", "FILE", "Read task profiles from FILE; may be repeated", add_task_profiles },
        { "cgroups", "FILE", "Read FILE as a cgroups.json; may be repeated", add_cgroups },
        { "release", NULL, "Put back the limits of a pmgd that has died, and exit", set_release },
        { 0 },
    };
    _cleanup_(arguments_done) Arguments arguments = { 0 };
    Options options;

    int r = options_parse(&options, "pmgd", "Holds named processes to their memory ceilings.", extras,
                          &arguments, argc, argv);
    if (r <= 0)
        return r < 0 ? EXIT_USAGE : EXIT_SUCCESS;

    arguments.sources.targets = options.config;
    arguments.print = options.check_config;
    if (options.reload)
        return reload_request(PMGD_BUS_NAME, PMGD_BUS_PATH, check_config, &arguments) < 0;
    if (options.check_config)
        return check_config(&arguments) < 0 ? EXIT_FAILURE : EXIT_SUCCESS;

    _cleanup_close_ int lock = daemon_lock_instance("pmgd");
    if (lock == -EBUSY)
        return EXIT_FAILURE;
    r = arguments.release ? release() : run(&arguments.sources, options.dry_run);
    return r < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
