/* Our daemons, their configuration, and the programs that would compete with them. */
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include "base/constants.h"
#include "base/fileio.h"
#include "bus/overview.h"
#include "bus/systemd.h"
#include "daemon/command-line.h"
#include "doctor/checkup.h"
#include "kernel/cgroup.h"
#include "kernel/procfs.h"

#define REMEDY_MAX 160

typedef struct OtherKiller {
    const char *comm, *unit;
    Severity severity;
    const char *effect;
    bool importable;
} OtherKiller;

#define KILLS_TOO "It kills by rules of its own, so one shortage can cost two apps."

static const OtherKiller other_killers[] = {
    { "earlyoom", "earlyoom.service", SEVERITY_PROBLEM, KILLS_TOO, true },
    { "nohang", "nohang.service", SEVERITY_PROBLEM, KILLS_TOO },
    { "oomd", "oomd.service", SEVERITY_PROBLEM, KILLS_TOO },
    { "systemd-oomd", "systemd-oomd.service", SEVERITY_ADVICE,
      "If 'oomctl' lists any cgroup, it kills there, and takes an app that is held at its limit for a "
      "shortage.",
      true },
    { "low-memory-moni", "low-memory-monitor.service", SEVERITY_ADVICE,
      "Apps get its warnings in place of lmkd's, which come in step with the kills." },
};

static void check_other_killers(Checkup *c) {
    _cleanup_(dir_scan_close) DirScan scan = DIR_SCAN_NULL;
    bool seen[ELEMENTSOF(other_killers)] = { 0 }, any = false;

    if (dir_scan_open(&scan, AT_FDCWD, "/proc") < 0)
        return;
    for (pid_t pid; (pid = dir_scan_next_pid(&scan)) > 0;) {
        char cgroup[CGROUP_PATH_MAX], unit[NAME_MAX + 1] = "", remedy[REMEDY_MAX];
        ProcStat stat;

        if (proc_read_stat(pid, &stat) < 0 || stat.kernel_thread || stat.exiting)
            continue;
        if (proc_read_cgroup(pid, cgroup, sizeof cgroup) >= 0)
            cgroup_unit_name(cgroup, unit, sizeof unit);

        for (size_t i = 0; i < ELEMENTSOF(other_killers); i++) {
            const OtherKiller *rival = &other_killers[i];
            bool in_its_unit = streq(unit, rival->unit);

            if (seen[i] || (!in_its_unit && !streq(stat.name, rival->comm)))
                continue;
            any = seen[i] = true;
            const char *import =
                rival->importable ? "'memctl import' translates its settings for lmkd. " : "";
            if (in_its_unit)
                snprintf(remedy, sizeof remedy, "%sRun 'systemctl mask --now %s'.", import, unit);
            else
                snprintf(remedy, sizeof remedy, "%sStop it. 'systemctl status %d' shows what started it.",
                         import, pid);
            checkup_add(c, "rivals", rival->severity, remedy, "%s is running as process %d. %s",
                        in_its_unit ? unit : stat.name, pid, rival->effect);
        }
    }
    if (!any)
        checkup_add(c, "rivals", SEVERITY_OK, NULL, "No other memory killer is running.");
}

/* Gives "" if systemd cannot be asked. */
static void unit_state(sd_bus *bus, const char *daemon, const char *property, char *ret, size_t size) {
    _cleanup_free_ char *state = NULL;
    char unit[NAME_MAX];

    snprintf(unit, sizeof unit, "%s.service", daemon);
    if (bus)
        (void) unit_get_string(bus, unit, property, &state);
    string_copy(ret, size, state ?: "");
}

/* A device may do without pmgd or memlimiterd by choice, but not by accident, and never without lmkd. */
static void check_absent(Checkup *c, const DaemonView *view) {
    const char *name = view->service->daemon;
    Severity by_choice = view->service == &service_lmkd ? SEVERITY_PROBLEM : SEVERITY_ADVICE;
    char load[32], active[32], remedy[REMEDY_MAX];

    unit_state(c->cli->bus, name, "LoadState", load, sizeof load);
    unit_state(c->cli->bus, name, "ActiveState", active, sizeof active);
    /* A unit that is there without its program fails at each start. */
    if (view->left_out && !streq(load, "loaded"))
        checkup_add(c, name, SEVERITY_OK, NULL, "It is not installed. The rest works without it.");
    else if (view->left_out)
        checkup_add(c, name, SEVERITY_PROBLEM, "Install the program, or remove the unit.",
                    "There is a %s.service, but no " SBINDIR "/%s.", name, name);
    else if (!active[0])
        checkup_add(c, name, by_choice, "Check that systemd and the system bus are running.",
                    "It cannot be reached, and neither can systemd.");
    else if (streq(load, "not-found"))
        checkup_add(c, name, by_choice, "Install Memwarden's units, and run 'systemctl daemon-reload'.",
                    "There is no %s.service.", name);
    else if (streq(active, "inactive")) {
        bool masked = streq(load, "masked");

        snprintf(remedy, sizeof remedy, "%s 'systemctl start %s'.", masked ? "Unmask it, and run" : "Run",
                 name);
        checkup_add(c, name, by_choice, remedy, "%s.service is %s.", name, masked ? "masked" : "not running");
    } else {
        snprintf(remedy, sizeof remedy, "Read 'journalctl -b -u %s', then run 'systemctl restart %s'.", name,
                 name);
        checkup_add(c, name, SEVERITY_PROBLEM, remedy, "It does not answer on the bus, and its unit is %s.",
                    active);
    }
}

/* A daemon of an earlier release lacks the property. */
static void check_capacity(Checkup *c, const Service *service) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *reply = NULL;
    const char *text;

    if (client_try_property(c->cli, service, "CapacityExceeded", &reply, NULL) < 0)
        return;
    while (sd_bus_message_read(reply, "s", &text) > 0)
        checkup_add(c, service->daemon, SEVERITY_ADVICE,
                    "Find the program that needs so many. The unit's journal says when it first happened.",
                    "%s", text);
}

static void check_running(Checkup *c, const DaemonView *view) {
    const Record *status = &view->status;
    const char *name = view->service->daemon, *version = record_get_string(status, "Version");
    const char *config_error = record_get_string(status, "ConfigError");
    size_t before = c->findings.n;

    if (record_get_u64(status, "DryRun") || record_get_u64(status, "dry_run"))
        checkup_add(
            c, name, SEVERITY_ADVICE,
            "Once you trust what it logs, take dry_run out of memwarden.conf, or --dry-run out of its unit.",
            "It runs dry, and protects nothing.");
    if (!streq(version, PROJECT_VERSION))
        checkup_add(c, name, SEVERITY_ADVICE, "Run 'systemctl restart memwarden.target'.",
                    "It is version %s, and memctl is " PROJECT_VERSION ".", version);
    if (config_error[0])
        checkup_add(c, name, SEVERITY_PROBLEM, "Correct the file, and reload the unit.",
                    "It started without its configuration: %s", config_error);
    if (record_get_string(status, "writeback_error")[0])
        checkup_add(c, name, SEVERITY_ADVICE, "Check zram's backing device, or make it larger.",
                    "Its last writeback from zram failed: %s.", record_get_string(status, "writeback_error"));
    if (record_find(status, "enabled") && !record_get_u64(status, "enabled"))
        checkup_add(c, name, SEVERITY_ADVICE,
                    "If apps should have limits, remove that cause and reload the unit.",
                    "It limits nothing: %s", record_get_string(status, "disabled_reason"));
    else if (record_get_u64(status, "under_min_uid") > 0)
        checkup_add(c, name, SEVERITY_ADVICE,
                    "Lower min_uid in " MEMWARDEN_CONFIG_DIR
                    "/memlimiterd.conf, and run 'systemctl reload memlimiterd'.",
                    "Declared apps under min_uid=%" PRIu64
                    " get a score, but are neither limited nor frozen. "
                    "There are %" PRIu64 " now.",
                    record_get_u64(status, "min_uid"), record_get_u64(status, "under_min_uid"));

    for (size_t i = 0; i < view->list.n; i++) {
        const Record *process = &view->list.records[i];
        const char *error =
            record_get_string(process, view->service == &service_pmgd ? "last_error" : "error");
        const char *target = record_get_string(process, "target_cmd");

        if (error[0])
            checkup_add(c, name, SEVERITY_ADVICE, "Remove that cause. The unit's journal has the details.",
                        "%s: %s", target[0] ? target : record_get_string(process, "name"), error);
    }
    if (c->findings.n == before)
        checkup_add(c, name, SEVERITY_OK, NULL, "It is running.");
}

/* Returns whether the check failed, with the last line of stderr: after any warnings, that is the error. */
static int run_config_check(const char *daemon, char *ret_line, size_t size) {
    _cleanup_close_ int errors = memfd_create("errors", MFD_CLOEXEC),
                        null = open("/dev/null", O_WRONLY | O_CLOEXEC);
    char path[PATH_MAX], option[] = "--check-config", text[16 * KIB];
    int status;
    pid_t pid;

    if (errors < 0 || null < 0)
        return negative_errno();
    snprintf(path, sizeof path, SBINDIR "/%s", daemon);
    int r = process_spawn((char *[]){ path, option, NULL }, environ, (int[]){ -EBADF, null, errors }, &pid);
    if (r < 0)
        return r;
    if (waitpid(pid, &status, 0) < 0)
        return negative_errno();

    off_t end = lseek(errors, 0, SEEK_END);
    ssize_t n = pread(errors, text, sizeof text - 1, MAX(end - (off_t) sizeof text + 1, 0));
    if (n < 0)
        return negative_errno();
    text[n > 0 && text[n - 1] == '\n' ? n - 1 : n] = 0;
    const char *last = strrchr(text, '\n');
    string_copy(ret_line, size, last ? last + 1 : text);
    if (WIFSIGNALED(status))
        snprintf(ret_line, size, "'%s %s' was ended by signal %d.", daemon, option, WTERMSIG(status));
    else if (status != 0 && !ret_line[0])
        snprintf(ret_line, size, "'%s %s' failed with status %d.", daemon, option, WEXITSTATUS(status));
    return WIFEXITED(status) ? WEXITSTATUS(status) : EXIT_FAILURE;
}

/* Each daemon alone knows its files, so it is asked. That finds an error before the next start does. */
static void check_config(Checkup *c, const char *daemon) {
    char line[CLIENT_EXPLANATION_MAX] = "", remedy[REMEDY_MAX];

    int r = run_config_check(daemon, line, sizeof line);
    snprintf(remedy, sizeof remedy,
             "Edit the file until '%s --check-config' is content, and reload the unit.", daemon);
    if (r < 0)
        checkup_add(c, "config", SEVERITY_ADVICE, "Install it, if this device should have it.",
                    "Cannot run " SBINDIR "/%s: %s.", daemon, strerror(-r));
    else if (r == EXIT_NOPERMISSION && geteuid() != 0)
        checkup_add(c, "config", SEVERITY_ADVICE, "Run 'memctl doctor' as root.", "Not checked: %s", line);
    else if (r > 0 || line[0])
        checkup_add(c, "config", r > 0 ? SEVERITY_PROBLEM : SEVERITY_ADVICE, remedy, "%s", line);
    else
        checkup_add(c, "config", SEVERITY_OK, NULL, "The configuration of %s is valid.", daemon);
}

void checkup_services(Checkup *c) {
    _cleanup_(overview_done) Overview overview = { 0 };

    check_other_killers(c);
    /* These come first, since a daemon with full tables can take long over its list. */
    check_capacity(c, &service_lmkd);
    check_capacity(c, &service_pmgd);
    check_capacity(c, &service_limiter);
    (void) overview_read(c->cli, &overview);
    for (size_t i = 0; i < ELEMENTSOF(overview.daemons); i++)
        if (overview.daemons[i].running)
            check_running(c, &overview.daemons[i]);
        else
            check_absent(c, &overview.daemons[i]);
    for (size_t i = 0; i < ELEMENTSOF(overview.daemons); i++)
        if (!overview.daemons[i].left_out)
            check_config(c, overview.daemons[i].service->daemon);
}
