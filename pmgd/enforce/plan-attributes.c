#include "enforce/plan-attributes.h"

#include "enforce/controller-lease.h"
#include "policy/policy.h"
#include "profiles/attribute-file.h"

/* systemd turns a controller on a moment after it is asked, and nothing tells when. The pauses double, and
 * add up to half a minute. */
#define RETRY_FIRST (8 * USEC_PER_MSEC)
#define RETRY_LAST (16 * USEC_PER_SEC)

typedef struct Held {
    struct Held *next;
    PlanAttributes *attributes;
    const Action *step;   /* in the plan */
    HeldAttribute *limit; /* NULL while the file is awaited, or after giving up */
    AttributeKind kind;
    bool awaited, controller_was_off;
} Held;

struct PlanAttributes {
    Daemon *daemon;
    HeldAttributes *limits;
    char cgroup[CGROUP_PATH_MAX];
    ProfilePlan *plan;
    Held *first;
    uint64_t carried;

    ControllerLease *lease;
    unsigned needed, leased;
    sd_event_source *timer;
    usec_t pause;

    PlanAttributesFailure failure;
    void *userdata;
};

static const Action unlimited_high = { .name = (char *) "memory.high", .value = (char *) "max" };

static void fail(const Held *held, int error, const char *cause) {
    Problem problem = { 0 };

    if (cause)
        problem_set(&problem, error, "cannot set %s to '%s': %s", held->step->name, held->step->value, cause);
    problem_set(&problem, error, "cannot set %s to '%s': %m", held->step->name, held->step->value);
    held->attributes->failure(&problem, held->attributes->userdata);
}

static int on_retry(sd_event_source *source, usec_t now, void *userdata);

static void retry_later(PlanAttributes *a) {
    (void) timer_set(a->daemon->event, &a->timer, now_usec() + a->pause, on_retry, a);
}

static void on_written(HeldAttribute *limit, int result, void *userdata) {
    Held *held = userdata;

    if (result == -ENOENT) { /* its controller was turned off, and comes back with new files */
        held->limit = held_attribute_free(limit);
        held->awaited = held->controller_was_off = true;
        held->attributes->pause = RETRY_FIRST;
        retry_later(held->attributes);
    } else if (result < 0)
        fail(held, result, NULL);
}

/* In a file with a line for each device, such as io.max, a line that this adds is not removed afterwards. */
static int set_value(Held *held) {
    uint64_t bytes;

    if (held->kind == ATTRIBUTE_TEXT)
        return held_attribute_set_text(held->limit, held->step->value);

    int r = attribute_size_parse(held->step->value, false, &bytes);
    if (r >= 0)
        held_attribute_set(held->limit, held->kind == ATTRIBUTE_HIGH
                                            ? policy_high_for(bytes, held->attributes->carried)
                                            : bytes);
    return r;
}

static void take(Held *held) {
    PlanAttributes *a = held->attributes;
    const char *file = held->step->name;
    HoldFlags flags = HOLD_EXCLUSIVE | (held->kind == ATTRIBUTE_FLOOR ? HOLD_FLOOR : 0);

    bool controller_is_off = lease_controller_of(file) & ~lease_controllers_present(a->cgroup);
    int r = held_attribute_new(a->limits, a->cgroup, file, flags, on_written, held, &held->limit);

    /* A controller is listed just before its files appear, so one that has just come on gets another look. */
    held->awaited = r == -ENOENT && a->pause <= RETRY_LAST && (controller_is_off || held->controller_was_off);
    held->controller_was_off = controller_is_off;
    if (r >= 0)
        r = set_value(held);
    if (r == -ENOENT && !held->awaited && !held->step->optional)
        fail(held, r,
             !controller_is_off ? "this kernel has no such file"
                                : controller_lease_error(a->lease) ?: "its controller cannot be turned on for this cgroup");
    else if (r < 0 && r != -ENOENT)
        fail(held, r, NULL);
}

/* Also for controllers that are on already: whoever needs them now may go first. */
static void renew_lease(PlanAttributes *a) {
    ControllerLease *lease = NULL;

    if (a->needed == a->leased ||
        (a->needed != 0 && controller_lease_new(a->daemon, a->cgroup, a->needed, &lease) < 0))
        return;
    controller_lease_free(a->lease);
    a->lease = lease;
    a->leased = a->needed;
}

static int on_retry(sd_event_source *source, usec_t now, void *userdata) {
    PlanAttributes *a = userdata;
    bool waiting = false;

    renew_lease(a);
    a->pause *= 2;
    for (Held *held = a->first; held; held = held->next) {
        if (held->awaited)
            take(held);
        waiting |= held->awaited;
    }
    if (waiting)
        retry_later(a);
    return 0;
}

static void release_all(Held *held) {
    for (Held *next; held; held = next) {
        next = held->next;
        held_attribute_free(held->limit);
        free(held);
    }
}

/* Unlinks what can go on under a new step. A limit takes one text for life, so those are made anew. */
static Held *take_reusable(Held **list, const Action *step) {
    for (; *list; list = &(*list)->next) {
        Held *held = *list;

        if (held->limit && streq(held->step->name, step->name) && held->kind != ATTRIBUTE_TEXT) {
            *list = held->next;
            return held;
        }
    }
    return NULL;
}

static void add(PlanAttributes *a, Held **old, const Action *step) {
    Held *held = take_reusable(old, step) ?: calloc(1, sizeof(Held));

    if (!held) {
        fail(&(Held){ .attributes = a, .step = step }, -ENOMEM, NULL);
        return;
    }
    *held = (Held){ .next = a->first,
                    .attributes = a,
                    .step = step,
                    .kind = attribute_file_kind(step->name),
                    .limit = held->limit,
                    .controller_was_off = true };
    a->first = held;
    a->needed |= lease_controller_of(step->name);
    if (held->limit)
        (void) set_value(held);
    else
        take(held);
}

void plan_attributes_set_plan(PlanAttributes *a, ProfilePlan *plan) {
    Held *old = TAKE_PTR(a->first);
    ProfilePlan *old_plan = a->plan;

    a->plan = plan_ref(plan);
    a->needed = 0;
    a->pause = RETRY_FIRST / 2;
    for (size_t i = 0; i < plan->n_steps; i++)
        if (plan->steps[i].kind == ACTION_SET_ATTRIBUTE)
            add(a, &old, &plan->steps[i]);
    if (!plan_find_attribute(plan, unlimited_high.name))
        add(a, &old, &unlimited_high);

    release_all(old);
    plan_unref(old_plan);
    on_retry(NULL, 0, a);
}

void plan_attributes_set_carried(PlanAttributes *a, uint64_t bytes) {
    uint64_t ceiling = plan_memory_high(a->plan);
    bool changes = policy_high_for(ceiling, bytes) != policy_high_for(ceiling, a->carried);

    a->carried = bytes;
    for (Held *held = a->first; changes && held; held = held->next)
        if (held->limit && held->kind == ATTRIBUTE_HIGH)
            (void) set_value(held);
}

int plan_attributes_new(Daemon *daemon, HeldAttributes *limits, const char *cgroup,
                        PlanAttributesFailure failure, void *userdata, PlanAttributes **ret) {
    PlanAttributes *a = malloc(sizeof(PlanAttributes));

    if (!a)
        return -ENOMEM;
    *a = (PlanAttributes){ .daemon = daemon, .limits = limits, .failure = failure, .userdata = userdata };
    string_copy(a->cgroup, sizeof a->cgroup, cgroup);
    *ret = a;
    return 0;
}

PlanAttributes *plan_attributes_free(PlanAttributes *a) {
    if (!a)
        return NULL;

    release_all(a->first);
    controller_lease_free(a->lease);
    sd_event_source_disable_unref(a->timer);
    plan_unref(a->plan);
    free(a);
    return NULL;
}
