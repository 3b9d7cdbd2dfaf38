#include "api/bus.h"

#include "guard/breach.h"
#include "guard/manager.h"

static const char *phase_name(const Guard *g) {
    if (g->kill_sequence || g->killed)
        return "killing";
    if (g->watch.breach != BREACH_NONE)
        return "over-limit";
    if (g->placement)
        return "attaching";
    return g->watch.phase == WATCH_GRACE ? "grace" : g->watch.phase == WATCH_CHECK ? "checking" : "watching";
}

static const char *last_error(const Guard *g) {
    return g->error.text[0]        ? g->error.text
           : g->step_error.text[0] ? g->step_error.text
                                   : g->target->problem.text;
}

/* Returns 0 for a process that has just gone. */
static int append_guard(const Manager *m, const Guard *g, sd_bus_message *reply) {
    _cleanup_(record_done) Record record = { 0 };
    Victim facts;
    Sample sample;

    int r = victim_inspect(&facts, &g->process);
    if (r == -ESRCH)
        return 0;
    if (r < 0) /* it is listed all the same, for the sake of its error */
        facts = (Victim){ .pid = g->process.pid, .status.uid = g->identity.uid };
    if (guard_read_sample(g, &facts.status, &sample) < 0)
        sample = g->watch.last;
    else
        sample.anon = saturating_sub(sample.anon, g->lazy_free.bytes);

    victim_describe(&facts, &record);
    target_describe(g->target, m->context.budget, g->identity.uid, &sample, &record);
    record_set_string(&record, "phase", phase_name(g));
    record_set_string(&record, "last_error", last_error(g));
    r = record_append(&record, reply);
    return r < 0 ? r : 1;
}

static int append_absent(const Manager *m, const Target *target, sd_bus_message *reply) {
    _cleanup_(record_done) Record record = { 0 };

    victim_describe(&(Victim){ .status.uid = target->uid }, &record);
    target_describe(target, m->context.budget, target->uid,
                    &(Sample){ .high = plan_memory_high(target->plan) }, &record);
    record_set_string(&record, "phase", "absent");
    record_set_string(&record, "last_error", target->problem.text[0] ? target->problem.text : cgroup_memory_controller_problem() ?: "");
    return record_append(&record, reply);
}

/* Returns 0 if there is none, or it has gone. */
static int append_unguarded(const Manager *m, const Target *target, sd_bus_message *reply) {
    _cleanup_(record_done) Record record = { 0 };
    _cleanup_(process_close) Process process = PROCESS_NULL;

    if (process_open(&process, target->unguarded) == -ESRCH)
        return 0;
    if (process.fd < 0 || process_describe(&process, &record) < 0)
        victim_describe(&(Victim){ .pid = target->unguarded, .status.uid = target->uid }, &record);
    target_describe(target, m->context.budget, target->uid, &(Sample){ .high = CGROUP_UNLIMITED }, &record);
    record_set_string(&record, "phase", "unguarded");
    record_set_string(&record, "last_error", target->why_unguarded.text);

    int r = record_append(&record, reply);
    return r < 0 ? r : 1;
}

static int append_target(const Manager *m, const Target *target, sd_bus_message *reply) {
    bool present = false;

    for (const Guard *g = m->guards; g; g = g->next) {
        int r = g->target == target ? append_guard(m, g, reply) : 0;
        if (r < 0)
            return r;
        present |= r > 0;
    }

    int r = append_unguarded(m, target, reply);
    return r != 0 || present ? r : append_absent(m, target, reply);
}

/* A rule is listed by its units, or by itself while none of them runs. */
static int append_idle_rule(const Manager *m, const AppRule *rule, sd_bus_message *reply) {
    _cleanup_(target_freep) Target *target = NULL;

    for (const Guard *g = m->guards; g; g = g->next)
        if (g->unit && app_rule_matches(rule, g->unit->command))
            return 0;

    int r = target_new(rule->patterns, &rule->settings, &m->config.profiles, &target);
    return r < 0 ? r : append_absent(m, target, reply);
}

static int append_targets(void *userdata, sd_bus_message *reply) {
    const Manager *m = userdata;
    int r = 0;

    for (size_t i = 0; r >= 0 && i < m->config.n_targets; i++)
        r = append_target(m, &m->config.targets[i], reply);
    for (const Guard *g = m->guards; r >= 0 && g; g = g->next)
        r = g->unit ? append_guard(m, g, reply) : 0;
    FOREACH_ARRAY(rule, m->config.rules.rules, m->config.rules.n)
        if (r >= 0 && app_settings_have_ceiling(&rule->settings))
            r = append_idle_rule(m, rule, reply);
    return r;
}

static int method_list_targets(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    int r = access_check(&((Manager *) userdata)->context.daemon->callers, message, NULL, error);
    return r < 0 ? r : reply_list(message, append_targets, userdata);
}

PROPERTY_GETTER(property_config_error) {
    return sd_bus_message_append(reply, "s", ((Manager *) userdata)->config_problem.text);
}

PROPERTY_GETTER(property_dry_run) {
    return sd_bus_message_append(reply, "b", (int) ((Manager *) userdata)->context.dry_run);
}

const sd_bus_vtable manager_vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD_WITH_ARGS("ListTargets", SD_BUS_NO_ARGS, SD_BUS_RESULT("aa{sv}", targets),
                            method_list_targets, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_PROPERTY("ConfigError", "s", property_config_error, 0, 0),
    SD_BUS_PROPERTY("DryRun", "b", property_dry_run, 0, SD_BUS_VTABLE_PROPERTY_CONST),
    SD_BUS_SIGNAL_WITH_ARGS("LimitExceeded", SD_BUS_ARGS("u", pid, "s", name, "s", limit, "a{sv}", details),
                            0),
    SD_BUS_SIGNAL_WITH_ARGS("KillCalledOff", SD_BUS_ARGS("u", pid), 0),
    SD_BUS_SIGNAL_WITH_ARGS("Killed", SD_BUS_ARGS("u", pid, "s", name, "s", reason, "a{sv}", details), 0),
    SD_BUS_VTABLE_END,
};
