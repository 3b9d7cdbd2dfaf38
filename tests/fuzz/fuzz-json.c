/* pmgd's files. Each ignores the keys of the others, so one input is read as all four: targets, task
 * profiles, controllers and the history. Its targets can then use its profiles. */
#include "config/config.h"
#include "fuzz.h"
#include "state/history.h"

static void read_as_configuration(const char *path) {
    const ConfigSources sources = { .targets = path, .profiles = { &path, 1 }, .cgroups = { &path, 1 } };
    _cleanup_(config_done) Config config = { 0 };
    Problem problem = { 0 };

    require_explained(config_load(&config, &sources, &problem), &problem);
    (void) config_match(&config, "/usr/bin/indexer", 1000);

    FILE *nowhere = fopen("/dev/null", "we");
    require(nowhere);
    config_print(&config, nowhere);
    fclose(nowhere);
}

static void read_as_history(const char *path) {
    _cleanup_(history_done) KillHistory history = { .boot = { "this-boot", 1700000000 } };
    _cleanup_free_ char *text = NULL;

    history_load(&history, path);
    require(history_format(&history, &text) >= 0);
}

void fuzz_one(const char *data, size_t size) {
    const char *path = fuzz_file(data, size);

    read_as_configuration(path);
    read_as_history(path); /* last, since it moves a bad file aside */
}
