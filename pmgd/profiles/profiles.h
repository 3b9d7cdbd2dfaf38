/* Android's task profiles: named lists of actions, from layers of files in which the last name wins.
 *
 * Loading only checks the form. Whether a profile can apply here is for plan.h to find out, and only if a
 * target uses it. */
#pragma once

#include "profiles/action.h"
#include "profiles/controllers.h"

typedef struct ProfileAttribute {
    char *name, *controller;
    char *file;       /* on cgroup v2 */
    bool v1_spelling; /* it was defined for v1, so its values may be v1's */
    size_t next;      /* in its bucket */
} ProfileAttribute;

#define PROFILE_NONE SIZE_MAX

typedef struct Member {
    char *name;
    size_t profile; /* what the name meant when the aggregate was read, or PROFILE_NONE */
} Member;

/* An aggregate has members, and any other has actions. */
typedef struct Profile {
    char *name;
    Action *actions;
    size_t n_actions;
    Member *members;
    size_t n_members;
    size_t next; /* in its bucket */
} Profile;

#define PROFILE_BUCKETS 64

/* Starts zeroed. */
typedef struct Profiles {
    Controllers controllers;
    ProfileAttribute *attributes;
    size_t n_attributes;
    Profile *profiles;
    size_t n_profiles;
    /* By the name's hash, the newest first. A link is an index plus one. */
    size_t attribute_buckets[PROFILE_BUCKETS], profile_buckets[PROFILE_BUCKETS];
} Profiles;

/* Adds a layer. After a bad entry it goes on, and returns the first error at the end. */
int profiles_load(Profiles *profiles, const JsonValue *root);
void profiles_done(Profiles *profiles);
void profiles_print(const Profiles *profiles, FILE *out);

size_t profiles_find(const Profiles *profiles, const char *name);
const ProfileAttribute *profiles_find_attribute(const Profiles *profiles, const char *name);
