/* A usage table as the differences from the one before. Allocates nothing. */
#pragma once

#include "policy/usage/usage.h"
#include "recording/delta.h"

void table_delta_encode(Encoder *encoder, const UsageTable *table, const UsageTable *before);
/* Fails unless the result is a table that the policy can work on. */
void table_delta_decode(Decoder *decoder, UsageTable *table, const UsageTable *before);

/* Makes it the table that the first after a settings frame is compared with. */
static inline void table_delta_reset(UsageTable *table) {
    *table = (UsageTable){ table->processes, table->cgroups, .kernel_threads = table->kernel_threads };
}
