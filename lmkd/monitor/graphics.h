/* Graphics memory in a usage table: the DMA-BUFs and DRM clients behind processes' descriptors.
 *
 * A window's buffer should weigh on the app that made it. But the app usually keeps only a GEM handle, which
 * /proc does not name, while the compositor keeps a descriptor, a handle, or both. So:
 *
 * - A buffer all of whose references have been found counts for the youngest process that holds it.
 * - The other buffers, and what DRM clients call shared, overlap in unknown ways. They form one pool, of the
 *   least size that they can have together, from which the youngest process takes its part first.
 * - A process's claim on the pool is what its driver calls shared. If the driver is silent, it is the shared
 *   memory that is charged to its cgroup and mapped by no member. A descriptor is a claim only for the
 *   youngest of several holders: a sole holder may be the compositor. What nobody claims weighs on nobody. */
#pragma once

#include "kernel/dmabuf.h"
#include "policy/usage/usage.h"

/* Any further buffers are not counted. It is at most 96 KiB of stack. */
#define GRAPHICS_HOLDS_MAX 2048

typedef enum HoldKind {
    HOLD_BUFFER,   /* not judged yet */
    HOLD_OWN,      /* it has no references but those found, and this is the youngest holder */
    HOLD_CLAIMED,  /* it has more, but this is the youngest of several holders */
    HOLD_HANDLED,  /* one GEM handle holds it too, which may be this process's or another's */
    HOLD_BORROWED, /* it is taken to be another's */
    HOLD_CLIENT,
} HoldKind;

/* One process's hold on a DMA-BUF or a DRM client. */
typedef struct GraphicsHold {
    ProcessUsage *process;
    uint64_t id, bytes;
    uint64_t shared;            /* a client's: a part of its bytes, unless it is silent */
    uint32_t references, found; /* a buffer's: in all, and this process's descriptors and mappings */
    HoldKind kind;
    bool silent, tells_shared, may_be_shmem;
    bool youngest; /* of the object's holders */
} GraphicsHold;

typedef struct GraphicsSurvey {
    ProcessUsage *process; /* whose holds are being added */
    size_t n;
    GraphicsHold holds[GRAPHICS_HOLDS_MAX];
} GraphicsSurvey;

/* Visitors that take a survey. Add a process's holds together. They return 1 if the survey is full. */
int graphics_survey_add_buffer(const DmaBuf *buffer, void *survey);
int graphics_survey_add_client(const DrmClient *client, void *survey);
int graphics_survey_add_silent_client(void *survey);

/* These say more of the holds that the current process has. */
void graphics_survey_add_mapping(uint64_t inode, void *survey);
void graphics_survey_set_unmapped_shmem(GraphicsSurvey *survey, uint64_t bytes);

/* Sets the graphics memory of each process that has a hold, and returns whether any changed. Does no I/O. */
bool graphics_attribute(GraphicsSurvey *survey, const UsageTable *table);

/* Weighs the processes that had graphics memory and, with search, those that have run; and all others if that
 * shows a change. Shares out so many descriptors, and never lowers the size of a process that has more than
 * its share. A driver may block to answer, so this is for the working-set thread alone. */
void graphics_weigh(UsageTable *table, bool search, size_t descriptors);
