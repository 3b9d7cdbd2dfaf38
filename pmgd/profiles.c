#include "profiles.h"

#include "array.h"
#include "cgroup.h"
#include "json-file.h"
#include "parse.h"

static int load_attribute(Profiles *p, const JsonValue *entry) {
    JsonValue file_v2 = json_member(entry, "FileV2");
    const char *name, *file;

    if (json_require_text(entry, "Name", &name) < 0 || json_require_text(entry, "File", &file) < 0 ||
        json_get_text(&file_v2, &file) < 0)
        return -EINVAL;

    ProfileAttribute *attribute = ARRAY_APPEND(p->attributes, p->n_attributes);
    return attribute && (attribute->name = strdup(name)) && (attribute->file = strdup(file)) ? 0 : -ENOMEM;
}

static int load_action(Profile *profile, const JsonValue *entry) {
    JsonValue params = json_member(entry, "Params");
    const char *kind, *name, *value;

    if (json_require_text(entry, "Name", &kind) < 0)
        return -EINVAL;
    if (!streq(kind, "SetAttribute"))
        return 0;
    if (json_require_text(&params, "Name", &name) < 0 || json_require_text(&params, "Value", &value) < 0)
        return -EINVAL;

    ProfileAction *action = ARRAY_APPEND(profile->actions, profile->n_actions);
    return action && (action->attribute = strdup(name)) && (action->value = strdup(value)) ? 0 : -ENOMEM;
}

static int load_profile(Profiles *p, const JsonValue *entry) {
    JsonValue actions = json_member(entry, "Actions");
    const char *name;

    if (json_require_text(entry, "Name", &name) < 0 || json_expect_array(&actions) < 0)
        return -EINVAL;

    Profile *profile = ARRAY_APPEND(p->profiles, p->n_profiles);
    int r = profile && (profile->name = strdup(name)) ? 0 : -ENOMEM;
    for (JsonValue action = { 0 }; r >= 0 && json_next(&actions, &action);)
        r = load_action(profile, &action);
    return r;
}

int profiles_load(Profiles *p, const char *path, Problem *problem) {
    _cleanup_(json_file_done) JsonFile file = { 0 };
    JsonValue root;

    int r = json_file_load(&file, path, problem, &root);
    if (r < 0)
        return r;

    JsonValue attributes = json_member(&root, "Attributes"), profiles = json_member(&root, "Profiles");
    if (json_expect_array(&attributes) < 0 || json_expect_array(&profiles) < 0)
        return -EINVAL;
    for (JsonValue entry = { 0 }; r >= 0 && json_next(&attributes, &entry);)
        r = load_attribute(p, &entry);
    for (JsonValue entry = { 0 }; r >= 0 && json_next(&profiles, &entry);)
        r = load_profile(p, &entry);
    return r < 0 ? problem_set(problem, r, "%s: %m", path) : 0;
}

void profiles_done(Profiles *p) {
    for (size_t i = 0; i < p->n_attributes; i++) {
        free(p->attributes[i].name);
        free(p->attributes[i].file);
    }
    for (Profile *profile = p->profiles; profile < p->profiles + p->n_profiles; profile++) {
        for (size_t i = 0; i < profile->n_actions; i++) {
            free(profile->actions[i].attribute);
            free(profile->actions[i].value);
        }
        free(profile->actions);
        free(profile->name);
    }
    free(p->attributes);
    free(p->profiles);
    *p = (Profiles){ 0 };
}

static const char *attribute_file(const Profiles *p, const char *name) {
    for (size_t i = p->n_attributes; i > 0; i--)
        if (p->attributes[i - 1].file && streq(p->attributes[i - 1].name, name))
            return p->attributes[i - 1].file;
    return "";
}

int profiles_resolve(const Profiles *p, const char *name, uint64_t *high, Problem *problem) {
    const Profile *profile = NULL;

    for (size_t i = 0; i < p->n_profiles; i++)
        if (p->profiles[i].name && streq(p->profiles[i].name, name))
            profile = &p->profiles[i];
    if (!profile)
        return problem_set(problem, -ENOENT, "there is no task profile '%s'", name);

    for (const ProfileAction *a = profile->actions; a < profile->actions + profile->n_actions; a++) {
        if (!a->value || !streq(attribute_file(p, a->attribute), "memory.high"))
            return problem_set(problem, -EOPNOTSUPP, "'%s' sets %s, which is not memory.high", name,
                               a->attribute);
        if (streq(a->value, "max"))
            *high = CGROUP_UNLIMITED;
        else if (parse_size(a->value, high) < 0)
            return problem_set(problem, -EINVAL, "'%s' sets memory.high to '%s', which is no size", name,
                               a->value);
    }
    return 0;
}
