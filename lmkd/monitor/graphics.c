#include "monitor/graphics.h"

#include "base/text.h"
#include "kernel/dmabuf.h"

/* Any further buffers are not counted. It is 16 KiB of stack. */
#define OBJECTS_MAX 2048

typedef struct Tally {
    uint64_t bytes; /* of the current process */
    size_t n;
    uint64_t seen[OBJECTS_MAX];
} Tally;

static int tally_add(Tally *tally, uint64_t id, uint64_t bytes) {
    for (size_t i = 0; i < tally->n; i++)
        if (tally->seen[i] == id)
            return 0;
    if (tally->n == OBJECTS_MAX)
        return 1;
    tally->seen[tally->n++] = id;
    tally->bytes += MIN(bytes, UINT64_MAX / OBJECTS_MAX / 2);
    return 0;
}

static int add_buffer(const DmaBuf *buffer, void *userdata) {
    return tally_add(userdata, buffer->inode, buffer->size);
}

/* What a client shares is a DMA-BUF, and counted as that. */
static int add_client(const DrmClient *client, void *userdata) {
    return tally_add(userdata, text_hash(client->device) ^ client->id,
                     saturating_sub(client->resident_system, client->shared_system));
}

void graphics_weigh(UsageTable *table, bool search, size_t descriptors) {
    static const GraphicsVisitor visitor = { add_buffer, add_client };
    Tally tally;

    /* The table is left untouched, so that a device without buffers costs no pages of stack. */
    tally.n = 0;

    /* A buffer counts for the youngest process that holds it: the app, and not its compositor. */
    for (size_t i = table->n_processes; i-- > 0;) {
        ProcessUsage *p = &table->processes[i];

        if (p->cgroup == NO_INDEX || !(p->graphics > 0 || (search && p->ran)))
            continue;
        tally.bytes = 0;
        if (graphics_foreach_bounded(p->pid, &visitor, &tally, &descriptors) > 0)
            tally.bytes = MAX(tally.bytes, p->graphics);
        p->graphics = MIN(tally.bytes, table->total);
    }
}
