#include "config/unit-name.h"

#include <ctype.h>

#define UNIT_PUNCTUATION ":-_.@\\"
#define GLOB_PUNCTUATION "*?[]!^"

static bool is_other_type(const char *suffix) {
    static const char *const others[] = { ".automount", ".device", ".mount",  ".path", ".slice",
                                          ".socket",    ".swap",   ".target", ".timer" };

    FOREACH_ARRAY(other, others, ELEMENTSOF(others))
        if (strcaseeq(suffix, *other))
            return true;
    return false;
}

const char *unit_name_complete(const char *name, bool may_be_glob, char ret[static NAME_MAX + 1]) {
    const char *dot = strrchr(name, '.') ?: "", *suffix = strcaseeq(dot, ".scope") ? ".scope" : ".service";
    size_t stem = strlen(name) - (strcaseeq(dot, suffix) ? strlen(dot) : 0);

    for (const char *p = name; *p; p++)
        if (!isalnum((unsigned char) *p) && !strchr(UNIT_PUNCTUATION, *p) &&
            !(may_be_glob && strchr(GLOB_PUNCTUATION, *p)))
            return "has a character that no unit's name has";
    if (stem == 0)
        return "is not the name of a unit";
    if (is_other_type(dot))
        return "is neither a service nor a scope";

    bool template = name[stem - 1] == '@';
    if (template && !may_be_glob)
        return "is a template, and not one of its instances";
    if (snprintf(ret, NAME_MAX + 1, "%.*s%s%s", (int) stem, name, template ? "*" : "",
                 endswith(name, "*") ? "" : suffix) > NAME_MAX)
        return "is too long for a unit's name";
    return NULL;
}
