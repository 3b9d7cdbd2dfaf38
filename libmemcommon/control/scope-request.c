#include "control/scope-request.h"

#include <stdio.h>
#include <sys/stat.h>

#include "control/unit-facts.h"
#include "kernel/process-tree.h"

/* A namespace's root is the cgroup in which it was made, and the process would be outside that. */
static bool has_own_cgroup_namespace(pid_t pid) {
    struct stat ours, theirs;
    char path[48];

    snprintf(path, sizeof path, "/proc/%d/ns/cgroup", pid);
    return stat("/proc/self/ns/cgroup", &ours) == 0 && stat(path, &theirs) == 0 &&
           ours.st_ino != theirs.st_ino;
}

/* Fails if the unit needs the process where it is. */
static int check_unit(const ScopeRequest *request, const UnitFacts *unit, Problem *problem) {
    const char *name = request->place->unit;

    if (request->place->delegated || unit->delegated || has_own_cgroup_namespace(request->process->pid))
        return problem_set(problem, -EPERM, "it shares a cgroup that is not systemd's to rearrange");
    if (unit->in_transition || unit->frozen)
        return problem_set(problem, -EAGAIN, "%s is %s", name,
                           unit->frozen ? "frozen" : "starting, reloading or stopping");
    if (unit->children_notify)
        return problem_set(problem, -EPERM, "%s has NotifyAccess=all, and would no longer hear it", name);
    if (endswith(name, ".service") && (unit->main_pid == 0 || unit->ends_with_cgroup))
        return problem_set(problem, -EPERM, "%s runs only while processes are left in it", name);
    if (unit->restricted)
        return problem_set(problem, -EPERM, "it would escape %s= of %s", unit->restricted, name);
    return 0;
}

static int append_pids(const ScopeRequest *request, sd_bus_message *call) {
    _cleanup_(process_tree_done) ProcessTree tree = { 0 };
    int r;

    if ((r = process_tree_init(&tree)) < 0 ||
        (r = process_tree_collect(&tree, request->cgroup, request->process->pid)) < 0 ||
        (r = process_verify(request->process)) < 0 || (r = unit_property_open_array(call, "PIDs", "au")) < 0)
        return r;

    r = sd_bus_message_append(call, "u", (uint32_t) request->process->pid);
    FOREACH_ARRAY(m, tree.members, tree.n)
        if (r >= 0 && m->descends && m->pid != request->process->pid)
            r = sd_bus_message_append(call, "u", (uint32_t) m->pid);
    return r < 0 ? r : unit_property_close_array(call);
}

static int append_identity(const ScopeRequest *request, const UnitFacts *old, sd_bus_message *call) {
    const char *unit = request->place->unit;
    char description[NAME_MAX + 64];

    snprintf(description, sizeof description, "Process %d of %s", request->process->pid,
             unit[0] ? unit : request->place->slice);
    int r = sd_bus_message_append(call, "(sv)(sv)(sv)(sv)", "Description", "s", description, "Slice", "s",
                                  request->place->slice, "MemoryAccounting", "b", true, "CollectMode", "s",
                                  "inactive-or-failed");
    if (r < 0 || !old->kills_children)
        return r;

    /* A service that ends takes its children along. A scope ends by itself once it is empty, which the
     * process would have prevented, so there only a stop on request counts. */
    return sd_bus_message_append(call, "(sv)", endswith(unit, ".service") ? "BindsTo" : "PartOf", "as", 1,
                                 unit);
}

/* systemd passes a unit's restart on to what is bound to it, but a scope cannot be restarted and is skipped.
 * So a service without a process takes the restart in its place, and stops the scope. It ends with the scope.
 */
static int append_stop_unit(const ScopeRequest *request, const char *stop_unit, sd_bus_message *call) {
    const UnitPlace *place = request->place;

    /* clang-format off */
    return sd_bus_message_append(call, "a(sa(sv))", 1, stop_unit, 8,
        "Description", "s", "Ends a moved process when its old unit restarts",
        "DefaultDependencies", "b", false,
        "CollectMode", "s", "inactive-or-failed",
        "RemainAfterExit", "b", true,
        "BindsTo", "as", 1, request->scope,
        "PartOf", "as", 1, place->unit,
        "After", "as", 1, place->unit,
        "ExecStop", "a(sasb)", 1, "systemctl",
            5, "systemctl", place->under_user ? "--user" : "--system", "--quiet", "stop", request->scope, true);
    /* clang-format on */
}

int scope_request_append(const ScopeRequest *request, sd_bus_message *properties, sd_bus_message *call,
                         Problem *problem) {
    char stop_unit[NAME_MAX + 1];
    UnitFacts old = { 0 };
    int r;

    if ((r = sd_bus_message_append(call, "ss", request->scope, "fail")) < 0 ||
        (r = sd_bus_message_open_container(call, 'a', "(sv)")) < 0 ||
        (properties && (r = unit_facts_read(properties, call, &old)) < 0))
        return r;
    if (old.main_pid == request->process->pid)
        return 0;
    /* Outside any unit, the process is directly in a slice or the root, and the scope will be below that. */
    if ((r = check_unit(request, &old, problem)) < 0 ||
        (properties && (r = cgroup_settings_append(request->cgroup, old.settings, call, problem)) < 0))
        return r;

    bool stops_with_service = old.kills_children && endswith(request->place->unit, ".service");
    snprintf(stop_unit, sizeof stop_unit, "%.*s-tether.service", (int) strcspn(request->scope, "."),
             request->scope);
    if ((r = append_identity(request, &old, call)) < 0 || (r = append_pids(request, call)) < 0 ||
        (stops_with_service && (r = sd_bus_message_append(call, "(sv)", "Wants", "as", 1, stop_unit)) < 0) ||
        (r = sd_bus_message_close_container(call)) < 0)
        return r;

    r = stops_with_service ? append_stop_unit(request, stop_unit, call)
                           : sd_bus_message_append(call, "a(sa(sv))", 0);
    return r < 0 ? r : 1;
}
