#include "inspect/objects.h"

#include "base/array.h"

void object_list_done(ObjectList *list) {
    for (size_t i = 0; i < list->n; i++)
        free(list->objects[i].name);
    free(list->objects);
    *list = (ObjectList){ 0 };
}

static int add_mapping(const Mapping *mapping, void *userdata) {
    ObjectList *list = userdata;

    _cleanup_free_ char *name = strdup(mapping_label(mapping));
    Object *object = name ? ARRAY_APPEND(list->objects, list->n) : NULL;
    if (!object)
        return -ENOMEM;
    /* The first System V segment has inode 0. */
    *object = (Object){ TAKE_PTR(name), mapping->inode != 0 || mapping->shared, 1, mapping->footprint };
    return 0;
}

static int compare_names(const void *a, const void *b) {
    return strcmp(((const Object *) a)->name, ((const Object *) b)->name);
}

int object_list_read(ObjectList *list, const SurveyedProcess *process) {
    size_t last = 0;

    int r = smaps_foreach(process->thread, add_mapping, list);
    if (r < 0 || list->n == 0)
        return r;

    qsort(list->objects, list->n, sizeof(Object), compare_names);
    for (size_t i = 1; i < list->n; i++) {
        Object *kept = &list->objects[last], *next = &list->objects[i];

        if (streq(kept->name, next->name)) {
            footprint_add(&kept->footprint, &next->footprint);
            kept->mappings++;
            free(next->name);
        } else
            list->objects[++last] = *next;
    }
    list->n = last + 1;
    return 0;
}
