#include "profiles/plan.h"

#include "base/array.h"
#include "control/attribute-ledger.h"
#include "profiles/attribute-file.h"
#include "profiles/cpus.h"
#include "profiles/kernel-path.h"

/* Android's aggregates go three deep. Anything near this is a profile that includes itself. */
#define DEPTH_MAX 16
/* Aggregates that each name the one before twice would otherwise take for ever. */
#define VISITS_MAX 1024

typedef struct Builder {
    ProfilePlan *plan;
    const Profiles *profiles;
    Problem *problem;
    unsigned depth, visits;
} Builder;

ProfilePlan *plan_new(void) {
    ProfilePlan *plan = calloc(1, sizeof(ProfilePlan));

    return plan ? plan_ref(plan) : NULL;
}

ProfilePlan *plan_ref(ProfilePlan *plan) {
    plan->n_references++;
    return plan;
}

ProfilePlan *plan_unref(ProfilePlan *plan) {
    if (!plan || --plan->n_references > 0)
        return NULL;

    for (size_t i = 0; i < plan->n_steps; i++)
        action_done(&plan->steps[i]);
    free(plan->steps);
    free(plan);
    return NULL;
}

const Action *plan_find_attribute(const ProfilePlan *plan, const char *file) {
    for (size_t i = 0; i < plan->n_steps; i++)
        if (plan->steps[i].kind == ACTION_SET_ATTRIBUTE && streq(plan->steps[i].name, file))
            return &plan->steps[i];
    return NULL;
}

uint64_t plan_memory_high(const ProfilePlan *plan) {
    const Action *step = plan_find_attribute(plan, "memory.high");
    uint64_t bytes;

    return step && attribute_size_parse(step->value, false, &bytes) >= 0 ? bytes : UINT64_MAX;
}

static int append(Builder *b, const Action *action) {
    Action copy;

    Action *step = action_copy(&copy, action) >= 0 ? ARRAY_APPEND(b->plan->steps, b->plan->n_steps) : NULL;
    if (!step) {
        action_done(&copy);
        return problem_set(b->problem, -ENOMEM, "%m");
    }
    *step = copy;
    return 0;
}

static void drop_attribute(ProfilePlan *plan, const char *file) {
    Action *step = (Action *) plan_find_attribute(plan, file);

    if (step) {
        action_done(step);
        memmove(step, step + 1, (size_t) (plan->steps + --plan->n_steps - step) * sizeof(Action));
    }
}

int plan_set_memory_high(ProfilePlan *plan, uint64_t bytes) {
    char name[] = "memory.high", text[LEDGER_VALUE_MAX];
    Problem problem = { 0 };

    drop_attribute(plan, name);
    return append(
        &(Builder){ .plan = plan, .problem = &problem },
        &(Action){ ACTION_SET_ATTRIBUTE, name, attribute_size_format(bytes, text), .file = "apps.d" });
}

#define REFUSE(b, profile, action, format, ...)                                                              \
    problem_set((b)->problem, -EOPNOTSUPP, "'%s' (%s:%u) " format, (profile)->name, (action)->file,          \
                (action)->line, ##__VA_ARGS__)

static int add_attribute(Builder *b, const Profile *profile, const Action *action) {
    const ProfileAttribute *attribute = profiles_find_attribute(b->profiles, action->name);
    char text[LEDGER_VALUE_MAX];
    uint64_t bytes;

    if (!attribute)
        return action->optional ? 0
                                : REFUSE(b, profile, action, "sets the attribute '%s', which is not defined",
                                         action->name);
    if (!controllers_find(&b->profiles->controllers, attribute->controller))
        return action->optional
                   ? 0
                   : REFUSE(b, profile, action, "needs the controller '%s', which no cgroups.json declares",
                            attribute->controller);
    const char *obstacle = attribute_file_obstacle(attribute->file);
    if (obstacle)
        return action->optional ? 0
                                : REFUSE(b, profile, action, "sets %s, which %s", attribute->file, obstacle);

    Action step = *action;
    step.name = attribute->file;
    if (streq(action->value, VALUE_DEFAULT))
        step.value = NULL;
    else if (attribute_file_kind(step.name) != ATTRIBUTE_TEXT) {
        if (attribute_size_parse(action->value, attribute->v1_spelling, &bytes) < 0)
            return REFUSE(b, profile, action, "sets %s to '%s', which is no size", step.name, action->value);
        step.value = attribute_size_format(bytes, text);
    } else if (streq(action->value, VALUE_LOW_CAPACITY)) {
        if (cpus_of_low_capacity(CPUS_DIRECTORY, text, sizeof text) < 0)
            return REFUSE(b, profile, action, "needs the list of CPUs in " CPUS_DIRECTORY);
        step.value = text;
    } else if (strlen(action->value) >= LEDGER_VALUE_MAX || strchr(action->value, '\n'))
        return REFUSE(b, profile, action, "sets %s to more than one line of %d bytes", step.name,
                      LEDGER_VALUE_MAX - 1);

    drop_attribute(b->plan, step.name);
    return step.value ? append(b, &step) : 0;
}

static int add_profile(Builder *b, const Profile *profile);

static int add_group(Builder *b, const Profile *profile, const Action *action) {
    const Controller *controller = controllers_find(&b->profiles->controllers, action->name);
    char name[256];

    if (controller && controller_is_on_v1(controller)) {
        Action step = *action;

        step.name = controller->v1_path;
        return append(b, &step);
    }

    snprintf(name, sizeof name, "%s/%s", action->name, action->value);
    size_t stand_in = profiles_find(b->profiles, name);
    if (stand_in == PROFILE_NONE)
        return REFUSE(b, profile, action, "joins a cgroup v1 group, and no profile '%s' stands in for it",
                      name);
    return add_profile(b, &b->profiles->profiles[stand_in]);
}

static int add_write(Builder *b, const Profile *profile, const Action *action) {
    const char *path = action->process_file ?: action->name, *obstacle = kernel_path_obstacle(path);

    return obstacle ? REFUSE(b, profile, action, "writes %s, which %s", path, obstacle) : append(b, action);
}

static int add_action(Builder *b, const Profile *profile, const Action *action) {
    switch (action->kind) {
    case ACTION_SET_ATTRIBUTE:
        return add_attribute(b, profile, action);
    case ACTION_JOIN_CGROUP:
        return add_group(b, profile, action);
    case ACTION_WRITE_FILE:
        return add_write(b, profile, action);
    case ACTION_UNKNOWN:
        return REFUSE(b, profile, action, "has the action '%s', which is not supported", action->name);
    case ACTION_MALFORMED:
        return REFUSE(b, profile, action, "has a malformed action");
    default:
        return append(b, action);
    }
}

static int add_member(Builder *b, const Profile *aggregate, const Member *member) {
    size_t index =
        member->profile != PROFILE_NONE ? member->profile : profiles_find(b->profiles, member->name);

    if (index == PROFILE_NONE)
        return problem_set(b->problem, -ENOENT, "'%s' includes '%s', which is not defined", aggregate->name,
                           member->name);
    return add_profile(b, &b->profiles->profiles[index]);
}

static int add_profile(Builder *b, const Profile *profile) {
    int result = 0;

    if (b->depth == DEPTH_MAX)
        return problem_set(b->problem, -ELOOP, "'%s' includes itself, or is nested too deeply",
                           profile->name);

    b->depth++;
    for (size_t i = 0; result != -ELOOP && i < profile->n_actions + profile->n_members; i++) {
        int r = ++b->visits > VISITS_MAX
                    ? problem_set(b->problem, -ELOOP, "'%s' comes to more than %d actions", profile->name,
                                  VISITS_MAX)
                : profile->actions ? add_action(b, profile, &profile->actions[i])
                                   : add_member(b, profile, &profile->members[i]);
        if (r < 0)
            result = r;
    }
    b->depth--;
    return result;
}

int plan_add_profile(ProfilePlan *plan, const Profiles *profiles, const char *name, bool suggest,
                     Problem *problem) {
    size_t index = profiles_find(profiles, name);

    if (index != PROFILE_NONE)
        return add_profile(&(Builder){ .plan = plan, .profiles = profiles, .problem = problem },
                           &profiles->profiles[index]);

    const char *nearest = suggest && profiles->profiles
                              ? TEXT_NEAREST(name, profiles->profiles, profiles->n_profiles, name, SLIPS_ANY)
                              : NULL;
    if (nearest && names_are_close(name, nearest))
        return problem_set(problem, -ENOENT, "there is no task profile '%s'; did you mean %s?", name,
                           nearest);
    return problem_set(problem, -ENOENT, "there is no task profile '%s'", name);
}
