/* Android's task profiles: named lists of actions, from layers of files in which the last name wins. */
#pragma once

#include "text.h"

typedef struct ProfileAttribute {
    char *name, *file;
} ProfileAttribute;

typedef struct ProfileAction {
    char *attribute, *value;
} ProfileAction;

typedef struct Profile {
    char *name;
    ProfileAction *actions;
    size_t n_actions;
} Profile;

/* Starts zeroed. */
typedef struct Profiles {
    ProfileAttribute *attributes;
    size_t n_attributes;
    Profile *profiles;
    size_t n_profiles;
} Profiles;

int profiles_load(Profiles *profiles, const char *path, Problem *problem);
void profiles_done(Profiles *profiles);

/* Lowers or raises *high if the profile sets memory.high. The problem does not name a place. */
int profiles_resolve(const Profiles *profiles, const char *name, uint64_t *high, Problem *problem);
