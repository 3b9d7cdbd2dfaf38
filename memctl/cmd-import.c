#include <glob.h>
#include <sys/stat.h>

#include "import/earlyoom.h"
#include "import/oomd.h"
#include "shared/cli.h"

#define EARLYOOM_FILE "/etc/default/earlyoom"
#define OOMD_FILE "/systemd/oomd.conf"

/* The first that has a file of a name hides the others. */
static const char *const prefixes[] = { "/etc", "/run", "/usr/local/lib", "/usr/lib" };

static int import_file(const char *path, Output *output) {
    _cleanup_free_ char *text = NULL;
    Problem problem = { 0 };

    int r = text_load(path, &text, &problem);
    if (r < 0)
        return log_error_errno(r, "%s", problem.text);

    bool is_oomd = strstr(text, "[OOM]") || (strstr(path, "oomd.conf") && !strstr(text, "EARLYOOM_ARGS"));
    if (!is_oomd && !strstr(text, "EARLYOOM_ARGS") && !streq(basename(path), "earlyoom"))
        return log_error_errno(-EINVAL, "%s has neither EARLYOOM_ARGS nor a section [OOM].", path);

    fputc('\n', output->file);
    output_comment(output, "From %s", path);
    r = (is_oomd ? import_oomd : import_earlyoom)(path, text, output, &problem);
    return r < 0 ? log_error_errno(r, "%s", problem.text) : 0;
}

static int by_base_name(const void *a, const void *b) {
    return strcmp(basename(*(char *const *) a), basename(*(char *const *) b));
}

/* Adds the files that match under any prefix, in the order in which systemd reads them. A link to /dev/null
 * hides a file too. */
static void find_files(const char *pattern, glob_t *found) {
    size_t first = found->gl_pathc;
    char path[PATH_MAX];

    FOREACH_ARRAY(prefix, prefixes, ELEMENTSOF(prefixes)) {
        glob_t here;

        snprintf(path, sizeof path, "%s%s", *prefix, pattern);
        if (glob(path, 0, NULL, &here) == 0)
            FOREACH_ARRAY(file, here.gl_pathv, here.gl_pathc) {
                bool hidden = false;

                for (size_t i = first; i < found->gl_pathc; i++)
                    hidden |= by_base_name(&found->gl_pathv[i], file) == 0;
                if (!hidden)
                    (void) glob(*file, GLOB_NOESCAPE | (found->gl_pathc > 0 ? GLOB_APPEND : 0), NULL, found);
            }
        globfree(&here);
    }
    if (found->gl_pathc > first)
        qsort(found->gl_pathv + first, found->gl_pathc - first, sizeof(char *), by_base_name);
}

static int import_installed(Output *output) {
    _cleanup_(globfree) glob_t found = { 0 };
    struct stat st;
    int r = 0;

    (void) glob(EARLYOOM_FILE, 0, NULL, &found);
    find_files(OOMD_FILE, &found);
    find_files(OOMD_FILE ".d/*.conf", &found);
    if (found.gl_pathc == 0)
        return log_error_errno(-ENOENT,
                               "There is neither " EARLYOOM_FILE " nor /etc" OOMD_FILE " to import.");

    for (size_t i = 0; r >= 0 && i < found.gl_pathc; i++)
        if (stat(found.gl_pathv[i], &st) < 0 || !S_ISCHR(st.st_mode))
            r = import_file(found.gl_pathv[i], output);
    return r;
}

/* Prints nothing after an error, so that half of a configuration is never taken for the whole. */
static int run(Cli *cli, int argc, char *argv[]) {
    _cleanup_free_ char *text = NULL;
    size_t size;

    Output output = { .file = open_memstream(&text, &size) };
    if (!output.file)
        return log_error_errno(-ENOMEM, "%m");

    output_comment(&output, "Settings for lmkd, made by 'memctl import'.");
    output_comment(&output, "lmkd honours a unit's ManagedOOMPreference= as it is, and guards every unit "
                            "without ManagedOOMSwap=");
    output_comment(&output, "or ManagedOOMMemoryPressure=.");

    int r = argc == 1 ? import_installed(&output) : 0;
    for (int i = 1; r >= 0 && i < argc; i++)
        r = import_file(argv[i], &output);
    if (fclose(output.file) != 0 && r >= 0)
        r = log_error_errno(-ENOMEM, "%m");
    if (r < 0)
        return r;

    fputs(text, stdout);
    if (output.n_unmatched > 0 && !isatty(STDOUT_FILENO))
        log_notice("Options without a counterpart: %u. The comments in the output name them.",
                   output.n_unmatched);
    return 0;
}

const Command command_import = {
    .name = "import",
    .arguments = "[FILE]...",
    .summary = "Translate the settings of earlyoom and systemd-oomd for lmkd",
    .details = "Without a file, it reads " EARLYOOM_FILE ", and oomd.conf with its drop-ins.\n"
               "It changes nothing. A comment names each option that has no counterpart, and says why.\n\n"
               "Examples:\n"
               "  memctl import\n"
               "  memctl import | sudo tee /etc/memwarden/lmkd.conf\n",
    .max_arguments = ANY_ARGUMENTS,
    .run = run,
};
