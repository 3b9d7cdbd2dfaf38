#include "daemon/options.h"

#include <getopt.h>
#include <stdio.h>

#include "base/log.h"

#define EXTRAS_MAX 8

enum {
    OPTION_VERSION = 0x100,
    OPTION_CONFIG,
    OPTION_DRY_RUN,
    OPTION_CHECK_CONFIG,
    OPTION_RELOAD,
    OPTION_EXTRA
};

static void print_help(const char *program, const char *summary, const ExtraOption *extras) {
    printf("%s [OPTION]...\n\n%s\n\n"
           "  -h, --help               Show this help\n"
           "      --version            Show the version\n"
           "      --config FILE        Read FILE instead of the usual configuration\n"
           "      --check-config       Print the effective settings; exit with 1 on an error\n"
           "      --reload             Have the running daemon read its settings again; exit with 1 on an "
           "error\n"
           "      --dry-run            Log what would be done, and leave processes alone\n",
           program, summary);

    for (const ExtraOption *o = extras; o && o->name; o++) {
        char usage[64];

        snprintf(usage, sizeof usage, "%s %s", o->name, o->argument ? o->argument : "");
        printf("      --%-18s %s\n", usage, o->help);
    }
}

int options_parse(Options *ret, const char *program, const char *summary, const ExtraOption *extras,
                  void *userdata, int argc, char *argv[]) {
    struct option table[6 + EXTRAS_MAX + 1] = {
        { "help", no_argument, NULL, 'h' },
        { "version", no_argument, NULL, OPTION_VERSION },
        { "config", required_argument, NULL, OPTION_CONFIG },
        { "dry-run", no_argument, NULL, OPTION_DRY_RUN },
        { "check-config", no_argument, NULL, OPTION_CHECK_CONFIG },
        { "reload", no_argument, NULL, OPTION_RELOAD },
    };

    for (int i = 0; extras && extras[i].name && i < EXTRAS_MAX; i++)
        table[6 + i] = (struct option){ extras[i].name, extras[i].argument ? required_argument : no_argument,
                                        NULL, OPTION_EXTRA + i };

    *ret = (Options){ 0 };
    log_open(program);

    for (int c; (c = getopt_long(argc, argv, "h", table, NULL)) >= 0;)
        switch (c) {
        case 'h':
            print_help(program, summary, extras);
            return 0;
        case OPTION_VERSION:
            printf("%s (Memwarden) " PROJECT_VERSION "\n", program);
            return 0;
        case OPTION_CONFIG:
            ret->config = optarg;
            break;
        case OPTION_DRY_RUN:
            ret->dry_run = true;
            break;
        case OPTION_RELOAD:
            ret->reload = true;
            break;
        case OPTION_CHECK_CONFIG:
            ret->check_config = true;
            log_set_journal(false); /* its findings are its output */
            break;
        default:
            if (c < OPTION_EXTRA || !extras || extras[c - OPTION_EXTRA].handle(optarg, userdata) < 0)
                return log_error_errno(-EINVAL, "See '%s --help'.", program);
        }

    if (optind < argc)
        return log_error_errno(-EINVAL, "Unexpected argument '%s'. See '%s --help'.", argv[optind], program);
    return 1;
}
