#include "protect/parent-slices.h"

#include "base/log.h"

struct ParentSlice {
    ParentSlice *next;
    HeldAttribute *limit; /* NULL if it cannot be used */
    uint64_t sum;
    char cgroup[];
};

static ParentSlice *slice_new(ParentSlices *parent_slices, const char *cgroup, size_t length) {
    ParentSlice *slice = calloc(1, sizeof(ParentSlice) + length + 1);

    if (!slice)
        return NULL;
    memcpy(slice->cgroup, cgroup, length);

    int r = held_attribute_new(parent_slices->limits, slice->cgroup, "memory.low", HOLD_FLOOR, NULL, NULL,
                               &slice->limit);
    if (r < 0)
        log_warning_errno(r, "Cannot use memory.low of %s, which caps that of its apps: %m", slice->cgroup);
    return slice;
}

/* The slice is the first length bytes of cgroup. */
static void slice_adjust(ParentSlices *parent_slices, const char *cgroup, size_t length, uint64_t from,
                         uint64_t to) {
    ParentSlice **link = &parent_slices->slices;

    while (*link && !(strlen((*link)->cgroup) == length && memcmp((*link)->cgroup, cgroup, length) == 0))
        link = &(*link)->next;
    if (!*link && (to == 0 || !(*link = slice_new(parent_slices, cgroup, length))))
        return;

    ParentSlice *slice = *link;
    slice->sum = saturating_sub(slice->sum, from) + to;
    if (slice->sum == 0) {
        *link = slice->next;
        held_attribute_free(slice->limit);
        free(slice);
    } else if (slice->limit)
        held_attribute_set(slice->limit, slice->sum);
}

void parent_slices_adjust(ParentSlices *parent_slices, const char *cgroup, uint64_t from, uint64_t to) {
    for (const char *slash = cgroup; from != to && (slash = strchr(slash + 1, '/'));)
        slice_adjust(parent_slices, cgroup, (size_t) (slash - cgroup), from, to);
}
