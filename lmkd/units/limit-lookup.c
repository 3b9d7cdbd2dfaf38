#include "units/limit-lookup.h"

#include "base/array.h"
#include "base/capacity.h"
#include "base/timer.h"
#include "control/attribute-ledger.h"
#include "daemon/service-manager.h"
#include "kernel/procfs.h"
#include "monitor/scanner.h"

#define QUESTIONS_MAX 32
#define ENTRY_AGE_MAX (3 * LIMIT_REPORT_INTERVAL)

/* About one limit. It goes from the cgroup with the limit up to the root, and then down to the unit. */
typedef struct LimitQuestion {
    struct LimitQuestion *next;
    LimitLookup *lookup;
    ServiceManager systemd;
    char name[NAME_MAX + 1]; /* of the unit or slice that is being asked about */
    bool going_down;
    ShortCgroupEntry entry; /* with the unit's path, until the answer is in */
} LimitQuestion;

static int question_free(LimitQuestion *q) {
    LIST_REMOVE(q->lookup->questions, q);
    service_manager_close(&q->systemd);
    free(q);
    return 0;
}

static int on_expiry(sd_event_source *source, usec_t now, void *userdata) {
    LimitLookup *lookup = userdata;

    return timer_move(source, short_cgroups_expire(lookup->table, saturating_sub(now, ENTRY_AGE_MAX))
                                  ? now + ENTRY_AGE_MAX
                                  : USEC_INFINITY);
}

static int on_duration(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    LimitQuestion *q = userdata;
    LimitLookup *lookup = q->lookup;
    ShortCgroupEntry *e = &q->entry;

    /* Units have a duration of their own since systemd 257. */
    if (sd_bus_message_is_method_error(reply, NULL) ||
        sd_bus_message_read(reply, "v", "t", &e->duration) <= 0 || e->duration == USEC_INFINITY)
        e->duration = 0;
    e->path[MAX(e->limited_length, e->managed_length)] = 0;
    e->confirmed_at = now_usec();

    if (short_cgroups_put(lookup->table, e) < 0)
        CAPACITY_EXCEEDED(SHORT_CGROUPS_MAX,
                          "More than %u cgroups with ManagedOOMMemoryPressure=kill were at their limits at "
                          "once, or one user's took their share of that, so the others had to wait.");
    (void) timer_set(lookup->daemon->event, &lookup->expiry, e->confirmed_at + ENTRY_AGE_MAX + 1, on_expiry,
                     lookup);
    return question_free(q);
}

static int ask(LimitQuestion *q, const char *property, sd_bus_message_handler_t handler) {
    return service_manager_get(&q->systemd, q->name, property, handler, q) < 0 ? question_free(q) : 0;
}

static int on_pressure_limit(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    LimitQuestion *q = userdata;
    uint32_t share = 0; /* of UINT32_MAX */

    if (sd_bus_message_is_method_error(reply, NULL) || sd_bus_message_read(reply, "v", "u", &share) <= 0)
        return question_free(q);
    q->entry.pressure_limit = (uint32_t) ((share * UINT64_C(10000) + UINT32_MAX / 2) / UINT32_MAX);
    return ask(q, "ManagedOOMMemoryPressureDurationUSec", on_duration);
}

/* Moves on to the next cgroup. Returns false after the last. */
static bool advance(LimitQuestion *q) {
    ShortCgroupEntry *e = &q->entry;
    size_t n = e->managed_length;

    if (!q->going_down) {
        while (e->path[--n] != '/')
            continue;
        q->going_down = n == 0;
        n = n ?: e->limited_length;
    }
    if (q->going_down && !e->path[n])
        return false;
    e->managed_length = (uint16_t) (q->going_down ? n + 1 + strcspn(e->path + n + 1, "/") : n);
    return true;
}

static int on_mode(sd_bus_message *reply, void *userdata, sd_bus_error *error);

/* A cgroup that systemd did not make, or whose manager is out of reach, is passed over. */
static int ask_for_mode(LimitQuestion *q, bool next) {
    char cgroup[CGROUP_PATH_MAX];
    UnitPlace place;

    for (; !next || advance(q); next = true) {
        string_copy(cgroup, q->entry.managed_length + 1U, q->entry.path);
        unit_place_parse(cgroup, &place);
        string_copy(q->name, sizeof q->name, place.unit[0] ? place.unit : place.slice);

        service_manager_close(&q->systemd);
        if (!place.delegated && service_manager_open(&q->systemd, q->lookup->daemon, &place) >= 0)
            return ask(q, "ManagedOOMMemoryPressure", on_mode);
    }
    short_cgroups_remove(q->lookup->table, q->entry.path, q->entry.limited_length);
    return question_free(q);
}

static int on_mode(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    const char *mode = "";

    if (!sd_bus_message_is_method_error(reply, NULL))
        (void) sd_bus_message_read(reply, "v", "s", &mode);
    return streq(mode, "kill") ? ask(userdata, "ManagedOOMMemoryPressureLimit", on_pressure_limit)
                               : ask_for_mode(userdata, true);
}

static bool is_at_foreign_limit(const char *cgroup) {
    uint64_t limit = cgroup_read_limit(cgroup), current, own, in_force;
    char path[CGROUP_FILE_MAX];
    Attribute high;

    /* Reclaim can take a thrashing cgroup well under its limit for a moment. */
    if (limit == CGROUP_UNLIMITED || cgroup_read_u64(cgroup, "memory.current", &current) < 0 ||
        current < limit / 2 || cgroup_read_limit_events(cgroup, CGROUP_EVENTS_FILE) == 0)
        return false;
    return attribute_find(&high, cgroup_file(path, cgroup, "memory.high")) >= 0 &&
           attribute_ledger_read(&high, &own, &in_force) >= 0 && (own == in_force || limit < in_force);
}

static void start_question(LimitLookup *lookup, const char *unit, size_t limited_length) {
    size_t used = 0, own = 0;
    UnitPlace place;

    unit_place_parse(unit, &place);
    for (const LimitQuestion *q = lookup->questions; q; q = q->next) {
        used++;
        own += q->entry.user == place.user;
    }

    LimitQuestion *q = quota_room((QuotaSize){ QUESTIONS_MAX, QUESTIONS_MAX }, place.user, used, own) > 0
                           ? malloc(sizeof(LimitQuestion))
                           : NULL;
    if (!q) /* the unit is reported again */
        return;
    *q = (LimitQuestion){ lookup->questions, lookup, .entry.user = place.user };
    q->entry.limited_length = q->entry.managed_length = (uint16_t) limited_length;
    string_copy(q->entry.path, sizeof q->entry.path, unit);
    lookup->questions = q;
    (void) ask_for_mode(q, false);
}

void limit_lookup_start(LimitLookup *lookup, pid_t pid) {
    char unit[CGROUP_PATH_MAX], limited[CGROUP_PATH_MAX];

    if (proc_read_cgroup(pid, unit, sizeof unit) < 0)
        return;
    cgroup_trim_to_unit(unit);
    string_copy(limited, sizeof limited, unit);

    for (char *slash; limited[0] && limited[1] && (slash = strrchr(limited, '/')); *slash = 0)
        if (is_at_foreign_limit(limited))
            start_question(lookup, unit, strlen(limited));
}

void limit_lookup_done(LimitLookup *lookup) {
    while (lookup->questions)
        question_free(lookup->questions); /* NOLINT(clang-analyzer-unix.Malloc): it has left the list */
    lookup->expiry = sd_event_source_disable_unref(lookup->expiry);
}
