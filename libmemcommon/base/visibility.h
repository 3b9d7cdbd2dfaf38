/* What a person can see of an app, as SetVisibility has it. */
#pragma once

typedef enum Visibility {
    VISIBILITY_UNKNOWN,
    VISIBILITY_HIDDEN,
    VISIBILITY_VISIBLE, /* or it can be heard */
    VISIBILITY_FOCUSED,
    VISIBILITY_COUNT,
} Visibility;

static inline const char *visibility_name(Visibility visibility) {
    return (const char *const[VISIBILITY_COUNT]){ "", "hidden", "visible", "focused" }[visibility];
}
