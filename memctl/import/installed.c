#include "import/installed.h"

#include <glob.h>

#include "base/log.h"
#include "config/conf-files.h"
#include "import/earlyoom.h"
#include "import/oomd.h"

#define EARLYOOM_FILE "/etc/default/earlyoom"

static const char *const systemd_roots[] = { "/etc/systemd",     "/run/systemd", "/usr/local/lib/systemd",
                                             "/usr/lib/systemd", "/lib/systemd", NULL };

int import_file(const char *path, LmkdConf *conf) {
    _cleanup_free_ char *text = NULL;
    Problem problem = { 0 };

    int r = text_load(path, &text, &problem);
    if (r < 0)
        return log_error_errno(r, "%s", problem.text);

    bool is_earlyoom =
        strstr(text, EARLYOOM_VARIABLE) || (strstr(text, "[Service]") && strstr(text, "earlyoom"));
    bool is_oomd = strstr(text, "[OOM]") || (strstr(path, "oomd.conf") && !is_earlyoom);
    if (!is_oomd && !is_earlyoom && !streq(path_name(path), "earlyoom"))
        return log_error_errno(-EINVAL,
                               "%s has neither " EARLYOOM_VARIABLE ", nor a command for earlyoom, nor a "
                               "section [OOM].",
                               path);

    fputc('\n', conf->file);
    lmkd_conf_comment(conf, "From %s", path);
    r = (is_oomd ? import_oomd : import_earlyoom)(path, text, conf, &problem);
    return r < 0 ? log_error_errno(r, "%s", problem.text) : 0;
}

static int read_part(ServiceCommand *command, const char *path, __typeof__(service_command_read_unit) *read,
                     LmkdConf *conf, Problem *problem) {
    _cleanup_free_ char *text = NULL;

    int r = text_load(path, &text, problem);
    if (r < 0)
        return r;
    lmkd_conf_comment(conf, "From %s", path);
    return read(command, path, text);
}

static int read_environment(ServiceCommand *command, const char *pattern, LmkdConf *conf, Problem *problem) {
    _cleanup_(globfree) glob_t found = { 0 };
    int r = 0;

    (void) glob(pattern + (pattern[0] == '-'), 0, NULL, &found);
    for (size_t i = 0; r >= 0 && i < found.gl_pathc; i++)
        r = read_part(command, found.gl_pathv[i], service_command_read_environment, conf, problem);
    return r;
}

/* A unit that is masked counts all the same, since that is how one turns it off before or after the import.
 * Returns whether there is anything of earlyoom's. */
static int import_earlyoom_unit(LmkdConf *conf, Problem *problem) {
    _cleanup_(service_command_done) ServiceCommand command = { .variable = EARLYOOM_VARIABLE };
    _cleanup_(conf_files_done) ConfFiles files = { 0 };
    int r = 0;

    for (const char *const *root = systemd_roots; r >= 0 && *root && files.n == 0; root++)
        r = conf_files_add(&files, (const char *[]){ *root, NULL }, "system/earlyoom.service", problem);

    bool has_unit = files.n > 0;
    if (r < 0 || (!has_unit && !file_is_present(EARLYOOM_FILE)))
        return r;
    fputc('\n', conf->file);

    r = conf_files_add(&files, systemd_roots, "system/earlyoom.service.d/*.conf", problem);
    for (size_t i = 0; r >= 0 && i < files.n; i++)
        r = read_part(&command, files.paths[i], service_command_read_unit, conf, problem);
    if (r >= 0 && !has_unit)
        r = read_environment(&command, EARLYOOM_FILE, conf, problem);
    for (size_t i = 0; r >= 0 && i < command.environment_files.n; i++)
        r = read_environment(&command, command.environment_files.words[i], conf, problem);

    if (r >= 0)
        r = import_earlyoom_service(&command, conf, problem);
    return r < 0 ? r : 1;
}

int import_installed(LmkdConf *conf) {
    _cleanup_(conf_files_done) ConfFiles settings = { 0 }, rules = { 0 };
    Problem problem = { 0 };
    int r, has_earlyoom = import_earlyoom_unit(conf, &problem);

    if ((r = has_earlyoom) < 0 || (r = conf_files_add(&settings, systemd_roots, "oomd.conf", &problem)) < 0 ||
        (r = conf_files_add(&settings, systemd_roots, "oomd.conf.d/*.conf", &problem)) < 0 ||
        (r = conf_files_add(&rules, systemd_roots, "oomd/rules.d/*", &problem)) < 0)
        return log_error_errno(problem_set(&problem, r, "%m"), "%s", problem.text);
    if (!has_earlyoom && settings.n + rules.n == 0)
        return log_error_errno(-ENOENT,
                               "There is neither " EARLYOOM_FILE " nor /etc/systemd/oomd.conf to import.");

    for (size_t i = 0; r >= 0 && i < settings.n; i++)
        r = import_file(settings.paths[i], conf);
    FOREACH_ARRAY(path, rules.paths, rules.n) {
        fputc('\n', conf->file);
        lmkd_conf_unmatched(conf, *path,
                            "lmkd does not read the rule sets of rules.d, or OOMRules=. Give such a unit "
                            "ManagedOOMMemoryPressure=kill, or a rule in apps.d.");
    }
    return r;
}
