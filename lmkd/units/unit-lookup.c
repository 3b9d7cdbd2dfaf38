#include "units/unit-lookup.h"

#include "base/constants.h"
#include "base/log.h"
#include "control/oom-result.h"

static void conclude(UnitLookup *lookup, int score) {
    unit_scores_answer(lookup->scores, lookup->inode, score);
    unit_lookup_done(lookup);
}

static int on_score(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    UnitLookup *lookup = userdata;
    int32_t score = 0;

    /* After a timeout or a lost connection it is worth asking again. Any other error would only recur. */
    if (sd_bus_message_is_method_error(reply, SD_BUS_ERROR_NO_REPLY) ||
        sd_bus_message_is_method_error(reply, SD_BUS_ERROR_TIMEOUT))
        conclude(lookup, -ETIMEDOUT);
    else {
        if (!sd_bus_message_is_method_error(reply, NULL))
            (void) sd_bus_message_read(reply, "v", "i", &score);
        conclude(lookup, CLAMP(score, 0, SCORE_MAX));
    }
    unit_lookup_advance(lookup);
    return 0;
}

/* Returns "" after an error. */
static const char *read_text(sd_bus_message *reply) {
    const char *text = "";

    if (!sd_bus_message_is_method_error(reply, NULL))
        (void) sd_bus_message_read(reply, "v", "s", &text);
    return text;
}

static int ask_next(UnitLookup *lookup, const char *property, sd_bus_message_handler_t handler) {
    char unit[NAME_MAX + 1];

    cgroup_unit_name(lookup->cgroup, unit, sizeof unit);

    int r = service_manager_get(&lookup->systemd, unit, property, handler, lookup);
    if (r < 0) {
        conclude(lookup, r);
        unit_lookup_advance(lookup);
    }
    return 0;
}

static int on_oom_policy(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    const char *policy = read_text(reply);
    UnitLookup *lookup = userdata;

    if (streq(policy, "kill") || (streq(policy, "stop") && lookup->restarts))
        (void) oom_policy_note(lookup->cgroup, streq(policy, "kill") ? OOM_POLICY_KILL : OOM_POLICY_STOP);
    return ask_next(lookup, "OOMScoreAdjust", on_score);
}

static int on_restart(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    const char *restart = read_text(reply);
    UnitLookup *lookup = userdata;

    if (streq(restart, "on-abort") && !lookup->dry_run)
        (void) oom_result_exempt(lookup->cgroup);

    /* With the memory controller, OOMPolicy=kill shows on the cgroup. */
    lookup->restarts =
        streq(restart, "always") || streq(restart, "on-failure") || streq(restart, "on-abnormal");
    if (!lookup->dry_run && (lookup->restarts || cgroup_memory_controller_problem()))
        return ask_next(lookup, "OOMPolicy", on_oom_policy);
    return ask_next(lookup, "OOMScoreAdjust", on_score);
}

static int ask(UnitLookup *lookup, pid_t member) {
    UnitPlace place;

    int r = proc_read_cgroup(member, lookup->cgroup, sizeof lookup->cgroup);
    if (r < 0)
        return r;

    cgroup_trim_to_unit(lookup->cgroup);
    unit_place_parse(lookup->cgroup, &place);
    if (place.under_user || !endswith(place.unit, ".service"))
        return -ESRCH;

    r = service_manager_open(&lookup->systemd, lookup->daemon, &place);
    if (r < 0)
        return r;
    return service_manager_get(&lookup->systemd, place.unit, "Restart", on_restart, lookup);
}

bool unit_lookup_advance(UnitLookup *lookup) {
    UnitScore question;

    while (lookup->inode == 0 && unit_scores_peek_question(lookup->scores, &question)) {
        lookup->inode = question.inode;

        int r = ask(lookup, question.member);
        if (r < 0) {
            log_debug_errno(r, "Cannot ask systemd about the unit of process %d: %m", question.member);
            conclude(lookup, r);
        }
    }
    return lookup->inode != 0;
}

void unit_lookup_done(UnitLookup *lookup) {
    service_manager_close(&lookup->systemd);
    lookup->inode = 0;
}
