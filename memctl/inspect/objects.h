/* What processes map, by name: a library's code, data and constants are several mappings, but one object. */
#pragma once

#include "inspect/survey.h"
#include "kernel/smaps.h"

typedef struct Object {
    char *name; /* raw bytes */
    bool is_file;
    unsigned mappings;
    Footprint footprint;
} Object;

typedef struct ObjectList {
    Object *objects;
    size_t n;
} ObjectList;

void object_list_done(ObjectList *list);
/* Fills an empty list, in the order of names. */
int object_list_read(ObjectList *list, const SurveyedProcess *process);

static inline const char *mapping_label(const Mapping *mapping) {
    return mapping->name[0] ? mapping->name : "[anon]";
}
