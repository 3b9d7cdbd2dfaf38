#include "monitor/graphics.h"

#include "base/capacity.h"
#include "base/sort.h"
#include "base/text.h"
#include "kernel/procfs.h"

/* While a GEM object has handles, it holds one reference to its DMA-BUF, and each DRM client with a handle
 * holds another. See drm_prime.c. */
#define REFERENCES_OF_ONE_HANDLE 2

/* So that no sum overflows. */
#define HOLD_BYTES_MAX (UINT64_MAX / GRAPHICS_HOLDS_MAX / 2)

static bool is_client(const GraphicsHold *hold) {
    return hold->kind == HOLD_CLIENT;
}

/* Among the holds of the current process, which are the last. */
static GraphicsHold *survey_find(GraphicsSurvey *s, bool client, uint64_t id) {
    for (size_t i = s->n; i-- > 0 && s->holds[i].process == s->process;)
        if (s->holds[i].id == id && is_client(&s->holds[i]) == client)
            return &s->holds[i];
    return NULL;
}

static int survey_add(GraphicsSurvey *s, GraphicsHold new) {
    GraphicsHold *hold = survey_find(s, is_client(&new), new.id);

    if (!hold) {
        if (s->n == GRAPHICS_HOLDS_MAX) {
            CAPACITY_EXCEEDED(GRAPHICS_HOLDS_MAX,
                              "Processes hold more than %u graphics buffers, so some are not counted.");
            return 1;
        }
        hold = &s->holds[s->n++];
        *hold = new;
        hold->process = s->process;
        hold->bytes = MIN(new.bytes, HOLD_BYTES_MAX);
        hold->shared = MIN(new.shared, hold->bytes);
    }
    hold->found++;
    return 0;
}

/* Most DRM drivers export under the name of the core. Heaps and cameras take pages that no cgroup pays for.
 */
static bool exporter_may_use_shmem(const char *name) {
    return startswith(name, "drm") || streq(name, "i915") || streq(name, "msm") || streq(name, "udmabuf");
}

int graphics_survey_add_buffer(const DmaBuf *buffer, void *survey) {
    const GraphicsHold hold = {
        .kind = HOLD_BUFFER,
        .id = buffer->inode,
        .bytes = buffer->size,
        .references = MIN(buffer->references, UINT32_MAX),
        .may_be_shmem = exporter_may_use_shmem(buffer->exporter),
    };

    return survey_add(survey, hold);
}

/* Silent clients cannot be told apart, so a process has at most one. */
static uint64_t silent_client_id(const GraphicsSurvey *s) {
    return ~(uint64_t) s->process->pid;
}

int graphics_survey_add_silent_client(void *survey) {
    return survey_add(survey,
                      (GraphicsHold){ .kind = HOLD_CLIENT, .id = silent_client_id(survey), .silent = true });
}

int graphics_survey_add_client(const DrmClient *client, void *survey) {
    /* Some drivers describe a client, but say nothing of its memory, or not what is resident. */
    if (client->resident == 0 && (!client->tells_shared || client->total > 0))
        return graphics_survey_add_silent_client(survey);

    const GraphicsHold hold = {
        .kind = HOLD_CLIENT,
        .id = text_hash(client->device) ^ client->id,
        .bytes = client->resident_system,
        .shared = client->shared_system,
        .tells_shared = client->tells_shared,
    };

    return survey_add(survey, hold);
}

void graphics_survey_add_mapping(uint64_t inode, void *survey) {
    GraphicsHold *hold = survey_find(survey, false, inode);

    if (hold)
        hold->found++;
}

void graphics_survey_set_unmapped_shmem(GraphicsSurvey *survey, uint64_t bytes) {
    GraphicsHold *hold = survey_find(survey, true, silent_client_id(survey));

    if (hold)
        hold->shared = bytes;
}

static int youngest_first(const ProcessUsage *a, const ProcessUsage *b) {
    return CMP(b->start_time, a->start_time) ?: CMP(b->pid, a->pid);
}

static int compare_objects(const GraphicsHold *a, const GraphicsHold *b) {
    return CMP(is_client(a), is_client(b)) ?: CMP(a->id, b->id);
}

static int by_object(const void *x, const void *y) {
    const GraphicsHold *a = x, *b = y;

    return compare_objects(a, b) ?: youngest_first(a->process, b->process);
}

/* A process's buffers come before its clients. */
static int by_process(const void *x, const void *y) {
    const GraphicsHold *a = x, *b = y;

    return youngest_first(a->process, b->process) ?: compare_objects(a, b);
}

/* Takes all holds on one buffer, the youngest first. */
static void judge_buffer(GraphicsHold *holds, size_t n) {
    uint64_t hidden = holds[0].references;

    FOREACH_ARRAY(hold, holds, n) {
        hidden = saturating_sub(hidden, hold->found);
        hold->kind = HOLD_BORROWED;
    }
    if (hidden == 0)
        holds[0].kind = HOLD_OWN;
    else if (n > 1)
        holds[0].kind = HOLD_CLAIMED;
    else if (hidden == REFERENCES_OF_ONE_HANDLE)
        holds[0].kind = HOLD_HANDLED;
}

/* Returns the size of the pool. */
static uint64_t judge_holds(GraphicsSurvey *s) {
    uint64_t buffers = 0, most_shared = 0;

    sort_in_place(s->holds, s->n, sizeof(GraphicsHold), by_object);
    for (size_t i = 0, n; i < s->n; i += n) {
        GraphicsHold *holds = &s->holds[i];

        for (n = 0; i + n < s->n && compare_objects(holds, holds + n) == 0; n++)
            holds[n].youngest = n == 0;
        if (is_client(holds)) {
            most_shared = MAX(most_shared, holds->silent ? 0 : holds->shared);
            continue;
        }
        judge_buffer(holds, n);
        if (holds->kind != HOLD_OWN)
            buffers += holds->bytes;
    }
    return MAX(buffers, most_shared);
}

/* How much of the shared memory that p holds is charged to a younger process's cgroup instead of its own: an
 * app can hand a buffer over and let go of it. */
static uint64_t charged_elsewhere(const UsageTable *t, const ProcessUsage *p, uint64_t bytes) {
    uint64_t excess = saturating_sub(bytes, t->cgroups[p->cgroup].shmem), most = 0;

    if (!t->cgroups[p->cgroup].accounted || excess == 0)
        return 0;
    FOREACH_ARRAY(other, t->processes, t->n_processes)
        if (other->cgroup != NO_INDEX && other->cgroup != p->cgroup && t->cgroups[other->cgroup].accounted &&
            youngest_first(other, p) < 0)
            most = MAX(most, t->cgroups[other->cgroup].shmem);
    return MIN(excess, most);
}

static bool is_only_client_in_cgroup(const GraphicsSurvey *s, const ProcessUsage *p) {
    FOREACH_ARRAY(hold, s->holds, s->n)
        if (is_client(hold) && hold->process != p && hold->process->cgroup == p->cgroup)
            return false;
    return true;
}

/* Takes all holds of one process. */
static uint64_t weigh_holds(const GraphicsSurvey *s, const UsageTable *t, const GraphicsHold *holds, size_t n,
                            uint64_t *pool) {
    uint64_t bytes[HOLD_CLIENT] = { 0 }, shmem[HOLD_CLIENT] = { 0 }, private = 0, shared = 0;

    FOREACH_ARRAY(hold, holds, n)
        if (!is_client(hold)) {
            bytes[hold->kind] += hold->bytes;
            shmem[hold->kind] += hold->may_be_shmem ? hold->bytes : 0;
        } else if (hold->silent) {
            if (is_only_client_in_cgroup(s, hold->process))
                shared = MAX(shared, saturating_sub(hold->shared, shmem[HOLD_OWN]));
        } else if (hold->youngest) {
            uint64_t held = bytes[HOLD_CLAIMED] + bytes[HOLD_HANDLED] + bytes[HOLD_BORROWED];
            uint64_t part = hold->tells_shared ? hold->shared : MIN(hold->bytes, held);

            /* The clients that render and that display have the same buffers. */
            shared = MAX(shared, part);
            private += hold->bytes - part;
        }

    uint64_t own = bytes[HOLD_OWN] - charged_elsewhere(t, holds->process, shmem[HOLD_OWN]);
    uint64_t imported = bytes[HOLD_BORROWED] + charged_elsewhere(t, holds->process, shmem[HOLD_HANDLED]);
    uint64_t claim = MIN(MAX(bytes[HOLD_CLAIMED], saturating_sub(shared, imported)), *pool);

    *pool -= claim;
    return MIN(private + own + claim, t->total);
}

bool graphics_attribute(GraphicsSurvey *s, const UsageTable *table) {
    uint64_t pool = judge_holds(s);
    bool changed = false;

    sort_in_place(s->holds, s->n, sizeof(GraphicsHold), by_process);
    for (size_t i = 0, n; i < s->n; i += n) {
        ProcessUsage *p = s->holds[i].process;

        for (n = 1; i + n < s->n && s->holds[i + n].process == p;)
            n++;
        uint64_t bytes = weigh_holds(s, table, &s->holds[i], n, &pool);
        if (p->graphics_partial)
            bytes = MAX(bytes, p->graphics);
        changed |= bytes != p->graphics;
        p->graphics = bytes;
    }
    return changed;
}

/* The least that it can be: a page that several members map is subtracted for each. */
static uint64_t read_unmapped_shmem(const UsageTable *t, int32_t cgroup) {
    uint64_t bytes = t->cgroups[cgroup].accounted ? t->cgroups[cgroup].shmem : 0;
    ProcStatus status;

    FOREACH_ARRAY(p, t->processes, t->n_processes)
        if (bytes > 0 && p->cgroup == cgroup && proc_read_status(p->pid, &status) >= 0)
            bytes = saturating_sub(bytes, status.shmem);
    return bytes;
}

static void survey_process(GraphicsSurvey *s, const UsageTable *t, ProcessUsage *p, size_t *descriptors) {
    static const GraphicsVisitor visitor = { graphics_survey_add_buffer, graphics_survey_add_client,
                                             graphics_survey_add_silent_client };
    size_t first = s->n, share = descriptor_share(*descriptors), left = share;

    s->process = p;
    p->graphics_partial = graphics_foreach_bounded(p->pid, &visitor, s, &left) > 0;
    *descriptors = saturating_sub(*descriptors, share - left);
    if (!p->graphics_partial && s->n == first)
        p->graphics = 0;

    if (survey_find(s, true, silent_client_id(s)))
        graphics_survey_set_unmapped_shmem(s, read_unmapped_shmem(t, p->cgroup));
    FOREACH_ARRAY(hold, s->holds + first, s->n - first)
        if (hold->references > hold->found) {
            (void) dmabuf_foreach_mapping(p->pid, graphics_survey_add_mapping, s);
            break;
        }
}

static bool survey_has(const GraphicsSurvey *s, const ProcessUsage *p) {
    FOREACH_ARRAY(hold, s->holds, s->n)
        if (hold->process == p)
            return true;
    return false;
}

/* Adds the processes that are likely to have changed, or else the rest, and attributes all that is known.
 * Returns whether it found a change. */
static bool weigh_some(GraphicsSurvey *s, UsageTable *table, bool search, bool rest, size_t *descriptors) {
    for (size_t i = table->n_processes; i-- > 0;) {
        ProcessUsage *p = &table->processes[i];
        bool likely = (search && p->ran) || p->graphics > 0;

        if (p->cgroup != NO_INDEX && (rest ? !likely && !survey_has(s, p) : likely))
            survey_process(s, table, p, descriptors);
    }
    return graphics_attribute(s, table);
}

/* Not inlined, or the killer, which has the same caller, would have the survey in its stack frame. */
__attribute__((noinline)) void graphics_weigh(UsageTable *table, bool search, size_t descriptors) {
    GraphicsSurvey survey;

    /* The holds are left untouched, so that a device without buffers costs no pages of stack. */
    survey.n = 0;

    /* An idle process that weighs nothing may still hold a reference, or have the better claim. */
    if (weigh_some(&survey, table, search, false, &descriptors))
        weigh_some(&survey, table, search, true, &descriptors);
}
