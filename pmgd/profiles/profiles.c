#include "profiles/profiles.h"

#include "base/array.h"
#include "profiles/attribute-file.h"
#include "profiles/print.h"

/* Android's own file has 60 profiles. */
#define DEFINITIONS_MAX 4096

static size_t bucket_of(const char *name) {
    return (size_t) (text_hash(name) % PROFILE_BUCKETS);
}

/* Returns the link that was first in the bucket. */
static size_t push(size_t *buckets, const char *name, size_t link) {
    size_t next = buckets[bucket_of(name)];

    buckets[bucket_of(name)] = link;
    return next;
}

size_t profiles_find(const Profiles *p, const char *name) {
    for (size_t i = p->profile_buckets[bucket_of(name)]; i > 0; i = p->profiles[i - 1].next)
        if (streq(p->profiles[i - 1].name, name))
            return i - 1;
    return PROFILE_NONE;
}

const ProfileAttribute *profiles_find_attribute(const Profiles *p, const char *name) {
    for (size_t i = p->attribute_buckets[bucket_of(name)]; i > 0; i = p->attributes[i - 1].next)
        if (streq(p->attributes[i - 1].name, name))
            return &p->attributes[i - 1];
    return NULL;
}

static void attribute_done(ProfileAttribute *attribute) {
    free(attribute->name);
    free(attribute->controller);
    free(attribute->file);
}

static void profile_done(Profile *profile) {
    for (size_t i = 0; i < profile->n_actions; i++)
        action_done(&profile->actions[i]);
    for (size_t i = 0; i < profile->n_members; i++)
        free(profile->members[i].name);
    free(profile->actions);
    free(profile->members);
    free(profile->name);
}

static int load_attribute(Profiles *p, const JsonValue *entry) {
    _cleanup_(attribute_done) ProfileAttribute new = { 0 };
    const char *name, *controller, *v1 = "", *v2 = "";

    json_check_keys(entry, (const char *const[]){ "Name", "Controller", "File", "FileV2", NULL });
    if (json_require_text(entry, "Name", &name) < 0 ||
        json_require_text(entry, "Controller", &controller) < 0 ||
        json_get_text(json_member(entry, "File"), &v1) < 0 ||
        json_get_text(json_member(entry, "FileV2"), &v2) < 0)
        return -EINVAL;
    /* Android needs File even beside FileV2. */
    if (!v1[0] && !v2[0])
        return json_missing(entry, "File");

    const char *file = v2[0] ? v2 : attribute_file_on_v2(v1);
    new = (ProfileAttribute){ strdup(name), strdup(controller), strdup(file), v1[0] && !streq(v1, file) };

    ProfileAttribute *slot = (ProfileAttribute *) profiles_find_attribute(p, name);
    if (!new.name || !new.controller || !new.file ||
        (!slot && !(slot = ARRAY_APPEND(p->attributes, p->n_attributes))))
        return -ENOMEM;

    ProfileAttribute old = *slot;
    new.next = old.name ? old.next : push(p->attribute_buckets, name, p->n_attributes);
    *slot = new;
    new = old;
    return 0;
}

/* A later layer can change what an attribute is, so a plan checks sizes again. Here the value's line is
 * known. */
static int check_value(const Profiles *p, const Action *action, const JsonValue *entry) {
    const ProfileAttribute *attribute = profiles_find_attribute(p, action->name);
    const JsonValue *params = json_member(entry, "Params"), *value = json_member(params, "Value");
    int64_t min, max, number;
    uint64_t bytes;

    if (!attribute || streq(action->value, VALUE_DEFAULT))
        return 0;
    if (attribute_file_range(attribute->file, action->value, &min, &max))
        return json_get_integer(value, min, max, &number);
    if (attribute_file_kind(attribute->file) == ATTRIBUTE_TEXT)
        return 0;

    int r = attribute_size_parse(action->value, attribute->v1_spelling, &bytes);
    if (r == -ERANGE)
        return json_error(value, "the size '%s' is negative or too large", action->value);
    return r < 0 ? json_error(value, "expected a size such as 512M, or max, not '%s'", action->value) : 0;
}

static int load_actions(const Profiles *p, Profile *profile, const JsonValue *list) {
    int result = 0;

    JSON_FOREACH(entry, list) {
        Action *action = ARRAY_APPEND(profile->actions, profile->n_actions);

        int r = action ? action_parse(action, entry) : -ENOMEM;
        if (r >= 0 && action->kind == ACTION_SET_ATTRIBUTE && (r = check_value(p, action, entry)) < 0)
            action->kind = ACTION_MALFORMED;
        result = result < 0 ? result : MIN(r, 0);
    }
    return result;
}

static int load_members(const Profiles *p, Profile *profile, const JsonValue *list) {
    JSON_FOREACH(entry, list) {
        const char *name = "";

        if (json_get_text(entry, &name) < 0)
            return -EINVAL;
        if (!name[0])
            return json_error(entry, "expected the name of a profile");
        if (profile->n_members == DEFINITIONS_MAX)
            return json_error(entry, "there are more than %d", DEFINITIONS_MAX);

        Member *member = ARRAY_APPEND(profile->members, profile->n_members);
        if (!member || !(member->name = strdup(name)))
            return -ENOMEM;
        member->profile = profiles_find(p, name);
    }
    return 0;
}

/* As on Android, a profile is redefined in place, where aggregates see it, and an aggregate is made anew. */
static int load_definition(Profiles *p, const JsonValue *entry, bool aggregate) {
    const char *name, *key = aggregate ? "Profiles" : "Actions";
    _cleanup_(profile_done) Profile new = { 0 };
    const JsonValue *list = json_member(entry, key);

    json_check_keys(entry, (const char *const[]){ "Name", key, NULL });
    if (json_require_text(entry, "Name", &name) < 0 || json_expect_array(list) < 0)
        return -EINVAL;
    if (!json_is_set(list))
        return json_missing(entry, key);
    if (!(new.name = strdup(name)))
        return -ENOMEM;

    int r = aggregate ? load_members(p, &new, list) : load_actions(p, &new, list);
    if (r == -ENOMEM || (r < 0 && aggregate))
        return r;

    size_t index = aggregate ? PROFILE_NONE : profiles_find(p, name);
    Profile *slot = index == PROFILE_NONE ? ARRAY_APPEND(p->profiles, p->n_profiles) : &p->profiles[index];
    if (!slot)
        return -ENOMEM;

    Profile old = *slot;
    new.next = old.name ? old.next : push(p->profile_buckets, name, p->n_profiles);
    *slot = new;
    new = old;
    return r;
}

static int load_profile(Profiles *p, const JsonValue *entry) {
    return load_definition(p, entry, false);
}

static int load_aggregate(Profiles *p, const JsonValue *entry) {
    return load_definition(p, entry, true);
}

int profiles_load(Profiles *p, const JsonValue *root) {
    /* In this order, whatever the file's. */
    static const char *const sections[] = { "Attributes", "Profiles", "AggregateProfiles", NULL };
    static int (*const loaders[])(Profiles *, const JsonValue *) = { load_attribute, load_profile,
                                                                     load_aggregate };
    int result = 0;

    json_check_keys(root, sections);
    for (size_t i = 0; sections[i]; i++) {
        const JsonValue *list = json_member(root, sections[i]);

        if (json_expect_array(list) < 0) {
            result = -EINVAL;
            continue;
        }
        JSON_FOREACH(entry, list) {
            if (p->n_attributes + p->n_profiles >= DEFINITIONS_MAX)
                return json_error(entry, "there are more than %d attributes and profiles", DEFINITIONS_MAX);

            int r = loaders[i](p, entry);
            result = result < 0 ? result : r;
        }
    }
    return result;
}

void profiles_done(Profiles *p) {
    for (size_t i = 0; i < p->n_attributes; i++)
        attribute_done(&p->attributes[i]);
    for (size_t i = 0; i < p->n_profiles; i++)
        profile_done(&p->profiles[i]);
    free(p->attributes);
    free(p->profiles);
    controllers_done(&p->controllers);
    *p = (Profiles){ 0 };
}

/* Sizes are printed in bytes, to show how they were read. */
static void print_action(const Profiles *p, const Action *action, FILE *out) {
    const ProfileAttribute *a =
        action->kind == ACTION_SET_ATTRIBUTE ? profiles_find_attribute(p, action->name) : NULL;
    char text[ATTRIBUTE_SIZE_TEXT_MAX];
    Action shown = *action;
    uint64_t bytes;

    if (a && attribute_file_kind(a->file) != ATTRIBUTE_TEXT &&
        attribute_size_parse(action->value, a->v1_spelling, &bytes) >= 0)
        shown.value = attribute_size_format(bytes, text);
    action_print(&shown, out);
}

void profiles_print(const Profiles *p, FILE *out) {
    controllers_print(&p->controllers, out);
    FOREACH_ARRAY(a, p->attributes, p->n_attributes)
        print_line(out, "attribute %s: %s of %s", a->name, a->file, a->controller);

    for (size_t i = 0; i < p->n_profiles; i++) {
        const Profile *profile = &p->profiles[i];
        if (profiles_find(p, profile->name) != i)
            continue;

        print_line(out, "profile %s:", profile->name);
        for (size_t j = 0; j < profile->n_actions; j++)
            print_action(p, &profile->actions[j], out);
        for (size_t j = 0; j < profile->n_members; j++)
            print_line(out, "  %s", profile->members[j].name);
    }
}
