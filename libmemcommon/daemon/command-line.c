#include "daemon/command-line.h"

#include <getopt.h>
#include <signal.h>
#include <stdio.h>

#include "base/log.h"
#include "base/parse.h"
#include "daemon/footprint.h"

#define EXTRAS_MAX 8

enum {
    OPTION_HELP = 'h',
    OPTION_VERSION,
    OPTION_CONFIG,
    OPTION_EXTRA,
};

typedef struct CommandLine {
    Options options;
    int reload, release;
    int (*run)(void);
} CommandLine;

static int print_help(const DaemonProgram *p) {
    printf("%s [OPTION]...\n\n%s\n\n"
           "  -h, --help               Show this help\n"
           "      --version            Show the version\n"
           "      --config FILE        Read FILE instead of the usual configuration\n"
           "      --check-config       Print the effective settings; fail if they have an error\n"
           "      --reload             Have the running daemon read its settings again; fail if it cannot\n"
           "      --dry-run            Log what would be done, and leave processes alone\n"
           "      --release            %s\n",
           p->info.name, p->summary, p->release_help);

    for (const ExtraOption *o = p->extras; o && o->name; o++)
        printf("      --%s %-*s %s\n", o->name, 17 - (int) strlen(o->name), o->argument ?: "", o->help);
    return 0;
}

/* Returns 1 to go on, 0 after --help or --version, and -EINVAL after a usage error. */
static int parse(const DaemonProgram *p, void *userdata, int argc, char *argv[], CommandLine *ret) {
    int dry_run = false, check_config = false;
    struct option table[7 + EXTRAS_MAX + 1] = {
        { "help", no_argument, NULL, OPTION_HELP },
        { "version", no_argument, NULL, OPTION_VERSION },
        { "config", required_argument, NULL, OPTION_CONFIG },
        { "dry-run", no_argument, &dry_run, true },
        { "check-config", no_argument, &check_config, true },
        { "reload", no_argument, &ret->reload, true },
        { "release", no_argument, &ret->release, true },
    };

    for (int i = 0; p->extras && p->extras[i].name && i < EXTRAS_MAX; i++)
        table[7 + i] =
            (struct option){ p->extras[i].name, p->extras[i].argument != NULL, NULL, OPTION_EXTRA + i };

    for (int c; (c = getopt_long(argc, argv, "h", table, NULL)) >= 0;) {
        const ExtraOption *extra = c >= OPTION_EXTRA && p->extras ? &p->extras[c - OPTION_EXTRA] : NULL;

        if (c == OPTION_HELP)
            return print_help(p);
        if (c == OPTION_VERSION) {
            printf("%s (Memwarden) " PROJECT_VERSION "\n", p->info.name);
            return 0;
        }
        if (c == OPTION_CONFIG)
            ret->options.config = optarg;
        else if (extra && extra->run)
            ret->run = extra->run;
        else if (c != 0 && (!extra || extra->handle(optarg, userdata) < 0))
            return log_error_errno(-EINVAL, "See '%s --help'.", p->info.name);
    }
    if (optind < argc)
        return log_error_errno(-EINVAL, "Unexpected argument '%s'. See '%s --help'.", argv[optind],
                               p->info.name);

    ret->options.dry_run = dry_run;
    ret->options.check_config = check_config;
    return 1;
}

static int check_config(const DaemonProgram *p, const Options *options, void *userdata) {
    Problem problem = { 0 };

    int r = p->check_config(options, userdata, &problem);
    return r < 0 ? log_error_errno(r, "%s", problem.text) : 0;
}

static int call_reload(const char *bus_name, const char *bus_path, sd_bus_error *error) {
    _cleanup_(sd_bus_flush_close_unrefp) sd_bus *bus = NULL;
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *call = NULL;

    int r = sd_bus_open_system(&bus);
    if (r >= 0)
        r = sd_bus_message_new_method_call(bus, &call, bus_name, bus_path, bus_name, "Reload");
    if (r >= 0)
        r = sd_bus_message_set_auto_start(call, false);
    return r < 0 ? r : sd_bus_call(bus, call, 0, error, NULL);
}

/* Each unit's ExecReload=. Unlike a signal, a call learns whether the reload worked. Without a bus, the files
 * are checked here, and $MAINPID gets SIGHUP. */
static int request_reload(const DaemonProgram *p, const Options *options, void *userdata) {
    _cleanup_(sd_bus_error_free) sd_bus_error error = SD_BUS_ERROR_NULL;
    _cleanup_(process_close) Process daemon = PROCESS_NULL;
    uint64_t pid;

    int r = call_reload(p->info.bus_name, p->info.bus_path, &error);
    if (r >= 0)
        return 0;
    if (startswith(error.name ?: "", "org.memwarden.") || parse_u64(getenv("MAINPID") ?: "", &pid) < 0)
        return log_error_errno(r, "Cannot reload: %s", error.message ?: strerror(-r));

    r = check_config(p, options, userdata);
    if (r < 0)
        return r;
    r = process_open(&daemon, (pid_t) pid);
    if (r >= 0)
        r = process_signal(&daemon, SIGHUP);
    return r < 0 ? log_error_errno(r, "Cannot signal process %" PRIu64 ": %m", pid) : 0;
}

int daemon_main(const DaemonProgram *p, void *userdata, int argc, char *argv[]) {
    CommandLine c = { 0 };

    footprint_prepare();
    log_open(p->info.name);
    int r = parse(p, userdata, argc, argv, &c);
    if (r <= 0)
        return r < 0 ? EXIT_USAGE : EXIT_SUCCESS;
    r = p->run_instead ? p->run_instead(&c.options, userdata) : 0;
    if (r != 0)
        return r == -EDOM ? EXIT_USAGE : r < 0;
    if (c.reload)
        return request_reload(p, &c.options, userdata) < 0;
    if (c.options.check_config) {
        log_set_journal(false); /* its findings are its output */
        r = check_config(p, &c.options, userdata);
        return r == -EACCES ? EXIT_NOPERMISSION : r < 0;
    }
    if (c.run)
        return c.run() < 0;

    _cleanup_close_ int lock = daemon_lock_instance(p->info.name);
    if (lock == -EBUSY)
        return EXIT_FAILURE;
    if (!c.release)
        return p->run(&p->info, &c.options, userdata) < 0;
    r = c.options.dry_run ? 0 : p->release();
    if (r < 0)
        log_error_errno(r, "Cannot undo all that %s has left: %m", p->info.name);
    return r < 0;
}
