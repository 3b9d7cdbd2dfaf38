/* One bounded piece of work on a zram device, through its attributes. It blocks for as long as the backing
 * device takes, so it is for a worker's thread. */
#pragma once

#include "kernel/zram.h"

typedef struct ZramStep {
    char folder[128];   /* such as /sys/block/zram0 */
    usec_t age;         /* pages that nobody has read for so long are idle */
    uint64_t write_max; /* 0 for no writeback */
    bool recompress;    /* the idle pages that are left, once there is no more to write */

    /* Results. */
    uint64_t written, recompression_saved;
    bool ageless; /* the kernel keeps no ages, so it has marked every page, for a later step to take those
                     still marked */
    int error;    /* of the writeback */
} ZramStep;

void zram_step_run(ZramStep *step);
/* Puts back the writeback_limit that a step which never ended has left. */
void zram_step_restore(const char *folder);
