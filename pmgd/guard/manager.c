#include "guard/manager.h"

#include <systemd/sd-daemon.h>

#include "base/array.h"
#include "base/log.h"
#include "config/common-settings.h"
#include "kernel/memory-high.h"
#include "profiles/cpus.h"

#define WARNING_INTERVAL (60 * USEC_PER_SEC)
/* Bounds a walk over parents that change while we read them. */
#define ANCESTORS_MAX 64
/* So that the compaction of one process does not hold up the profiles of all others. */
#define STEP_THREADS 2
/* Each process whose smaps blocks holds one. */
#define SMAPS_THREADS 4

static Guard *find_guard(const Manager *m, pid_t pid) {
    for (Guard *g = m->guards; g; g = g->next)
        if (g->process.pid == pid && !g->unit)
            return g;
    return NULL;
}

static void remove_guard(Manager *m, Guard *guard) {
    if ((guard->killed || guard->kill_sequence) && process_has_exited(&guard->process))
        m->context.victim_gone_at = clock_usec(CLOCK_BOOTTIME);
    LIST_REMOVE(m->guards, guard);
    guard_free(guard);
}

static void on_guard_ended(Guard *guard, void *userdata) {
    Manager *m = userdata;

    log_debug("Target '%s' (%d) is gone", guard->target->command, guard->process.pid);
    if (!guard->unit)
        finder_expect_successor(m->finder);
    remove_guard(m, guard);
}

/* A forked worker has its parent's argv[0]. It counts towards its parent's ceiling: with one of its own, a
 * service could have any amount of memory by forking. */
static bool is_covered(const Manager *m, const Target *target, pid_t pid) {
    char cgroup[CGROUP_PATH_MAX];
    ProcStat stat;

    if (proc_read_cgroup(pid, cgroup, sizeof cgroup) < 0)
        return false;
    for (const Guard *g = m->guards; g; g = g->next)
        if (g->target == target && streq(g->cgroup, cgroup) && !process_has_exited(&g->process))
            return true;

    /* One that is still being placed will take its descendants along. */
    for (unsigned i = 0; i < ANCESTORS_MAX && proc_read_stat(pid, &stat) >= 0 && stat.ppid > 1; i++) {
        const Guard *g = find_guard(m, pid = stat.ppid);
        if (g && g->target == target && g->placement && streq(g->home, cgroup))
            return true;
    }
    return false;
}

static int add_guard(Manager *m, const Target *target, const FoundProcess *found) {
    size_t n = 0, n_of_uid = 0;
    Guard **end = &m->guards;

    for (; *end; end = &(*end)->next) {
        n += !(*end)->unit;
        n_of_uid += !(*end)->unit && (*end)->identity.uid == found->uid;
    }
    if (n >= GUARDS_MAX || n_of_uid >= GUARDS_PER_UID_MAX)
        return -EUSERS;

    return guard_new(&m->context, target, found, end);
}

/* An SELinux context is USER:ROLE:TYPE, with or without a level. AppArmor's label has another form. */
static bool read_selinux_domain(pid_t pid, char ret[static 128]) {
    char context[512];

    return proc_read_file(pid, "attr/current", context, sizeof context) > 0 &&
           sscanf(context, "%*[a-z0-9_]:%*[a-z0-9_]:%127[a-zA-Z0-9_]", ret) == 1;
}

static void on_found(const FoundProcess *found, void *userdata) {
    Manager *m = userdata;
    Target *target = config_match(&m->config, found->argv0, found->uid);

    if (!target || found->pid == 1 || found->pid == getpid() || find_guard(m, found->pid) ||
        is_covered(m, target, found->pid))
        return;

    int r = found->error < 0 ? found->error : add_guard(m, target, found);
    if (r >= 0)
        log_info("Guarding '%s' (%d), uid %u", target->command, found->pid, (unsigned) found->uid);
    if (r >= 0 && target->unguarded == found->pid)
        target->unguarded = 0;
    if (r >= 0 || r == -ESRCH)
        return;

    Problem problem = { 0 };
    char domain[128];
    if (r == -EUSERS)
        problem_set(&problem, r, "cannot guard process %d: the most is %d processes, and %d of one uid",
                    found->pid, GUARDS_MAX, GUARDS_PER_UID_MAX);
    else if (r == -EACCES && read_selinux_domain(found->pid, domain))
        problem_set(&problem, r,
                    "SELinux does not let pmgd watch the domain %s; add memwarden_pmgd_watch_domain(%s) to "
                    "the policy",
                    domain, domain);
    else if (r == -EACCES || r == -EPERM)
        problem_set(&problem, r, "cannot read /proc/%d: %m; does a security module forbid it?", found->pid);
    else
        problem_set(&problem, r, "cannot guard process %d: %m", found->pid);
    target->unguarded = found->pid;
    target->why_unguarded = problem;
    if (rate_limit_pass(&m->last_warning, now_usec(), WARNING_INTERVAL))
        log_warning("Target '%s': %s", target->command, problem.text);
}

static void on_executed(pid_t pid, void *userdata) {
    Guard *guard = find_guard(userdata, pid);

    if (guard)
        on_guard_ended(guard, userdata);
}

static bool has_ceiling(const char *unit, void *userdata) {
    const AppSettings settings = app_rules_get(&((const Manager *) userdata)->config.rules, unit);

    return app_settings_have_ceiling(&settings);
}

static int make_unit_target(const Manager *m, const char *unit, Target **ret) {
    const AppSettings settings = app_rules_get(&m->config.rules, unit);

    return app_settings_have_ceiling(&settings) ? target_new(unit, &settings, &m->config.profiles, ret)
                                                : -ENOENT;
}

static void on_unit_found(WatchedUnit *unit, void *userdata) {
    Manager *m = userdata;
    Guard **end = &m->guards;
    Target *target = NULL;

    while (*end)
        if (!(*end)->unit || !streq((*end)->home, unit->cgroup))
            end = &(*end)->next;
        else if ((*end)->process.pid == unit->main.pid && !process_has_exited(&(*end)->process))
            return;
        else
            remove_guard(m, *end);

    int r = make_unit_target(m, unit->name, &target);
    if (r >= 0)
        r = guard_new_for_unit(&m->context, target, unit, end);
    if (r >= 0)
        log_info("Guarding %s (%d)", unit->name, unit->main.pid);
    else
        target_free(target);
    if (r < 0 && r != -ESRCH)
        log_warning_errno(r, "Cannot guard %s: %m", unit->name);
}

static size_t count_ceilings(const Config *config) {
    size_t n = config->n_targets;

    FOREACH_ARRAY(rule, config->rules.rules, config->rules.n)
        n += app_settings_have_ceiling(&rule->settings);
    return n;
}

static void find_targets(Manager *m) {
    finder_restart(m->finder);
    (count_ceilings(&m->config) > m->config.n_targets ? unit_watch_refresh : unit_watch_done)(&m->units);
}

static void report_status(const Manager *m) {
    const char *lacking = count_ceilings(&m->config) > 0 ? cgroup_memory_controller_problem() : NULL;

    if (lacking)
        log_warning("Only anonymous limits are enforced: %s", lacking);

    if (m->config_problem.text[0])
        sd_notifyf(false, "STATUS=%s", m->config_problem.text);
    else if (lacking)
        sd_notifyf(false, "STATUS=Only anonymous limits are enforced: %s", lacking);
    else
        sd_notifyf(false, "STATUS=Targets: %zu%s", count_ceilings(&m->config),
                   m->context.dry_run ? " (dry run)" : "");
}

/* Returns false if nothing names it any more. */
static bool retarget(const Manager *m, Guard *g) {
    _cleanup_(target_freep) Target *old = NULL;
    Target *target = g->unit ? NULL : config_match(&m->config, g->identity.argv0, g->identity.uid);

    if (g->unit && make_unit_target(m, g->unit->command, &target) >= 0) {
        old = g->unit;
        g->unit = target;
    }
    if (target)
        guard_set_target(g, target);
    return target;
}

int manager_reload(void *userdata, Problem *problem) {
    _cleanup_(config_done) Config config = { 0 };
    Manager *m = userdata;

    int r = config_load(&config, m->sources, problem);
    if (r < 0)
        return r;

    common_settings_warn_of_dry_run(m->config.dry_run, config.dry_run);
    const Config old = m->config;
    m->config = config;
    config = old;
    m->config_problem = (Problem){ 0 };

    for (Guard *g = m->guards, *next; g; g = next) {
        next = g->next;
        if (!retarget(m, g))
            remove_guard(m, g);
    }
    find_targets(m);
    report_status(m);
    return 0;
}

static const FinderHandlers finder_handlers = { .found = on_found, .executed = on_executed };

int manager_new(const DaemonInfo *info, const ConfigSources *sources, bool dry_run, Manager **ret) {
    _cleanup_(manager_freep) Manager *m = malloc(sizeof(Manager));

    if (!m)
        return log_error_errno(-ENOMEM, "Cannot allocate the manager: %m");
    *m = (Manager){ .context = { .ended = on_guard_ended, .userdata = m }, .sources = sources };

    GuardContext *c = &m->context;
    c->margin = memory_high_margin(page_size(), cpus_possible(CPUS_DIRECTORY));

    int r = daemon_new(info, m, &c->daemon);
    if (r < 0)
        return r;

    if (config_load(&m->config, sources, &m->config_problem) < 0)
        log_error("%s; %s until that is mended and reloaded", m->config_problem.text,
                  count_ceilings(&m->config) > 0 ? "guarding with what is valid" : "guarding nothing");
    else if (count_ceilings(&m->config) == 0)
        log_info("No targets are configured");
    c->rules = &m->config.rules;
    c->dry_run = dry_run = dry_run || m->config.dry_run;

    r = dry_run ? 0 : held_attributes_new(c->daemon, &c->limits);
    if (r < 0)
        return log_error_errno(r, "Cannot set up the holding of cgroup attributes: %m");
    r = budget_new(c->daemon->event, dry_run, &c->budget);
    if (r < 0)
        return log_error_errno(r, "Cannot set up the count of kills: %m");
    r = worker_new(c->daemon->event, STEP_THREADS, &c->step_worker);
    if (r < 0)
        return log_error_errno(r, "Cannot set up the worker for task profiles: %m");
    r = worker_new(c->daemon->event, SMAPS_THREADS, &c->smaps_worker);
    if (r < 0)
        return log_error_errno(r, "Cannot set up the worker that reads smaps: %m");
    r = finder_new(c->daemon->event, &m->config, &finder_handlers, m, &m->finder);
    if (r < 0)
        return log_error_errno(r, "Cannot set up the search for targets: %m");

    m->units = (UnitWatch){ c->daemon->event, has_ceiling, on_unit_found, m };
    find_targets(m);
    report_status(m);
    *ret = TAKE_PTR(m);
    return 0;
}

Manager *manager_free(Manager *m) {
    if (!m)
        return NULL;

    finder_free(m->finder);
    unit_watch_done(&m->units);
    while (m->guards)
        remove_guard(m, m->guards);
    worker_free(m->context.step_worker);
    worker_free(m->context.smaps_worker);
    held_attributes_free(m->context.limits);
    budget_free(m->context.budget);
    config_done(&m->config);
    daemon_free(m->context.daemon);
    free(m);
    return NULL;
}
