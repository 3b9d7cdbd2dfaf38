#include "recording/table-delta.h"

#include "base/table.h"
#include "recording/layouts.h"

/* After more entries than this have gone in a row, the rest is written as if it were new. */
#define LOOK_AHEAD 32

/* A list is a series of steps, each a number: four times a count, plus one of these. */
enum {
    STEP_NEW,     /* an entry follows, as it differs from zero; with a count of 0, the list ends */
    STEP_CHANGED, /* an entry follows, as it differs from the next one of the list before */
    STEP_KEPT,    /* so many are as they were */
    STEP_GONE,
    STEP_KINDS,
};

typedef struct ListType {
    const Field *layout;
    size_t size, key_offset, key_size;
    TableGroup *group;
} ListType;

static const ListType processes = { layout_process, sizeof(ProcessUsage), offsetof(ProcessUsage, pid),
                                    sizeof(pid_t), &process_tables };
static const ListType cgroups = { layout_cgroup, sizeof(CgroupUsage), offsetof(CgroupUsage, id),
                                  sizeof(uint64_t), &cgroup_tables };
static const union {
    ProcessUsage process;
    CgroupUsage cgroup;
    char bytes[sizeof(ProcessUsage) + sizeof(CgroupUsage)];
} zero = { .bytes = { 0 } };

static void encode_step(Encoder *e, unsigned kind, size_t count) {
    if (count > 0)
        encode_number(e, count * STEP_KINDS + kind);
}

/* Returns how many of the old entries come before the one with that key, or -1. */
static int find_ahead(const ListType *type, const char *entry, const char *old, size_t n_old) {
    for (size_t i = 0; i < MIN(n_old, (size_t) LOOK_AHEAD); i++)
        if (memcmp(entry + type->key_offset, old + i * type->size + type->key_offset, type->key_size) == 0)
            return (int) i;
    return -1;
}

static void encode_list(Encoder *e, const ListType *type, const void *list, size_t n, const void *before,
                        size_t n_before) {
    size_t kept = 0, next = 0;

    for (size_t i = 0; i < n; i++) {
        const char *entry = (const char *) list + i * type->size,
                   *old = (const char *) before + next * type->size;
        int gone = find_ahead(type, entry, old, n_before - next);
        uint8_t *start = e->at;

        encode_step(e, STEP_KEPT, kept);
        encode_step(e, STEP_GONE, (size_t) MAX(gone, 0));
        encode_step(e, gone < 0 ? STEP_NEW : STEP_CHANGED, 1);
        if (delta_encode(e, type->layout, entry, gone < 0 ? zero.bytes : old + (size_t) gone * type->size) ||
            gone != 0)
            kept = 0;
        else {
            e->at = start;
            kept++;
        }
        next += (size_t) (gone + 1);
    }
    encode_step(e, STEP_KEPT, kept);
    encode_number(e, 0);
}

static size_t decode_list(Decoder *d, const ListType *type, void *list, const void *before, size_t n_before) {
    size_t n = 0, next = 0;

    for (uint64_t step; !d->failed && (step = decode_number(d)) != 0;) {
        uint64_t kind = step % STEP_KINDS, count = step / STEP_KINDS;
        char *entry = (char *) list + n * type->size;

        d->failed = (kind <= STEP_CHANGED && count != 1) || (kind != STEP_NEW && count > n_before - next) ||
                    (kind != STEP_GONE && (count > type->group->capacity - n ||
                                           !table_group_make_room(type->group, n + (size_t) count)));
        if (d->failed)
            break;
        if (kind != STEP_GONE) {
            memcpy(entry, kind == STEP_NEW ? zero.bytes : (const char *) before + next * type->size,
                   (size_t) count * type->size);
            n += (size_t) count;
        }
        if (kind != STEP_NEW)
            next += (size_t) count;
        if (kind <= STEP_CHANGED)
            delta_decode(d, type->layout, entry);
    }
    return n;
}

void table_delta_encode(Encoder *e, const UsageTable *t, const UsageTable *before) {
    delta_encode(e, layout_table, t, before);
    encode_list(e, &cgroups, t->cgroups, t->n_cgroups, before->cgroups, before->n_cgroups);
    encode_list(e, &processes, t->processes, t->n_processes, before->processes, before->n_processes);
}

static bool is_sound(const UsageTable *t) {
    pid_t last = 0;

    FOREACH_ARRAY(p, t->processes, t->n_processes) {
        if (p->pid <= last || p->ppid < 0 || p->cgroup < NO_INDEX || p->cgroup >= (int32_t) t->n_cgroups ||
            p->score < SCORE_MIN || p->score > SCORE_MAX)
            return false;
        last = p->pid;
    }
    return t->n_processes == 0 || (t->total > 0 && t->margins.one > 0);
}

void table_delta_decode(Decoder *d, UsageTable *t, const UsageTable *before) {
    UsageTable next = *before;

    next.processes = t->processes;
    next.cgroups = t->cgroups;
    next.kernel_threads = t->kernel_threads;
    delta_decode(d, layout_table, &next);
    next.n_cgroups = decode_list(d, &cgroups, next.cgroups, before->cgroups, before->n_cgroups);
    next.n_processes = decode_list(d, &processes, next.processes, before->processes, before->n_processes);
    *t = next;

    d->failed |= !is_sound(t);
    if (!d->failed)
        usage_table_link(t);
}
