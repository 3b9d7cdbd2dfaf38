/* pmgd, the process memory guardian: holds named processes to their ceilings. */
#include "api/bus.h"
#include "base/array.h"
#include "base/constants.h"
#include "daemon/command-line.h"
#include "guard/manager.h"

static void sources_done(ConfigSources *sources) {
    free(sources->profiles.paths);
    free(sources->cgroups.paths);
}

static int add_layer(Layers *layers, const char *path) {
    const char **slot = ARRAY_APPEND(layers->paths, layers->n);

    if (!slot)
        return -ENOMEM;
    *slot = path;
    return 0;
}

static int add_task_profiles(const char *path, void *userdata) {
    return add_layer(&((ConfigSources *) userdata)->profiles, path);
}

static int add_cgroups(const char *path, void *userdata) {
    return add_layer(&((ConfigSources *) userdata)->cgroups, path);
}

static int check_config(const Options *options, void *userdata, Problem *problem) {
    _cleanup_(config_done) Config config = { 0 };
    ConfigSources *sources = userdata;

    sources->targets = options->config;
    int r = config_load(&config, sources, problem);
    if (r >= 0 && options->check_config)
        config_print(&config, stdout);
    return r;
}

static int release(void) {
    return held_attributes_restore("pmgd");
}

static int run(const DaemonInfo *info, const Options *options, void *userdata) {
    _cleanup_(manager_freep) Manager *manager = NULL;
    ConfigSources *sources = userdata;

    sources->targets = options->config;
    int r = manager_new(info, sources, options->dry_run, &manager);
    return r < 0 ? r : daemon_run(manager->context.daemon);
}

int main(int argc, char *argv[]) {
    static const ExtraOption extras[] = {
        { "task-profiles", "FILE", "Read task profiles from FILE; may be repeated", add_task_profiles },
        { "cgroups", "FILE", "Read FILE as a cgroups.json; may be repeated", add_cgroups },
        { 0 },
    };
    static const DaemonProgram program = {
        .info = { "pmgd", PMGD_BUS_NAME, PMGD_BUS_PATH, manager_vtable, manager_reload },
        .summary = "Holds named processes to their memory ceilings.",
        .release_help = "Put back the limits of a pmgd that has died, and exit",
        .extras = extras,
        .check_config = check_config,
        .release = release,
        .run = run,
    };
    _cleanup_(sources_done) ConfigSources sources = { 0 };

    return daemon_main(&program, &sources, argc, argv);
}
