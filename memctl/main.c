#include <signal.h>
#include <stdio.h>

#include "base/text.h"
#include "cli/arguments.h"
#include "daemon/command-line.h"

static const Command *const commands[] = {
    &command_status,  &command_candidates, &command_kills,   &command_procstats,      &command_monitor,
    &command_targets, &command_state,      &command_run,     &command_memory_limiter, &command_trim,
    &command_inhibit, &command_top,        &command_trace,   &command_record,         &command_report,
    &command_metrics, &command_doctor,     &command_meminfo, &command_procrank,       &command_showmap,
    &command_librank, &command_dmabuf,     &command_zram,    &command_import,         &command_wss,
#if ENABLE_DESKTOP
    &command_follow,
#endif
};

static void print_help(void) {
    puts("memctl [--json] COMMAND [ARGUMENT]...\n\nLook at and steer Memwarden, and see where the memory "
         "went.\n");
    for (size_t i = 0; i < ELEMENTSOF(commands); i++)
        printf("  %-15s %s\n", commands[i]->name, commands[i]->summary);
    puts("\n"
         "  --json          Print JSON, with sizes in bytes\n"
         "  --help          Show this help, or a command's\n"
         "  --version       Show the version\n"
         "\n"
         "Examples:\n"
         "  memctl candidates                     Who would be killed next?\n"
         "  memctl state player.service TOP       This app is in front now\n"
         "  memctl --json kills | jq '.[].name'");
}

static void print_command_help(const Command *c) {
    printf("memctl %s%s%s%s\n\n%s.\n\n%s", c->name, c->reads ? " [--json]" : "", c->arguments ? " " : "",
           c->arguments ?: "", c->summary, c->details);
}

static const Command *find_command(const char *name) {
    const char *names[ELEMENTSOF(commands)];

    for (size_t i = 0; i < ELEMENTSOF(commands); i++) {
        if (streq(commands[i]->name, name))
            return commands[i];
        names[i] = commands[i]->name;
    }

    if (streq(name, "follow")) {
        log_error("This memctl is built without 'follow' (the build option desktop).");
        return NULL;
    }

    const char *nearest = text_nearest(name, names, ELEMENTSOF(names), sizeof *names, 2);
    if (nearest)
        log_error("Unknown command '%s'. Did you mean '%s'?", name, nearest);
    else
        log_error("Unknown command '%s'. See 'memctl --help'.", name);
    return NULL;
}

static bool wants_color(void) {
    const char *no_color = getenv("NO_COLOR"), *terminal = getenv("TERM");

    return isatty(STDOUT_FILENO) && !(no_color && no_color[0]) && terminal && !streq(terminal, "dumb");
}

static int dispatch(Cli *cli, int argc, char *argv[]) {
    Flags flags = { 0 };

    argc = flags_take(&flags, argc, argv);
    if (flags.version) {
        puts("memctl (Memwarden) " PROJECT_VERSION);
        return 0;
    }
    if (argc > 0 ? streq(argv[0], "help") : flags.help) {
        print_help();
        return 0;
    }

    const Command *command = argc > 0 ? find_command(argv[0]) : &command_status;
    if (!command)
        return ERROR_USAGE;
    if (flags.help) {
        print_command_help(command);
        return 0;
    }
    if (argc > 0 && (argc - 1 < command->min_arguments || argc - 1 > command->max_arguments))
        return command_usage(command);
    if (flags.json && !command->reads)
        return log_error_errno(ERROR_USAGE, "'%s' has no --json.", command->name);

    /* getopt_long() puts argv[0] before its complaints, and "top: ..." would blame another program. */
    static char name[64];
    snprintf(name, sizeof name, "memctl %s", command->name);
    if (argc > 0)
        argv[0] = name;

    cli->json = flags.json;
    cli->color = !flags.json && wants_color();
    return command->run(cli, argc, argv);
}

int main(int argc, char *argv[]) {
    Cli cli = { 0 };

    log_open("memctl");
    log_set_journal(false);
    /* A service starts with SIGPIPE ignored. Dying of it is the quiet way to end when the reader has left. */
    signal(SIGPIPE, SIG_DFL);
    /* If this came to us ignored, our children would leave no status to collect. */
    signal(SIGCHLD, SIG_DFL);

    int r = dispatch(&cli, argc - 1, argv + 1);
    sd_bus_flush_close_unref(cli.bus);
    if ((fflush(stdout) != 0 || ferror(stdout)) && r >= 0)
        r = log_error_errno(negative_errno(), "Cannot write the output: %m");
    return r == ERROR_USAGE ? EXIT_USAGE : r < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
