#include "policy/process-state.h"

#include <ctype.h>

#include "base/text.h"

static const State states[] = {
    { "PERSISTENT", CLASS_UNRESTRICTED, -800 },
    { "PERSISTENT_UI", CLASS_UNRESTRICTED, -800 },
    { "TOP", CLASS_VISIBLE, 0 },
    { "BOUND_TOP", CLASS_VISIBLE, 100 },
    { "FOREGROUND_SERVICE", CLASS_NOT_VISIBLE, 200 },
    { "BOUND_FOREGROUND_SERVICE", CLASS_NOT_VISIBLE, 200 },
    { "IMPORTANT_FOREGROUND", CLASS_VISIBLE, 200 },
    { "IMPORTANT_BACKGROUND", CLASS_NOT_VISIBLE, 250 },
    { "TRANSIENT_BACKGROUND", CLASS_NOT_VISIBLE, 250 },
    { "BACKUP", CLASS_NOT_VISIBLE, 300 },
    { "SERVICE", CLASS_NOT_VISIBLE, 500 },
    { "RECEIVER", CLASS_NOT_VISIBLE, 500 },
    { "TOP_SLEEPING", CLASS_VISIBLE, 0 },
    { "HEAVY_WEIGHT", CLASS_NOT_VISIBLE, 400 },
    { "HOME", CLASS_NOT_VISIBLE, 600 },
    { "LAST_ACTIVITY", CLASS_NOT_VISIBLE, 700 },
    { "CACHED_ACTIVITY", CLASS_CACHED, 900 },
    { "CACHED_ACTIVITY_CLIENT", CLASS_CACHED, 910 },
    { "CACHED_RECENT", CLASS_CACHED, 920 },
    { "CACHED_EMPTY", CLASS_CACHED, 950 },
};

const State *state_find(const char *name) {
    char upper[64];

    string_copy(upper, sizeof upper, name);
    for (char *p = upper; *p; p++)
        *p = *p == '-' ? '_' : (char) toupper((unsigned char) *p);

    name = startswith(upper, "PROCESS_STATE_") ?: upper;
    for (size_t i = 0; i < ELEMENTSOF(states); i++)
        if (streq(states[i].name, name))
            return &states[i];
    return NULL;
}

const char *state_nearest(const char *unknown) {
    return TEXT_NEAREST(unknown, states, ELEMENTSOF(states), name, SLIPS_MAX);
}

const char *state_explain_unknown(const char *unknown, char ret[static STATE_EXPLANATION_MAX]) {
    const char *nearest = state_nearest(unknown);
    char shown[80];

    text_sanitize(shown, sizeof shown, unknown);
    if (nearest)
        snprintf(ret, STATE_EXPLANATION_MAX, "'%s' is not a process state; did you mean %s?", shown, nearest);
    else
        snprintf(ret, STATE_EXPLANATION_MAX,
                 "'%s' is not a process state, such as TOP, SERVICE or CACHED_ACTIVITY.", shown);
    return ret;
}

const char *limit_class_name(LimitClass limit_class) {
    static const char *const names[CLASS_COUNT] = { "unrestricted", "visible", "not-visible", "cached" };

    return names[limit_class];
}
