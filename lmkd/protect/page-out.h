/* Sends some processes' anonymous memory to swap, on a worker. */
#pragma once

#include "base/worker.h"
#include "kernel/page-out.h"
#include "policy/hidden-pages.h"

typedef bool (*PageOutFilter)(const ProcessUsage *process, const void *userdata);
/* Called on the loop, with what has gone to swap. */
typedef void (*PageOutHandler)(uint64_t bytes, void *userdata);

/* Stops once goal bytes have gone. -ESRCH if the filter leaves no process that has any. */
int page_out_start(Worker *worker, const UsageTable *usage, PageOutFilter filter, const void *filter_data,
                   uint64_t goal, PageOutHandler handler, void *userdata);

/* After a background scan. */
void page_out_hidden(Worker *worker, HiddenPages *hidden, const UsageTable *usage);
