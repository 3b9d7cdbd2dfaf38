#include "protect/parent-slices.h"

#include "base/log.h"

struct Ancestor {
    Ancestor *next;
    Limit *limit; /* NULL if it cannot be used */
    uint64_t sum;
    char cgroup[];
};

static Ancestor *ancestor_new(Ancestry *ancestry, const char *cgroup, size_t length) {
    Ancestor *ancestor = calloc(1, sizeof(Ancestor) + length + 1);

    if (!ancestor)
        return NULL;
    memcpy(ancestor->cgroup, cgroup, length);

    int r = limit_new(ancestry->limits, ancestor->cgroup, "memory.low", LIMIT_FLOOR, NULL, NULL,
                      &ancestor->limit);
    if (r < 0)
        log_warning_errno(r, "Cannot use memory.low of %s, which caps that of its apps: %m",
                          ancestor->cgroup);
    return ancestor;
}

/* The ancestor is the first length bytes of cgroup. */
static void ancestor_adjust(Ancestry *ancestry, const char *cgroup, size_t length, uint64_t from,
                            uint64_t to) {
    Ancestor **link = &ancestry->ancestors;

    while (*link && !(strlen((*link)->cgroup) == length && memcmp((*link)->cgroup, cgroup, length) == 0))
        link = &(*link)->next;
    if (!*link && (to == 0 || !(*link = ancestor_new(ancestry, cgroup, length))))
        return;

    Ancestor *ancestor = *link;
    ancestor->sum = saturating_sub(ancestor->sum, from) + to;
    if (ancestor->sum == 0) {
        *link = ancestor->next;
        limit_free(ancestor->limit);
        free(ancestor);
    } else if (ancestor->limit)
        limit_set(ancestor->limit, ancestor->sum);
}

void ancestry_adjust(Ancestry *ancestry, const char *cgroup, uint64_t from, uint64_t to) {
    for (const char *slash = cgroup; from != to && (slash = strchr(slash + 1, '/'));)
        ancestor_adjust(ancestry, cgroup, (size_t) (slash - cgroup), from, to);
}
