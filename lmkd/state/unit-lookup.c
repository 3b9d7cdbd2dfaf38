#include "state/unit-lookup.h"

#include "base/constants.h"
#include "base/log.h"
#include "kernel/cgroup.h"

static void conclude(UnitLookup *lookup, int score) {
    unit_scores_answer(lookup->scores, lookup->inode, score);
    unit_lookup_done(lookup);
}

static int on_answer(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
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

static int ask(UnitLookup *lookup, pid_t member) {
    char cgroup[CGROUP_PATH_MAX];
    UnitPlace place;

    int r = proc_read_cgroup(member, cgroup, sizeof cgroup);
    if (r < 0)
        return r;

    unit_place_parse(cgroup, &place);
    if (place.under_user || !endswith(place.unit, ".service"))
        return -ESRCH;

    r = service_manager_open(&lookup->systemd, lookup->daemon, &place);
    if (r < 0)
        return r;
    return service_manager_get(&lookup->systemd, place.unit, "OOMScoreAdjust", on_answer, lookup);
}

bool unit_lookup_advance(UnitLookup *lookup) {
    UnitScore question;

    while (lookup->inode == 0 && unit_scores_peek_question(lookup->scores, &question)) {
        lookup->inode = question.inode;

        int r = ask(lookup, question.member);
        if (r < 0) {
            log_debug_errno(r, "Cannot ask systemd about the score of process %d: %m", question.member);
            conclude(lookup, r);
        }
    }
    return lookup->inode != 0;
}

void unit_lookup_done(UnitLookup *lookup) {
    service_manager_close(&lookup->systemd);
    lookup->inode = 0;
}
