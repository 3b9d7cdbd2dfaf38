#include "base/log.h"
#include "cli/cli.h"
#include "import/installed.h"

/* Prints nothing after an error, so that half of a configuration is never taken for the whole. */
static int run(Cli *cli, int argc, char *argv[]) {
    _cleanup_free_ char *text = NULL;
    size_t size;

    LmkdConf conf = { .file = open_memstream(&text, &size) };
    if (!conf.file)
        return log_error_errno(-ENOMEM, "%m");

    lmkd_conf_comment(&conf, "Settings for lmkd, made by 'memctl import'.");
    lmkd_conf_comment(
        &conf, "lmkd honours a unit's ManagedOOMPreference= and ManagedOOMMemoryPressure= as they are,");
    lmkd_conf_comment(&conf, "and guards every unit without ManagedOOMSwap=.");

    int r = argc == 1 ? import_installed(&conf) : 0;
    for (int i = 1; r >= 0 && i < argc; i++)
        r = import_file(argv[i], &conf);
    if (fclose(conf.file) != 0 && r >= 0)
        r = log_error_errno(-ENOMEM, "%m");
    if (r < 0)
        return r;

    fputs(text, stdout);
    if (conf.n_unmatched > 0 && !isatty(STDOUT_FILENO))
        log_notice("Options without a counterpart: %u. The comments in the output name them.",
                   conf.n_unmatched);
    return 0;
}

const Command command_import = {
    .name = "import",
    .arguments = "[FILE]...",
    .summary = "Translate the settings of earlyoom and systemd-oomd for lmkd",
    .details = "Without a file, it reads earlyoom.service and oomd.conf with their drop-ins, and the\n"
               "environment files of that unit.\n"
               "It changes nothing. A comment names each option that has no counterpart, and says why.\n\n"
               "Examples:\n"
               "  memctl import\n"
               "  memctl import | sudo tee /etc/memwarden/lmkd.conf\n",
    .max_arguments = ANY_ARGUMENTS,
    .run = run,
};
