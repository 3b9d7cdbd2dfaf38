#include "plan-attributes.h"

#include "attribute-file.h"
#include "controller-lease.h"
#include "policy.h"

/* systemd turns a controller on a moment after it is asked, and nothing tells when. The pauses double, and
 * add up to half a minute. */
#define RETRY_FIRST (8 * USEC_PER_MSEC)
#define RETRY_LAST (16 * USEC_PER_SEC)

typedef struct Held {
    struct Held *next;
    Holdings *holdings;
    const Action *step; /* in the plan */
    Limit *limit;       /* NULL while the file is awaited, or after giving up */
    bool awaited, controller_was_off;
} Held;

struct Holdings {
    Daemon *daemon;
    Limits *limits;
    char cgroup[CGROUP_PATH_MAX];
    Plan *plan;
    Held *first;
    uint64_t carried;

    Lease *lease;
    unsigned needed, leased;
    sd_event_source *timer;
    usec_t pause;

    HoldingsFailure failure;
    void *userdata;
};

static const Action unlimited_high = { .name = (char *) "memory.high", .value = (char *) "max" };

static void fail(const Held *held, int error, const char *cause) {
    Problem problem = { 0 };

    if (cause)
        problem_set(&problem, error, "cannot set %s to '%s': %s", held->step->name, held->step->value, cause);
    problem_set(&problem, error, "cannot set %s to '%s': %m", held->step->name, held->step->value);
    held->holdings->failure(&problem, held->holdings->userdata);
}

static int on_retry(sd_event_source *source, usec_t now, void *userdata);

static void retry_later(Holdings *h) {
    (void) timer_set(h->daemon->event, &h->timer, now_usec() + h->pause, on_retry, h);
}

static void on_written(Limit *limit, int result, void *userdata) {
    Held *held = userdata;

    if (result == -ENOENT) { /* its controller was turned off, and comes back with new files */
        held->limit = limit_free(limit);
        held->awaited = held->controller_was_off = true;
        held->holdings->pause = RETRY_FIRST;
        retry_later(held->holdings);
    } else if (result < 0)
        fail(held, result, NULL);
}

static bool is_high(const Held *held) {
    return streq(held->step->name, unlimited_high.name);
}

static int set_value(Held *held) {
    uint64_t bytes;

    if (!attribute_file_is_size(held->step->name))
        return limit_set_text(held->limit, held->step->value);

    int r = attribute_size_parse(held->step->value, false, &bytes);
    if (r >= 0)
        limit_set(held->limit, is_high(held) ? policy_high_for(bytes, held->holdings->carried) : bytes);
    return r;
}

static void take(Held *held) {
    Holdings *h = held->holdings;
    const char *file = held->step->name;
    LimitFlags flags =
        LIMIT_EXCLUSIVE | (streq(file, "memory.low") || streq(file, "memory.min") ? LIMIT_FLOOR : 0);

    bool controller_is_off = lease_controller_of(file) & ~lease_controllers_present(h->cgroup);
    int r = limit_new(h->limits, h->cgroup, file, flags, on_written, held, &held->limit);

    /* A controller is listed just before its files appear, so one that has just come on gets another look. */
    held->awaited = r == -ENOENT && h->pause <= RETRY_LAST && (controller_is_off || held->controller_was_off);
    held->controller_was_off = controller_is_off;
    if (r >= 0)
        r = set_value(held);
    if (r == -ENOENT && !held->awaited && !held->step->optional)
        fail(held, r,
             !controller_is_off ? "this kernel has no such file"
                                : lease_refusal(h->lease) ?: "its controller cannot be turned on for this cgroup");
    else if (r < 0 && r != -ENOENT)
        fail(held, r, NULL);
}

/* Also for controllers that are on already: whoever needs them now may go first. */
static void renew_lease(Holdings *h) {
    Lease *lease = NULL;

    if (h->needed == h->leased || (h->needed != 0 && lease_new(h->daemon, h->cgroup, h->needed, &lease) < 0))
        return;
    lease_free(h->lease);
    h->lease = lease;
    h->leased = h->needed;
}

static int on_retry(sd_event_source *source, usec_t now, void *userdata) {
    Holdings *h = userdata;
    bool waiting = false;

    renew_lease(h);
    h->pause *= 2;
    for (Held *held = h->first; held; held = held->next) {
        if (held->awaited)
            take(held);
        waiting |= held->awaited;
    }
    if (waiting)
        retry_later(h);
    return 0;
}

static void release_all(Held *held) {
    for (Held *next; held; held = next) {
        next = held->next;
        limit_free(held->limit);
        free(held);
    }
}

/* Unlinks what can go on under a new step. A limit takes one text for life, so those are made anew. */
static Held *salvage(Held **list, const Action *step) {
    for (; *list; list = &(*list)->next) {
        Held *held = *list;

        if (held->limit && streq(held->step->name, step->name) && attribute_file_is_size(step->name)) {
            *list = held->next;
            return held;
        }
    }
    return NULL;
}

static void add(Holdings *h, Held **old, const Action *step) {
    Held *held = salvage(old, step) ?: calloc(1, sizeof(Held));

    if (!held) {
        fail(&(Held){ .holdings = h, .step = step }, -ENOMEM, NULL);
        return;
    }
    *held = (Held){
        .next = h->first, .holdings = h, .step = step, .limit = held->limit, .controller_was_off = true
    };
    h->first = held;
    h->needed |= lease_controller_of(step->name);
    if (held->limit)
        (void) set_value(held);
    else
        take(held);
}

void holdings_set_plan(Holdings *h, Plan *plan) {
    Held *old = TAKE_PTR(h->first);
    Plan *old_plan = h->plan;

    h->plan = plan_ref(plan);
    h->needed = 0;
    h->pause = RETRY_FIRST / 2;
    for (size_t i = 0; i < plan->n_steps; i++)
        if (plan->steps[i].kind == ACTION_SET_ATTRIBUTE)
            add(h, &old, &plan->steps[i]);
    if (!plan_find_attribute(plan, unlimited_high.name))
        add(h, &old, &unlimited_high);

    release_all(old);
    plan_unref(old_plan);
    on_retry(NULL, 0, h);
}

void holdings_set_carried(Holdings *h, uint64_t bytes) {
    uint64_t ceiling = plan_memory_high(h->plan);
    bool changes = policy_high_for(ceiling, bytes) != policy_high_for(ceiling, h->carried);

    h->carried = bytes;
    for (Held *held = h->first; changes && held; held = held->next)
        if (held->limit && is_high(held))
            (void) set_value(held);
}

int holdings_new(Daemon *daemon, Limits *limits, const char *cgroup, HoldingsFailure failure, void *userdata,
                 Holdings **ret) {
    Holdings *h = malloc(sizeof(Holdings));

    if (!h)
        return -ENOMEM;
    *h = (Holdings){ .daemon = daemon, .limits = limits, .failure = failure, .userdata = userdata };
    string_copy(h->cgroup, sizeof h->cgroup, cgroup);
    *ret = h;
    return 0;
}

Holdings *holdings_free(Holdings *h) {
    if (!h)
        return NULL;

    release_all(h->first);
    lease_free(h->lease);
    sd_event_source_disable_unref(h->timer);
    plan_unref(h->plan);
    free(h);
    return NULL;
}
