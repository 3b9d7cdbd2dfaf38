#include <stdio.h>

#include "log.h"
#include "manager.h"

static int print_setting(const char *key, const char *value, void *userdata) {
    printf("%s=%s\n", key, value);
    return 0;
}

static int check_config(const Options *options) {
    Problem problem = { 0 };
    Settings settings;

    int r = settings_load(&settings, options->config, &problem);
    if (r < 0)
        return log_error_errno(r, "%s", problem.text);
    return settings_foreach(&settings, print_setting, NULL);
}

int main(int argc, char *argv[]) {
    static Manager manager;

    int r = options_parse(&manager.options, "lmkd", "Kills the least important app before the device stalls.",
                          NULL, NULL, argc, argv);
    if (r <= 0)
        return r < 0 ? EXIT_USAGE : EXIT_SUCCESS;

    r = manager.options.check_config ? check_config(&manager.options) : manager_run(&manager);
    return r < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
