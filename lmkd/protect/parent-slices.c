#include "protect/parent-slices.h"

#include "base/log.h"

struct ParentSlice {
    ParentSlice *next;
    HeldAttribute *limit; /* NULL if it cannot be used */
    uint64_t sum;
    char cgroup[];
};

static ParentSlice *ancestor_new(ParentSlices *parent_slices, const char *cgroup, size_t length) {
    ParentSlice *ancestor = calloc(1, sizeof(ParentSlice) + length + 1);

    if (!ancestor)
        return NULL;
    memcpy(ancestor->cgroup, cgroup, length);

    int r = held_attribute_new(parent_slices->limits, ancestor->cgroup, "memory.low", HOLD_FLOOR, NULL, NULL,
                               &ancestor->limit);
    if (r < 0)
        log_warning_errno(r, "Cannot use memory.low of %s, which caps that of its apps: %m",
                          ancestor->cgroup);
    return ancestor;
}

/* The ancestor is the first length bytes of cgroup. */
static void ancestor_adjust(ParentSlices *parent_slices, const char *cgroup, size_t length, uint64_t from,
                            uint64_t to) {
    ParentSlice **link = &parent_slices->ancestors;

    while (*link && !(strlen((*link)->cgroup) == length && memcmp((*link)->cgroup, cgroup, length) == 0))
        link = &(*link)->next;
    if (!*link && (to == 0 || !(*link = ancestor_new(parent_slices, cgroup, length))))
        return;

    ParentSlice *ancestor = *link;
    ancestor->sum = saturating_sub(ancestor->sum, from) + to;
    if (ancestor->sum == 0) {
        *link = ancestor->next;
        held_attribute_free(ancestor->limit);
        free(ancestor);
    } else if (ancestor->limit)
        held_attribute_set(ancestor->limit, ancestor->sum);
}

void parent_slices_adjust(ParentSlices *parent_slices, const char *cgroup, uint64_t from, uint64_t to) {
    for (const char *slash = cgroup; from != to && (slash = strchr(slash + 1, '/'));)
        ancestor_adjust(parent_slices, cgroup, (size_t) (slash - cgroup), from, to);
}
